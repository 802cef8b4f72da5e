from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction

from stations.models import System


@contextmanager
def plans_locked(system_id: int) -> Iterator[None]:
    """A transaction in which nobody else stores, publishes or reports on this system's plans.

    On SQLite every transaction is alone anyway. On PostgreSQL `no_key` lets rows that merely
    refer to the system, such as trips and runs, be written meanwhile.
    """
    with transaction.atomic():
        System.objects.select_for_update(no_key=True).only("pk").get(pk=system_id)
        yield
