"""Quick reads and writes for the live day, where Django's own work outweighs the database's."""

import datetime as dt
import inspect
import json
import sqlite3
from collections.abc import Callable, Collection, Sequence
from copy import copy
from functools import cache, lru_cache, wraps
from typing import Any, ParamSpec, Self, TypeVar, get_origin

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.backends.sqlite3 import base  # noqa: F401 (its converter must not replace ours)
from django.db.models.base import ModelState
from django.db.models.expressions import Col

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")

Field = models.Field[Any, Any]
ARGUMENT_FIELDS: dict[object, Field] = {
    int: models.BigIntegerField(),
    str: models.TextField(),
    dt.date: models.DateField(),
    dt.datetime: models.DateTimeField(),
    Collection[int]: models.BigIntegerField(),
    Collection[str]: models.TextField(),
}

# Both drivers give columns of these types as Django wants them, so it need not look at each value.
READ_AS_THEY_ARE = (models.BooleanField, models.DateField)


@lru_cache(maxsize=16_384)  # the same stops and polls are read again and again
def stored_time(text: bytes) -> dt.datetime:
    return dt.datetime.fromisoformat(text.decode()).replace(tzinfo=dt.UTC)


sqlite3.register_converter("datetime", stored_time)


class _Argument(models.Expression):
    """Stands for one argument of a prepared query in its SQL."""

    def __init__(self, position: int, kind: object) -> None:
        super().__init__(ARGUMENT_FIELDS[kind])
        self.position, self.is_list = position, get_origin(kind) is Collection

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        if not self.is_list:
            return "%s", (self,)
        if connection.vendor == "sqlite":
            return "(SELECT value FROM json_each(%s))", (self,)
        return f"(SELECT unnest(%s::{self.output_field.db_type(connection)}[]))", (self,)

    def among(self, arguments: Sequence[Any], connection: Any) -> Any:
        value = arguments[self.position]
        if not self.is_list:
            return self.output_field.get_db_prep_value(value, connection)
        listed = json.dumps(list(value), ensure_ascii=False)
        return listed if connection.vendor == "sqlite" else f"{{{listed[1:-1]}}}"


def prepared(
    write: Callable[Arguments, models.QuerySet[Any, Row]],
) -> Callable[Arguments, list[Row]]:
    """Turn a function that returns a query into one that returns its rows, writing the SQL once.

    The function runs only once, on stand-ins for its arguments, so it must pass them straight to
    lookups. Their types are those of `ARGUMENT_FIELDS`, and callers give them by position.
    """

    @cache
    def written() -> tuple[Any, ...]:
        kinds = (each.annotation for each in inspect.signature(write).parameters.values())
        rows = write(*(_Argument(n, kind) for n, kind in enumerate(kinds)))  # type: ignore[call-arg, arg-type]
        compiler = rows.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, stand_ins = compiler.as_sql()
        columns = [column for column, *_ in compiler.select]
        converters = {
            n: converter
            for n, converter in compiler.get_converters(columns).items()
            if not (isinstance(columns[n], Col) and isinstance(columns[n].target, READ_AS_THEY_ARE))
        }
        compiler.get_converters = lambda _: converters
        return rows, compiler, sql, stand_ins

    @wraps(write)
    def run(*arguments: Any) -> list[Row]:
        connection = connections[DEFAULT_DB_ALIAS]
        rows, compiler, sql, stand_ins = written()
        values = [
            each.among(arguments, connection) if isinstance(each, _Argument) else each
            for each in stand_ins
        ]
        compiler, query = copy(compiler), copy(rows.query)
        compiler.connection, compiler.as_sql = connection, lambda: (sql, values)
        query.get_compiler = lambda *_, **__: compiler
        return list(rows._iterable_class(type(rows)(rows.model, query)))

    return run  # type: ignore[return-value]


class QuickToLoad(models.Model):
    """A model whose rows are read by the hundred, and so are filled in without `__init__`."""

    class Meta:
        abstract = True

    @classmethod
    def from_db(
        cls, db: str | None, field_names: Collection[str], values: Collection[Any], **_: Any
    ) -> Self:
        row = cls.__new__(cls)
        row._state = ModelState()
        row._state.adding, row._state.db = False, db
        vars(row).update(zip(field_names, values, strict=False))
        return row

    @classmethod
    def new(cls, **values: Any) -> Self:
        """An unsaved row, for `insert`. Related rows are given by their ids."""
        row = cls.__new__(cls)
        vars(row).update(_defaults(cls), _state=ModelState(), **values)
        return row


@cache
def _defaults(model: type[models.Model]) -> dict[str, Any]:
    """The defaults of a model's fields that are the same for every row."""
    return {
        f.attname: f.get_default()
        for f in model._meta.fields
        if not callable(f.default) or not f.has_default()
    }


def insert(rows: Sequence[models.Model], on_conflict: str = "") -> None:
    """Store new rows of one model. They do not learn their primary keys."""
    if not rows:
        return
    connection, options = connections[DEFAULT_DB_ALIAS], rows[0]._meta
    fields = [field for field in options.concrete_fields if not field.primary_key]
    table = f"{options.db_table} ({', '.join(_quoted(field) for field in fields)})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql" and not on_conflict:
            with cursor.copy(f"COPY {table} FROM STDIN") as stream:
                for values in _values(rows, fields):
                    stream.write_row(values)
        else:
            places = ", ".join(["%s"] * len(fields))
            clause = f"ON CONFLICT {on_conflict}" if on_conflict else ""
            sql = f"INSERT INTO {table} VALUES ({places}) {clause}"
            cursor.executemany(sql, _values(rows, fields))


def update(rows: Sequence[models.Model], names: Sequence[str]) -> None:
    """Store these fields of rows of one model."""
    if not rows:
        return
    options = rows[0]._meta
    fields = [field for field in options.concrete_fields if field.name in names]
    changes = ", ".join(f"{_quoted(field)} = %s" for field in fields)
    with connections[DEFAULT_DB_ALIAS].cursor() as cursor:
        sql = f"UPDATE {options.db_table} SET {changes} WHERE id = %s"
        cursor.executemany(sql, _values(rows, [*fields, options.pk]))


def set_all(model: type[models.Model], pks: Collection[int], **values: Any) -> None:
    """Give these rows the same values."""
    connection, fields = connections[DEFAULT_DB_ALIAS], model._meta.concrete_fields
    given = {f: f.get_db_prep_save(values[f.name], connection) for f in fields if f.name in values}
    changes = ", ".join(f"{_quoted(field)} = %s" for field in given)
    listed = _Argument(0, Collection[int])
    among, _ = listed.as_sql(None, connection)
    with connection.cursor() as cursor:
        sql = f"UPDATE {model._meta.db_table} SET {changes} WHERE id IN {among}"
        cursor.execute(sql, [*given.values(), listed.among([pks], connection)])


def _quoted(field: Field) -> str:
    return f'"{field.column}"'


def _values(rows: Sequence[models.Model], fields: Sequence[Field]) -> list[list[Any]]:
    """The rows' values for these fields, with dates and times adapted to the database."""
    names, adapt = [field.attname for field in fields], connections[DEFAULT_DB_ALIAS].ops
    table = [list(map(vars(row).__getitem__, names)) for row in rows]
    for n, field in enumerate(fields):
        if isinstance(field, models.DateField):  # as a DateTimeField is too
            is_time = isinstance(field, models.DateTimeField)
            adapted = adapt.adapt_datetimefield_value if is_time else adapt.adapt_datefield_value
            for values in table:
                values[n] = values[n] and adapted(values[n])
    return table
