"""`drrp worker`: a django-q2 cluster for each queue, kept alive.

django-q2 carries a run's id from whoever starts it to a free worker. What DRRP adds, and why:

- Runs have a table of their own, with claims and heartbeats (`claims`), because a task is delivered
  again when its worker is killed, and no result is saved.
- A run is done in a process of its own (`execution`), because a solver cannot be interrupted.
- The schedule is ours (`schedule`), because django-q2's knows one time zone.
- Webhooks' deliveries have a table too (`webhooks`), because django-q2 retries without backoff.
- The broker waits out a restart of the database, where the plain one crashes.
- A cluster's processes end with their parent, and are killed to stop them, because django-q2's own
  way to stop waits for every task.
- A cluster that has lost a process is replaced, because one that dies while it waits for a task
  takes a lock with it, and no task would move again.

Beyond django-q2's documented `Cluster` and brokers, this uses `Conf.WORKERS` and
`Cluster.sentinel`, which is why pyproject.toml bounds its version.
"""

import logging
import multiprocessing
import os
import time
from collections.abc import Mapping
from ctypes import c_int

from django.db import connection, connections
from django_q.brokers.orm import ORM
from django_q.cluster import Cluster
from django_q.conf import Conf
from django_q.models import OrmQ

from planning.models import Process, Run

from .due_deliveries import offer_due_deliveries
from .execution import DATABASE_OUTAGE
from .loop import check_out_and_hand_back, run_until_stopped
from .presence import process_name
from .processes import StopSignal, die_with_parent, kill_trees
from .queues import WEBHOOKS, Queue, queues_in_use

logger = logging.getLogger(__name__)

HELPERS = 2  # beside its workers, a cluster has a process that fetches tasks and one that ends them


def work(workers: Mapping[str, int]) -> None:
    """Serve each named queue with that many workers, until SIGTERM or SIGINT."""
    stop, forks = StopSignal(), _Forks()
    clusters: dict[Queue, _Cluster] = {}

    def keep_clusters_running() -> None:
        served = [queue for queue in queues_in_use() if queue.name in workers]
        for queue in clusters.keys() - served:
            clusters.pop(queue).kill()
        for queue in served:
            if queue in clusters and clusters[queue].needs_replacing():
                logger.warning("A process of the %s queue ended; starting it anew.", queue.name)
                clusters.pop(queue).kill()
            if queue not in clusters:
                clusters[queue] = _Cluster(queue, workers[queue.name], stop, forks)
        if WEBHOOKS in served:
            offer_due_deliveries()

    try:
        run_until_stopped(Process.Role.WORKER, stop, keep_clusters_running, list(workers))
    finally:
        for cluster in clusters.values():
            cluster.kill()
        check_out_and_hand_back()


class _Forks:
    """Ties every fork below this process to its parent, and counts those of each sentinel."""

    def __init__(self) -> None:
        self._root = self._parent = os.getpid()
        self._count = c_int()
        os.register_at_fork(before=self._note, after_in_child=lambda: die_with_parent(self._parent))

    def count_for_next_sentinel(self) -> c_int:
        self._count = multiprocessing.RawValue(c_int)
        return self._count

    def _note(self) -> None:
        self._parent = os.getpid()
        if os.getppid() == self._root:
            self._count.value += 1


class _Cluster:
    def __init__(self, queue: Queue, size: int, stop: StopSignal, forks: _Forks) -> None:
        self._queue, self._size = queue, size
        self._started = forks.count_for_next_sentinel()
        Conf.WORKERS = size
        cluster = Cluster(_ReconnectingBroker(queue.name))
        stop.listen()  # the cluster has just taken the signals for itself
        connections.close_all()  # a fork must not share a connection
        cluster.start()
        self._sentinel = cluster.sentinel

    def needs_replacing(self) -> bool:
        """Whether the cluster has died, or has lost a process and has no run under way."""
        if not self._sentinel.is_alive():
            return True
        if self._started.value <= self._size + HELPERS:
            return False
        ours = Run.objects.filter(state=Run.State.RUNNING, worker=process_name())
        return not ours.filter(kind__in=self._queue.kinds).exists()

    def kill(self) -> None:
        if self._sentinel.is_alive():
            kill_trees([self._sentinel.pid])
        self._sentinel.join()


class _ReconnectingBroker(ORM):
    """Waits out a database restart. The plain broker's processes crash, noisily and slowly."""

    def dequeue(self) -> list[tuple[int, str]] | None:
        try:
            return super().dequeue()
        except DATABASE_OUTAGE:
            connection.close()
            time.sleep(1)
            return None

    def delete(self, task_id: int) -> None:
        try:
            OrmQ.objects.filter(pk=task_id).delete()
        except DATABASE_OUTAGE:
            pass  # the task comes again some day, and finds its run over
        finally:
            connection.close()  # it may lie idle for hours
