"""`drrp` in processes of its own, on databases that last as long as a benchmark."""

import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import django
import psycopg

from tests.postgres import temporary_postgres

DRRP = [sys.executable, "-m", "drrp_site"]
# A child's peak memory starts at its parent's, so a small process in between starts and measures.
MEASURE = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Usage(NamedTuple):
    seconds: float
    peak_mb: float


def run_measured(command: Sequence[str], environment: Mapping[str, str] | None = None) -> Usage:
    """Run a command, and give its time and peak memory. If it fails, the benchmark ends."""
    started = time.perf_counter()
    line = [sys.executable, "-c", MEASURE, *command]
    result = subprocess.run(line, env=environment, capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{result.stderr[-2000:]}")
    return Usage(time.perf_counter() - started, int(result.stdout) / 1024)


@contextmanager
def empty_database(kind: str) -> Iterator[tuple[dict[str, str], Any]]:
    """Make an empty database. Yields the environment that names it, and a connection."""
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"DRRP_HOME": home, "DATABASE_URL": ""}
        if kind == "sqlite":
            subprocess.run([*DRRP, "migrate", "-v0"], env=environment, check=True)
            with closing(sqlite3.connect(f"{home}/drrp.sqlite3", 30, isolation_level=None)) as own:
                yield environment, own
            return
        with temporary_postgres() as server:
            environment["DATABASE_URL"] = server.url
            subprocess.run([*DRRP, "migrate", "-v0"], env=environment, check=True)
            with psycopg.connect(server.url, autocommit=True) as own:
                yield environment, own


@contextmanager
def django_on_empty_database(kind: str) -> Iterator[None]:
    """Set Django up on an empty database, for children too. Import models only inside."""
    with empty_database(kind) as (environment, _connection):
        os.environ.update(environment, DJANGO_SETTINGS_MODULE="drrp_site.settings", DRRP_URL="")
        django.setup()
        yield
