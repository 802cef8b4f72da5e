"""Backs PostgreSQL up by COPY, and restores its schema by the migrations. It needs no pg_dump."""

import io
import json
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from django.apps import apps
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from psycopg import Copy

from . import sqlite
from .fitting import fit_for_postgresql

MIGRATIONS_TABLE = "django_migrations"
MEMBER = "tables.json"

Layout = dict[str, dict[str, Any]]  # for each table, its columns and its sequences' last ids
Migrations = set[tuple[str, str]]


def dump(file: ZipFile, scratch: Path) -> None:
    layout = {}
    with transaction.atomic(), connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        for table in _own_tables() - {MIGRATIONS_TABLE}:
            columns = [
                c.name for c in connection.introspection.get_table_description(cursor, table)
            ]
            with (
                file.open(f"tables/{table}", "w", force_zip64=True) as member,
                cursor.copy(f"COPY {_target(table, columns)} TO STDOUT") as rows,
                io.BufferedWriter(member) as buffered,
            ):
                buffered.writelines(rows)
            layout[table] = {"columns": columns, "last_ids": _last_ids(table)}
    file.writestr(MEMBER, json.dumps(layout))


def load(file: ZipFile, scratch: Path, migrations: Migrations) -> list[str]:
    def write(table: str, rows: Copy) -> None:
        with file.open(f"tables/{table}") as member:
            shutil.copyfileobj(member, rows)

    _load(json.loads(file.read(MEMBER)), write, migrations)
    return []


def load_from_sqlite(file: ZipFile, scratch: Path, migrations: Migrations) -> list[str]:
    """Load the rows, and say which values had to change. Times (in UTC) and truths need none."""
    with closing(sqlite3.connect(file.extract(sqlite.MEMBER, scratch))) as source:

        def write(table: str, rows: Copy) -> None:
            for row in source.execute(f"SELECT * FROM {_quoted(table)}"):
                rows.write_row(row)

        layout = _layout_of(source)
        changes = [change for table in layout for change in fit_for_postgresql(source, table)]
        _load(layout, write, migrations)
    return changes


def _layout_of(source: sqlite3.Connection) -> Layout:
    last_ids = dict(source.execute("SELECT name, seq FROM sqlite_sequence WHERE seq > 0"))
    tables = source.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    return {
        table: {
            "columns": [row[1] for row in source.execute(f"PRAGMA table_info({_quoted(table)})")],
            "last_ids": {"id": last_ids[table]} if table in last_ids else {},
        }
        for (table,) in tables
        if _is_own(table) and table != MIGRATIONS_TABLE
    }


@transaction.atomic
def _load(layout: Layout, write: Callable[[str, Copy], None], migrations: Migrations) -> None:
    """Replace the schema and the rows in one transaction, so that a failure changes nothing."""
    with connection.cursor() as cursor, connection.wrap_database_errors:
        for table in _own_tables():
            cursor.execute(f"DROP TABLE {_quoted(table)} CASCADE")
        _migrate_to(migrations)
        cursor.execute(f"TRUNCATE {', '.join(map(_quoted, layout))}")
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")  # so that tables can come in any order
        for table, stored in layout.items():
            with cursor.copy(f"COPY {_target(table, stored['columns'])} FROM STDIN") as rows:
                write(table, rows)
            for column, last in stored["last_ids"].items():
                cursor.execute(
                    "SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [table, column, last]
                )
            cursor.execute(f"ANALYZE {_quoted(table)}")


def _own_tables() -> set[str]:
    return set(filter(_is_own, connection.introspection.table_names()))


def _is_own(table: str) -> bool:
    """Whether a table is DRRP's. It goes by the name: before an upgrade, the models differ."""
    return table.startswith(("django_", *(f"{app.label}_" for app in apps.get_app_configs())))


def _last_ids(table: str) -> dict[str, int | None]:
    """The last id of each of a table's sequences, so that a deleted row's is never used again."""
    last_ids = {}
    with connection.cursor() as cursor:
        for sequence in connection.introspection.get_sequences(cursor, table):
            cursor.execute(f"SELECT last_value FROM {_quoted(sequence['name'])} WHERE is_called")
            (last_ids[sequence["column"]],) = cursor.fetchone() or (None,)
    return last_ids


def _migrate_to(migrations: Migrations) -> None:
    executor = MigrationExecutor(connection)
    nodes = executor.loader.graph.node_map
    applied = migrations & nodes.keys()
    latest = [
        key for key in applied if not any(child.key in applied for child in nodes[key].children)
    ]
    executor.migrate(sorted(latest))


def _target(table: str, columns: list[str]) -> str:
    return f"{_quoted(table)} ({', '.join(map(_quoted, columns))})"


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))
