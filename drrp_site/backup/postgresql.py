"""Rows by COPY and the schema by the migrations, so that no matching pg_dump is needed."""

import io
import json
import shutil
from pathlib import Path
from zipfile import ZipFile

from django.apps import apps
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor

MIGRATIONS_TABLE = "django_migrations"
LAYOUT = "tables.json"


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
    file.writestr(LAYOUT, json.dumps(layout))


@transaction.atomic
def load(file: ZipFile, scratch: Path, migrations: set[tuple[str, str]]) -> None:
    """PostgreSQL changes schemas in a transaction too, so a failure leaves all as it was."""
    layout = json.loads(file.read(LAYOUT))
    with connection.cursor() as cursor, connection.wrap_database_errors:
        for table in _own_tables():
            cursor.execute(f"DROP TABLE {_quoted(table)} CASCADE")
        _migrate_to(migrations)
        cursor.execute(f"TRUNCATE {', '.join(map(_quoted, layout))}")
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")  # so that tables can come in any order
        for table, stored in layout.items():
            with (
                file.open(f"tables/{table}") as member,
                cursor.copy(f"COPY {_target(table, stored['columns'])} FROM STDIN") as rows,
            ):
                shutil.copyfileobj(member, rows)
            for column, last in stored["last_ids"].items():
                cursor.execute(
                    "SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [table, column, last]
                )
            cursor.execute(f"ANALYZE {_quoted(table)}")


def _own_tables() -> set[str]:
    """By name, since before an upgrade the tables are not yet those of the models."""
    prefixes = ("django_", *(f"{app.label}_" for app in apps.get_app_configs()))
    return {table for table in connection.introspection.table_names() if table.startswith(prefixes)}


def _last_ids(table: str) -> dict[str, int | None]:
    """Sequences keep their places, so that the id of a deleted row is never given out again."""
    last_ids = {}
    with connection.cursor() as cursor:
        for sequence in connection.introspection.get_sequences(cursor, table):
            cursor.execute(f"SELECT last_value FROM {_quoted(sequence['name'])} WHERE is_called")
            (last_ids[sequence["column"]],) = cursor.fetchone() or (None,)
    return last_ids


def _migrate_to(migrations: set[tuple[str, str]]) -> None:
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
