"""Real `drrp` processes on the test database. They need `django_db(transaction=True)`.

with running("worker"):
    run = finished(start_run(town, "plan", method="greedy"))
"""

import contextlib
import os
import subprocess
import time
from urllib.parse import urlsplit

import psutil
import pytest
from django.conf import settings
from django.db import connection

from planning.jobs.processes import python_command, python_environment

# Only a failing test waits this long. It covers a first compile on a busy machine.
PATIENCE_SECONDS = 240
# For `running`. A dead worker is noticed soon, but a busy machine does not look like one.
TEST_PROCESSES = {
    "DJANGO_SETTINGS_MODULE": "tests.planning.jobs.settings",
    "DRRP_SILENCE_SECONDS": 10,
}

on_postgresql = pytest.mark.skipif(
    connection.vendor != "postgresql", reason="runs when DATABASE_URL names a PostgreSQL"
)
# The suite runs on both databases, and slow tests that do not depend on which need only one turn.
on_sqlite = pytest.mark.skipif(connection.vendor != "sqlite", reason="runs in the suite on SQLite")


def environment(**variables):
    own = {
        "DJANGO_SETTINGS_MODULE": "drrp_site.settings",
        "DRRP_HOME": settings.DRRP_HOME,
        "DRRP_NICENESS": 0,  # or whatever else the machine does would starve the runs
    }
    if connection.vendor == "postgresql":
        url = urlsplit(os.environ["DATABASE_URL"])
        name = connection.settings_dict["NAME"]
        own["DATABASE_URL"] = f"{url.scheme}://{url.netloc}/{name}?{url.query}"
    return python_environment() | {name: str(value) for name, value in (own | variables).items()}


@contextlib.contextmanager
def running(*commands, stdout=None, **variables):
    """Start commands such as "worker" or "serve --port 0", and yield their processes.

    Keywords are environment variables. What the processes print shows when a test fails.
    """
    processes = [
        subprocess.Popen(
            python_command("drrp_site", *command.split()),
            env=environment(**variables),
            stdout=stdout,
            text=True,
        )
        for command in commands
    ]
    try:
        yield processes
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            try:
                process.communicate(timeout=60)
            except subprocess.TimeoutExpired:
                process.kill()
                raise


def wait_for(condition, what="a condition", seconds=PATIENCE_SECONDS):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}."
        time.sleep(0.2)
    return value


def finished(run):
    wait_for(lambda: run.refresh_from_db() or run.is_over, f"the end of {run}")
    return run


def family(process):
    """A process and all that it has started, as they are now."""
    root = psutil.Process(process.pid)
    return [root, *root.children(recursive=True)]


def wait_until_gone(processes):
    def is_gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(is_gone, processes)), "processes to end")
