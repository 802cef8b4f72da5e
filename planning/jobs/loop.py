"""The loop that every worker and scheduler goes round every few seconds."""

import logging
import time
from collections.abc import Callable, Sequence

from django.conf import settings
from django.db import close_old_connections, connection

from planning.models import Process

from .claims import hand_back_own_runs, recover_lost_runs, redeliver_waiting_runs
from .execution import DATABASE_OUTAGE
from .presence import check_in, check_out, heartbeat_seconds
from .processes import StopSignal

logger = logging.getLogger(__name__)


def run_until_stopped(
    role: Process.Role, stop: StopSignal, step: Callable[[], None], queues: Sequence[str] = ()
) -> None:
    """Give a sign of life, call `step` and look after stranded runs, again and again."""
    grace_until = 0.0
    in_outage = False
    while not stop.received:
        try:
            close_old_connections()
            check_in(role, queues)
            step()
            if time.monotonic() >= grace_until:
                recover_lost_runs()
            redeliver_waiting_runs()
        except DATABASE_OUTAGE as error:
            if not in_outage:
                logger.error("The %s waits for the database: %s", role, error)
            in_outage = True
            connection.close()
            # Nobody could be heard during the outage, so silence means nothing for a while.
            grace_until = time.monotonic() + heartbeat_seconds() + settings.DRRP_SILENCE_SECONDS / 2
        else:
            in_outage = False
        stop.sleep(heartbeat_seconds())


def check_out_and_hand_back() -> None:
    try:
        close_old_connections()
        hand_back_own_runs()
        check_out()
    except DATABASE_OUTAGE as error:
        logger.warning("Unfinished runs are left for other workers to notice: %s", error)
