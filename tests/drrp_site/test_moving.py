"""The move from SQLite to PostgreSQL, with values that only SQLite holds."""

import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from django.db import connection

from ingest.models import Import
from stations.models import Station, UpkeepCount
from tests.releases.installation import drrp

RELEASED = Path(__file__).parents[1] / "releases" / "0.2.0" / "sqlite" / "backup.zip"
JOURNAL = ["nul \0", "half \ud800", "whole 🚲", "spelt \\u0000"]


@pytest.mark.skipif(connection.vendor != "postgresql", reason="needs PostgreSQL")
@pytest.mark.django_db(transaction=True)
def test_values_that_postgresql_refuses_are_mended_and_named(settings, tmp_path):
    settings.DRRP_HOME = tmp_path
    with zipfile.ZipFile(RELEASED) as old, zipfile.ZipFile(tmp_path / "odd.zip", "w") as new:
        database = old.extract("database.sqlite3", tmp_path)
        with closing(sqlite3.connect(database)) as stored, stored:
            stored.execute("UPDATE stations_upkeepcount SET broken = 40000")
            stored.execute("UPDATE stations_station SET note = ?", ["\0" + "x" * 300])
            stored.execute(
                "UPDATE ingest_import SET error = ?, journal = ?", ["a\0b", json.dumps(JOURNAL)]
            )
        new.write(database, "database.sqlite3")
        new.writestr("manifest.json", old.read("manifest.json"))

    try:
        printed = drrp("restore", tmp_path / "odd.zip", "--replace")
    finally:
        drrp("migrate")

    assert set(UpkeepCount.objects.values_list("broken", flat=True)) == {32_767}
    assert set(Station.objects.values_list("note", flat=True)) == {"\ufffd" + "x" * 199}
    assert Import.objects.values_list("error", "journal").first() == (
        "a\ufffdb",
        ["nul \ufffd", "half \ufffd", *JOURNAL[2:]],
    )
    assert printed.count("Changed to fit PostgreSQL") == 5
    assert "stations_upkeepcount.broken" in printed
