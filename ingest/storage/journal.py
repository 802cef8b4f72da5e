"""Changes to stations, dock counts and trucks, written down so that they can be undone."""

from collections.abc import Iterable
from typing import Any, Literal, TypedDict

from django.apps import apps
from django.db.models import Model

Action = Literal["created", "updated", "deleted"]
Values = dict[str, Any]  # by field


class Change(TypedDict):
    action: Action
    model: str
    pk: int
    before: Values
    after: Values


def model_of(change: Change) -> type[Model]:
    return apps.get_model(change["model"])


class Journal:
    def __init__(self) -> None:
        self.changes: list[Change] = []

    def create(self, rows: Iterable[Model]) -> None:
        """Insert rows that are all of one model, and note them."""
        if rows := list(rows):
            for row in type(rows[0])._base_manager.bulk_create(rows, batch_size=500):
                self._note("created", row, {}, {})

    def update(self, row: Model, **values: object) -> None:
        after = {name: value for name, value in values.items() if getattr(row, name) != value}
        if after:
            self._note("updated", row, {name: getattr(row, name) for name in after}, after)
            for name, value in after.items():
                setattr(row, name, value)
            row.save(update_fields=after)

    def delete(self, row: Model) -> None:
        before = {field.attname: field.value_from_object(row) for field in row._meta.fields}
        self._note("deleted", row, before, {})
        row.delete()

    def _note(self, action: Action, row: Model, before: Values, after: Values) -> None:
        model = row._meta.label_lower
        self.changes.append(
            Change(action=action, model=model, pk=row.pk, before=before, after=after)
        )
