"""SQLite's own online backup, which copies a database whole or not at all."""

import sqlite3
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

from django.db import connection

MEMBER = "database.sqlite3"


def dump(file: ZipFile, scratch: Path) -> None:
    connection.ensure_connection()
    with connection.wrap_database_errors, closing(sqlite3.connect(scratch / MEMBER)) as copy:
        connection.connection.backup(copy)
    file.write(scratch / MEMBER, MEMBER)


def load(file: ZipFile, scratch: Path, migrations: set[tuple[str, str]]) -> list[str]:
    # The copy brings its own schema, so the migrations are not needed.
    connection.ensure_connection()
    copy = file.extract(MEMBER, scratch)
    with connection.wrap_database_errors, closing(sqlite3.connect(copy)) as stored:
        stored.backup(connection.connection)
    return []
