"""Sets up each connection to PostgreSQL. Only an installation that uses it loads this module."""

import datetime as dt
from typing import Any

from django.db.backends.postgresql.base import DatabaseWrapper
from django.db.backends.signals import connection_created
from django.dispatch import receiver
from psycopg.abc import Buffer
from psycopg.adapt import Loader

from .sql import stored_time


class _TimeLoader(Loader):
    timezone = dt.UTC  # by which Django knows that it need not put its own loader back

    def load(self, data: Buffer) -> dt.datetime:
        return stored_time(bytes(data))


@receiver(connection_created, sender=DatabaseWrapper)
def _set_up(connection: Any, **_: Any) -> None:
    connection.connection.adapters.register_loader("timestamptz", _TimeLoader)
    # A pooler such as PgBouncer makes up the process id, and would lose a server's cursor.
    (process,) = connection.connection.execute("SELECT pg_backend_pid()").fetchone()
    if process != connection.connection.info.backend_pid:
        connection.settings_dict["DISABLE_SERVER_SIDE_CURSORS"] = True
