"""Two locks for each system, so that a driver's report never waits for a version to be made.

Whoever needs both takes `plans_locked` first. On SQLite every transaction is alone anyway.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

from stations.models import System

REPORTS_LOCK = 1  # PostgreSQL's advisory locks are named by numbers


@contextmanager
def plans_locked(system_id: int) -> Iterator[None]:
    """A transaction in which nobody else stores or publishes this system's plans.

    `no_key` lets rows that merely refer to the system, such as trips, be written meanwhile.
    """
    with transaction.atomic():
        System.objects.select_for_update(no_key=True).only("pk").get(pk=system_id)
        yield


@contextmanager
def reports_locked(system_id: int) -> Iterator[None]:
    """Nobody else reports on a stop or publishes, until the outermost transaction ends."""
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", [REPORTS_LOCK, system_id])
        yield


def check_deferred_constraints() -> None:
    """Those of the rows that this transaction has written so far."""
    if connection.vendor == "postgresql":
        connection.check_constraints()
