"""Each kind of run has a queue, so that a replan never waits behind an import or a study."""

from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django_q.tasks import async_task

from planning.models import Run, Webhook
from planning.services.webhooks.outbox import QUEUE_NAME

HOUR = 3600
# Loading, storing and a first compile of the kernels, which no time limit covers.
ALLOWANCE_SECONDS = 900


class Queue(NamedTuple):
    name: str
    kinds: tuple[Run.Kind, ...]


PLANS = Queue("plans", (Run.Kind.PLAN, Run.Kind.REPLAN))
IMPORTS = Queue(
    "imports",
    (Run.Kind.IMPORT, Run.Kind.RESULTS, Run.Kind.ROADS, Run.Kind.PULL, Run.Kind.WEEKLY_REPORT),
)
STUDIES = Queue(
    "studies", (Run.Kind.COMPARISON, Run.Kind.BACKTEST, Run.Kind.FLEET_STUDY, Run.Kind.EXPERIMENTS)
)
WEBHOOKS = Queue(QUEUE_NAME, ())  # it carries deliveries, which are no runs
QUEUES = (PLANS, IMPORTS, STUDIES, WEBHOOKS)


def queues_in_use() -> list[Queue]:
    """The queues that need a worker. Until there is a webhook, no process is spent on theirs."""
    return [queue for queue in QUEUES if queue is not WEBHOOKS or Webhook.objects.exists()]


def queue_of(run: Run) -> Queue:
    return next(queue for queue in QUEUES if run.kind in queue.kinds)


def niceness(run: Run) -> int:
    return min(settings.DRRP_NICENESS * (2 if queue_of(run) is STUDIES else 1), 19)


def deadline_seconds(run: Run) -> float:
    """How long a run may take before its process is killed."""
    if queue_of(run) is PLANS:
        # A replan solves again when reports have outdated its result.
        return 3 * (run.time_limit or 0) + ALLOWANCE_SECONDS
    return 6 * HOUR if queue_of(run) is IMPORTS else 24 * HOUR


@transaction.atomic
def deliver(run: Run) -> None:
    """Put the run on its queue. The task appears when the caller's transaction commits."""
    queue = queue_of(run)
    async_task("planning.jobs.execution.execute_run", run.pk, queue is PLANS, cluster=queue.name)
