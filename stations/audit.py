"""Writes the audit log. A model that inherits `Audited` has its changes logged, whoever makes them.

Rows are read before and after each write, so the log holds what the database really changed.
Each such change also raises the system's revision.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, ClassVar, Self, TypeVar

from django.apps import apps
from django.db import models, transaction
from django.db.models.signals import pre_delete
from django.utils.text import capfirst
from django.utils.translation import override

from .actors import current_actor
from .revisions import Part, revise
from .signals import rows_changed

HIDDEN = "(hidden)"

Row = TypeVar("Row", bound="Audited")
Change = tuple[str, str, str]  # a field's label, and its value before and after

_compared_later: ContextVar[object] = ContextVar("model_compared_later", default=None)


def entry(
    system_id: int | None, kind: str, name: object, action: str, changes: Iterable[Change] = ()
) -> Any:
    """An unsaved entry of the audit log, in the name of whoever is acting."""
    actor = current_actor()
    return apps.get_model("stations.AuditEntry")(
        system_id=system_id,
        actor=actor.name[:200],
        via=actor.via,
        kind=kind,
        name=str(name)[:300],
        action=action,
        changes=list(changes),
    )


@contextmanager
def logged_at_end(rows: models.QuerySet[Row]) -> Iterator[None]:
    """Log the changes to these rows once, at the block's end, to speed up thousands of writes."""
    before = _stored(rows.model, rows.values_list("pk", flat=True))
    token = _compared_later.set(rows.model)
    try:
        yield
    finally:
        _compared_later.reset(token)
    after = _stored(rows.model, before)
    _log({pk: before[pk] for pk in after}, after)


class AuditedRows(models.QuerySet[Row]):
    def update(self, **values: Any) -> int:
        if not self.model.audits_any(values):
            return super().update(**values)
        with transaction.atomic(savepoint=False):
            before = _stored(self.model, self.values_list("pk", flat=True))
            count = super().update(**values)
            _log(before, _stored(self.model, before))
        return count

    def bulk_create(self, *args: Any, **kwargs: Any) -> list[Row]:
        with transaction.atomic(savepoint=False):
            rows = super().bulk_create(*args, **kwargs)
            _log({}, _stored(self.model, (row.pk for row in rows)))
        return rows


class Audited(models.Model):
    """A model whose changes are logged: those of its editable fields, and of `also_audited`."""

    audit_kind: ClassVar[str]  # one of `AuditEntry.Kind`
    path_to_system: ClassVar[str] = "system"
    also_audited: ClassVar[tuple[str, ...]] = ()
    secret_fields: ClassVar[tuple[str, ...]] = ()
    is_cached: ClassVar[bool] = False  # so that a write to any field must raise the revision

    objects: ClassVar[models.Manager[Self]] = AuditedRows.as_manager()

    class Meta:
        abstract = True

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        pre_delete.connect(_log_removal, cls)  # `delete` is not called on rows in a cascade

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self.audits_any(kwargs.get("update_fields")):
            super().save(*args, **kwargs)
            return
        with transaction.atomic(savepoint=False):
            before = _stored(type(self), [self.pk])
            super().save(*args, **kwargs)
            _log(before, _stored(type(self), [self.pk]))

    @classmethod
    @cache
    def audited_fields(cls) -> list["models.Field[Any, Any]"]:
        return [
            field
            for field in cls._meta.fields
            if (field.editable or field.name in cls.also_audited)
            and field.name not in ("id", cls.path_to_system.partition("__")[0])
        ]

    @classmethod
    def audits_any(cls, names: Iterable[str] | None) -> bool:
        """Whether a write to these fields must be logged at once. None stands for all fields."""
        if _compared_later.get() is cls:
            return False
        audited = {name for field in cls.audited_fields() for name in (field.name, field.attname)}
        return names is None or cls.is_cached or not audited.isdisjoint(names)

    def audit_name(self) -> str:
        return str(self)


def _stored(model: type[Audited], pks: Iterable[Any]) -> dict[Any, Any]:
    rows = model._base_manager.annotate(owner_id=models.F(model.path_to_system))
    return rows.in_bulk([pk for pk in pks if pk is not None])


def _log_removal(sender: type[Row], instance: Row, origin: Any = None, **_: Any) -> None:
    """Log a deleted row. A deleted system takes its log along, and leaves a single entry."""
    system_model = apps.get_model("stations.System")
    if sender is system_model:
        entry(None, sender.audit_kind, instance, "removed").save()
    elif getattr(origin, "model", type(origin)) is not system_model:
        _log(_stored(sender, [instance.pk]), {})


@override("en")  # the log has one language, whichever the visitor reads
def _log(before: dict[Any, Any], after: dict[Any, Any]) -> None:
    entries, revised, pairs = [], set(), []
    for pk, row in (before | after).items():
        old, new = before.get(pk), after.get(pk)
        action = "changed" if old and new else "added" if new else "removed"
        if changes := _changes(old, new):
            entries.append(entry(row.owner_id, row.audit_kind, row.audit_name(), action, changes))
            pairs += [(old, new)] if old and new else []
        if changes or (row.is_cached and _whole(old) != _whole(new)):
            revised.add(row.owner_id)
    apps.get_model("stations.AuditEntry").objects.bulk_create(entries)
    for system_id in revised - {None}:
        revise(system_id, Part.SET_UP)
    if pairs:
        rows_changed.send(type(pairs[0][0]), pairs=pairs)


def _whole(row: Audited | None) -> list[Any]:
    return [_value(row, field) for field in row._meta.fields] if row else []


def _changes(old: Any, new: Any) -> list[Change]:
    """The fields that differ between two states of a row. None stands for the defaults."""
    row = new or old
    return [
        (str(capfirst(field.verbose_name)), _shown(old, field), _shown(new, field))
        for field in row.audited_fields()
        if _value(old, field) != _value(new, field)
    ]


def _value(row: Audited | None, field: "models.Field[Any, Any]") -> Any:
    return field.value_from_object(row) if row else field.get_default()


def _shown(row: Audited | None, field: "models.Field[Any, Any]") -> str:
    if row is None or getattr(row, field.attname) in (None, ""):
        return ""
    value = getattr(row, field.name)
    if field.name in row.secret_fields:
        return HIDDEN
    return as_text(dict(field.flatchoices).get(value, value) if field.choices else value)


def as_text(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.10g}"
        case dt.time():
            return f"{value:%H:%M}"
        case dt.datetime():
            return f"{value.astimezone(dt.UTC):%Y-%m-%d %H:%M} UTC"
    return str(value)
