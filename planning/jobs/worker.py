"""`drrp worker`: a django-q2 cluster for each queue, kept alive."""

import logging
import multiprocessing
import os
import signal
import time
import uuid
from collections.abc import Callable, Mapping
from multiprocessing.process import BaseProcess
from typing import Any

from django.db import connection, connections
from django_q.brokers.orm import ORM
from django_q.cluster import Sentinel
from django_q.conf import Conf
from django_q.models import OrmQ

from planning.models import Process

from .execution import DATABASE_OUTAGE
from .processes import StopSignal, die_with_parent, kill_trees
from .upkeep import keep_up, leave

logger = logging.getLogger(__name__)


def work(workers: Mapping[str, int]) -> None:
    """Serve each named queue with that many workers, until SIGTERM or SIGINT."""
    stop = StopSignal()
    clusters: dict[str, BaseProcess] = {}

    def start_missing_clusters() -> None:
        for queue, size in workers.items():
            if queue not in clusters or not clusters[queue].is_alive():
                connections.close_all()  # a fork must not share a connection
                clusters[queue] = multiprocessing.get_context("fork").Process(
                    target=_run_cluster, args=(os.getpid(), queue, size)
                )
                clusters[queue].start()

    try:
        keep_up(Process.Role.WORKER, stop, start_missing_clusters, list(workers))
    finally:
        # django-q2's own way to stop waits for every task, which may take hours.
        kill_trees(
            cluster.pid for cluster in clusters.values() if cluster.is_alive() and cluster.pid
        )
        for cluster in clusters.values():
            cluster.join()
        leave()


def _run_cluster(parent: int, queue: str, size: int) -> None:
    die_with_parent(parent)
    Conf.WORKERS = size
    stop, started = multiprocessing.Event(), multiprocessing.Event()
    _Cluster(stop, started, uuid.uuid4(), _PatientBroker(queue))


class _PatientBroker(ORM):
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


class _Cluster(Sentinel):
    def spawn_process(self, target: Callable[..., None], *args: Any) -> BaseProcess:
        parent = os.getpid()

        def run() -> None:
            die_with_parent(parent)
            target(*args)

        process: Any = multiprocessing.get_context("fork").Process(target=run, daemon=True)
        if target.__name__ == "worker":
            process.timer = args[2]
            self.pool.append(process)
        process.start()
        return process

    def reincarnate(self, process: Any) -> None:
        was_busy = process in self.pool and process.timer.value > 0
        if process.exitcode and not was_busy:
            # Killed while waiting for a task, it took a lock with it, and no task would move again.
            logger.error("A process of the %s queue died; starting it anew.", self.queue_name())
            os.kill(os.getpid(), signal.SIGKILL)
        super().reincarnate(process)
