"""Checks that workers and a scheduler are alive, and that runs are getting done."""

import datetime as dt
from dataclasses import dataclass

from django.db import connection
from django.db.models import Min

from planning.models import Process, Run
from stations import clock
from stations.disk import NEARLY_FULL_BYTES, free_bytes

from .due_deliveries import delivery_backlog
from .presence import live_processes
from .queues import PLANS, WEBHOOKS, Queue, queues_in_use

# A run has waited this long while none of its queue is being done.
STUCK_AFTER = dt.timedelta(minutes=2)
# Plans go stale while they wait, even behind busy workers.
PLANS_LATE_AFTER = dt.timedelta(minutes=30)


@dataclass(frozen=True)
class QueueHealth:
    workers: int  # `drrp worker` processes that serve it
    running: int
    queued: int
    oldest_seconds: int


@dataclass(frozen=True)
class Health:
    schedulers: int
    queues: dict[str, QueueHealth]
    disk_free_bytes: int

    @property
    def can_store_reports(self) -> bool:
        return connection.vendor != "sqlite" or self.disk_free_bytes > 0

    @property
    def problems(self) -> list[str]:
        found = [] if self.schedulers else ["No scheduler is running. Start `drrp scheduler`."]
        if self.disk_free_bytes < NEARLY_FULL_BYTES:
            found.insert(0, "The disk of DRRP_HOME is full, or nearly. Make room on it.")
        for name, queue in self.queues.items():
            wait = dt.timedelta(seconds=queue.oldest_seconds)
            work = "delivery" if name == WEBHOOKS.name else "run"
            waited = f"A {work} has waited {queue.oldest_seconds // 60} minutes in the {name} queue"
            if not queue.workers:
                found.append(f"No worker serves the {name} queue. Start `drrp worker`.")
            elif wait > STUCK_AFTER and not queue.running:
                found.append(f"{waited}, which is stuck. Restart `drrp worker`.")
            elif wait > PLANS_LATE_AFTER and name == PLANS.name:
                found.append(f"{waited}. Add workers or shorten the time limits.")
        return found


def check_health() -> Health:
    processes = list(live_processes())
    return Health(
        schedulers=sum(process.role == Process.Role.SCHEDULER for process in processes),
        queues={queue.name: _queue_health(queue, processes) for queue in queues_in_use()},
        disk_free_bytes=free_bytes(),
    )


def _queue_health(queue: Queue, processes: list[Process]) -> QueueHealth:
    workers = sum(queue.name in process.queues for process in processes)
    if queue is WEBHOOKS:
        return QueueHealth(workers, *delivery_backlog())
    runs = Run.objects.filter(kind__in=queue.kinds)
    queued = runs.filter(state=Run.State.QUEUED)
    oldest = queued.aggregate(at=Min("queued_at"))["at"]
    return QueueHealth(
        workers=workers,
        running=runs.filter(state=Run.State.RUNNING).count(),
        queued=queued.count(),
        oldest_seconds=max(int((clock.now() - oldest).total_seconds()), 0) if oldest else 0,
    )
