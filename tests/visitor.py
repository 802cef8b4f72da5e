import io

from django.conf import settings
from django.test import Client
from django.urls import reverse
from django.utils.module_loading import import_string

from planning.jobs.job import Job
from planning.models import Run


def do_run(run):
    """Does a run in this process, with no heartbeat, and returns how it ended."""
    Run.objects.filter(pk=run.pk).update(state=Run.State.RUNNING)
    outcome = import_string(settings.DRRP_JOBS[run.kind])(Job(run, io.StringIO()))
    state = Run.State.FAILED if outcome.error else Run.State.SUCCEEDED
    Run.objects.filter(pk=run.pk).update(state=state, result=outcome.result, error=outcome.error)
    return outcome


class Visitor(Client):
    """A logged-in client that knows one system's pages by name."""

    def __init__(self, user, system):
        super().__init__()
        self.user, self.system = user, system
        self.force_login(user, backend="django.contrib.auth.backends.ModelBackend")

    def url(self, name, *args):
        return reverse(name, args=[self.system.slug, *args])

    def open(self, name, *args, **query):
        return self.get(self.url(name, *args), query)

    def send(self, name, /, *args, **data):
        return self.post(self.url(name, *args), data, follow=True)

    def send_and_wait(self, name, /, *args, **data):
        """Does the run that a form starts in this process, and returns the page then shown."""
        waiting = self.send(name, *args, **data)
        do_run(self.system.runs.get(state=Run.State.QUEUED))
        return self.get(waiting.request["PATH_INFO"], follow=True)
