"""A real PgBouncer in transaction mode, in front of the test database."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from django.db import connection

from tests.postgres import OWNER
from tests.workers import wait_for

PROGRAM = shutil.which("pgbouncer", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
needs_pgbouncer = pytest.mark.skipif(PROGRAM is None, reason="PgBouncer is not installed")

CONFIGURATION = """
[databases]
pooled = {server}
[pgbouncer]
pool_mode = transaction
server_round_robin = 1
auth_type = any
unix_socket_dir = {folder}
"""


@contextmanager
def running_pgbouncer():
    """Yields the folder of its socket, where the database is named `pooled`."""
    connection.ensure_connection()
    info = connection.connection.info
    server = {name: getattr(info, name) for name in ("host", "port", "dbname", "user", "password")}
    address = " ".join(f"{name}='{value}'" for name, value in server.items() if value)
    with tempfile.TemporaryDirectory(prefix="drrp-pgbouncer-") as folder:
        Path(folder, "ini").write_text(CONFIGURATION.format(server=address, folder=folder))
        if OWNER:
            shutil.chown(folder, OWNER)
        with subprocess.Popen([PROGRAM, "--quiet", "ini"], cwd=folder, user=OWNER) as process:
            try:
                wait_for(Path(folder, ".s.PGSQL.6432").exists, "PgBouncer to start")
                yield folder
            finally:
                process.kill()
