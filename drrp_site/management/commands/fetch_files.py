from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from drrp_site.pulls import pull_files
from ingest.models import FileSource, Pull
from ingest.pulling import asking
from stations.actors import current_actor
from stations.commands import SystemCommand, find_system, progress_bar
from stations.plurals import counted


class Command(SystemCommand):
    help = "Fetch and import what a system's sources owe, without waiting for the schedule."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", nargs="?", metavar="NAME", help="by default, all not paused")
        parser.add_argument(
            "--again",
            action="append",
            default=[],
            metavar="FILE",
            help="a day, a month or a name in the folder, even if its import was undone",
        )
        parser.add_argument(
            "--leave-out",
            action="append",
            default=[],
            metavar="FILE",
            help="stop waiting for one that is missing, held or refused",
        )
        parser.add_argument(
            "--accept-layout", action="store_true", help="import files whose layout has changed"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        known = find_system(options["system"]).file_sources.all()
        name = options["name"]
        sources = list(known.filter(name=name) if name else known.filter(enabled=True))
        if not sources:
            names = ", ".join(f"“{source}”" for source in known)
            remedy = f"Name one of: {names}." if names else "Add one with `drrp set_source`."
            raise CommandError(f"There is no such source to fetch from. {remedy}")
        if (
            any(options[each] for each in ("again", "leave_out", "accept_layout"))
            and len(sources) > 1
        ):
            raise CommandError("Name the source that this is for.")
        for source in sources:
            _ask(source, options["again"], options["leave_out"], options["accept_layout"])
            with progress_bar(options["verbosity"]) as show:
                result = pull_files(source, show, lambda: False, self.stdout.write)
            self.stdout.write(f"{source}: {result}")
        troubled = Pull.objects.filter(source__in=sources, state__in=asking.NEED_ATTENTION)
        if errors := [source.error for source in sources if source.error]:
            raise CommandError(" ".join(errors))
        if count := troubled.count():
            raise CommandError(
                f"{counted(count, 'file is', 'files are')} missing, held or refused."
            )


def _ask(source: FileSource, again: list[str], leave_out: list[str], accept_layout: bool) -> None:
    for name in leave_out:
        pull = source.pulls.filter(name=name).first()
        if pull is None or not asking.leave_out(pull, current_actor().name):
            raise CommandError(f"“{name}” is not missing, held or refused. Check the name.")
    for name in again:
        pull = source.pulls.filter(name=name).first()
        if pull is None or not asking.fetch_again(pull):
            raise CommandError(f"The source “{source}” cannot give “{name}” again. Check the name.")
    for pull in source.pulls.filter(state=Pull.State.HELD) if accept_layout else ():
        asking.accept_layout(pull)
    asking.retry_now(source)
