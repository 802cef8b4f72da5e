import subprocess
import sys

import pytest
from django.db import connection

from ingest.importing import import_files
from stations.locking import try_data_lock
from tests.pgbouncer import needs_pgbouncer, running_pgbouncer
from tests.workers import environment, on_postgresql

pytestmark = [on_postgresql, needs_pgbouncer, pytest.mark.django_db(transaction=True)]

HOLD_THE_LOCK = """
import django; django.setup()
from stations.locking import try_data_lock
with try_data_lock("town") as acquired:
    print(acquired, flush=True)
    input()
"""


@pytest.fixture
def pooled_url(town, monkeypatch):
    with running_pgbouncer() as folder, monkeypatch.context() as patch:
        connection.close()
        pooled = {"NAME": "pooled", "HOST": folder, "PORT": 6432, "OPTIONS": {}}
        for name, value in (pooled | {"DISABLE_SERVER_SIDE_CURSORS": False}).items():
            patch.setitem(connection.settings_dict, name, value)
        yield f"postgresql://drrp@/pooled?host={folder}&port=6432"
        connection.close()


def test_the_import_lock_ends_with_its_process(town, pooled_url, tmp_path):
    command, pipe = [sys.executable, "-c", HOLD_THE_LOCK], subprocess.PIPE
    variables = environment(DATABASE_URL=pooled_url)
    with subprocess.Popen(command, env=variables, stdin=pipe, stdout=pipe) as importer:
        try:
            assert importer.stdout.readline() == b"True\n"
            for _ in range(3):  # whichever of the pool's connections asks
                with try_data_lock("town") as acquired:
                    assert not acquired
        finally:
            importer.kill()

    with try_data_lock("town", wait_seconds=60) as acquired:
        assert acquired
    trips = tmp_path / "trips.csv"
    trips.write_text(
        "started_at,ended_at,start_station_id,end_station_id\n"
        "2025-06-10 12:00:00,2025-06-10 12:10:00,H1,W1\n"
    )
    assert import_files("town", [trips]).counts["trips_added"] == 1
    assert len(list(town.trips.iterator(100))) == town.trips.count()
