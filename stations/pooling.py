"""Working behind a pooler such as PgBouncer, where nothing may outlast a transaction."""

from typing import Any

from django.db.backends.signals import connection_created
from django.dispatch import receiver


@receiver(connection_created)
def _keep_cursors_on_our_side(connection: Any, **_: Any) -> None:
    """A server's cursor would be left on another connection. A pooler makes up the process id."""
    if connection.vendor == "postgresql":
        (process,) = connection.connection.execute("SELECT pg_backend_pid()").fetchone()
        if process != connection.connection.info.backend_pid:
            connection.settings_dict["DISABLE_SERVER_SIDE_CURSORS"] = True
