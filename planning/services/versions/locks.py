"""The lock on a system's plans. A report takes only its truck's, and so waits for no new version.

A truck's lock is its part of the revision. Whoever needs both takes `plans_locked` first. On SQLite
every transaction is alone anyway.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

from stations.models import System


@contextmanager
def plans_locked(system_id: int) -> Iterator[None]:
    """A transaction in which nobody else stores or publishes this system's plans.

    The lock lets rows that merely refer to the system, such as trips, be written meanwhile.
    """
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                sql = f"SELECT 1 FROM {System._meta.db_table} WHERE id = %s FOR NO KEY UPDATE"
                cursor.execute(sql, [system_id])
        yield


def check_deferred_constraints() -> None:
    """Check the deferred constraints on the rows that this transaction has written so far."""
    if connection.vendor == "postgresql":
        connection.check_constraints()
