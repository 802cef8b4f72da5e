"""`drrp scheduler`: starts due runs, polls feeds and routers, sends mail and deletes old records.

Whatever can wait on another machine goes on a thread of its own, so that a feed that hangs delays
neither the other feeds nor the schedule. Several schedulers may run at once.
"""

import datetime as dt
import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial

import psutil
from django.db import connection

from drrp_site import pulls
from drrp_site.setup.imports.uploads import discard_abandoned_uploads
from ingest.models import Feed, FileSource
from planning.jobs.execution import DATABASE_OUTAGE, execute_run
from planning.jobs.loop import check_out_and_hand_back, run_until_stopped
from planning.jobs.notices import mail_due, mail_notices
from planning.jobs.processes import StopSignal, kill_trees
from planning.jobs.retention import apply_shared_retention, tidy
from planning.jobs.schedule import QUICK_KEY, start_due_runs
from planning.jobs.weekly import start_due_reports
from planning.jobs.weekly_mail import mail_reports, reports_due
from planning.models import Process, Run
from stations import clock
from stations.models import Router, System

from . import feeds

logger = logging.getLogger(__name__)

SECONDS_BETWEEN_CLEANUPS = 3600
SECONDS_BETWEEN_ROUTER_CHECKS = 20


def run_scheduler() -> None:
    try:
        run_until_stopped(Process.Role.SCHEDULER, StopSignal(), Scheduler().tick)
    finally:
        kill_trees(child.pid for child in psutil.Process().children())
        check_out_and_hand_back()


class Scheduler:
    def __init__(self) -> None:
        self._threads: dict[str, threading.Thread] = {}
        self._tidied_at = self._routed_at = -math.inf

    def tick(self) -> None:
        now = clock.now()
        for system in System.objects.all():
            _guarded(f"The schedule of {system.slug}", partial(start_due_runs, system, now))
            _guarded(f"The weekly report of {system.slug}", partial(start_due_reports, system, now))
        # The workers may be the reason why no plan was ready, so the scheduler does not wait.
        if quick := Run.objects.filter(state=Run.State.QUEUED, key__startswith=QUICK_KEY).last():
            self._in_background("A quick plan", partial(execute_run, quick.pk))
        for feed in Feed.objects.filter(enabled=True).select_related("system"):
            name = f"Polling the feed of {feed.system.slug}"
            if not self._is_busy(name) and feeds.claim_poll(feed, now):
                self._in_background(name, partial(feeds.poll, feed, now))
        for source in FileSource.objects.filter(enabled=True).select_related("system"):
            name = f"Checking source {source.pk} of {source.system.slug}"
            if not self._is_busy(name) and pulls.claim_check(source, now):
                self._in_background(name, partial(pulls.check, source, now))
        if time.monotonic() - self._routed_at >= SECONDS_BETWEEN_ROUTER_CHECKS:
            self._routed_at = time.monotonic()
            for router in Router.objects.select_related("system"):
                name = f"Asking the router of {router.system.slug}"
                self._in_background(name, partial(_keep_up_roads, router, now))
        if mail_due(now).exists():
            self._in_background("Sending mail", partial(mail_notices, now))
        if reports_due(now).exists():
            self._in_background("Mailing weekly reports", partial(mail_reports, now))
        if time.monotonic() - self._tidied_at >= SECONDS_BETWEEN_CLEANUPS:
            self._tidied_at = time.monotonic()
            self._in_background("Deleting old records", partial(_tidy_all, now))

    def _is_busy(self, name: str) -> bool:
        return name in self._threads and self._threads[name].is_alive()

    def _in_background(self, name: str, task: Callable[[], object]) -> None:
        def run() -> None:
            try:
                _guarded(name, task)
            except DATABASE_OUTAGE as error:
                logger.warning("%s was cut short by the database: %s", name, error)
            finally:
                connection.close()

        if not self._is_busy(name):
            self._threads[name] = threading.Thread(target=run, name=name, daemon=True)
            self._threads[name].start()


def _guarded(name: str, task: Callable[[], object]) -> None:
    """Do a task and log its failure, so that one system's fault does not stop the others."""
    try:
        task()
    except DATABASE_OUTAGE:
        raise
    except Exception:
        logger.exception("%s failed.", name)


def _keep_up_roads(router: Router, now: dt.datetime) -> None:
    from drrp_site.roads import keep_up  # brings Arrow, which a scheduler without routers spares

    keep_up(router, now)


def _tidy_all(now: dt.datetime) -> None:
    for system in System.objects.all():
        _guarded(f"Tidying {system.slug}", partial(tidy, system, now))
    apply_shared_retention()
    discard_abandoned_uploads()
