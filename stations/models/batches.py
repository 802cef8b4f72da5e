"""Lets a long import write rows a few at a time and still appear all at once."""

from typing import Any, TypeVar

from django.db import models

_Row = TypeVar("_Row", bound=models.Model)
# The options of a `Batched` model's foreign key that has no index of its own.
BARE_KEY: dict[str, Any] = {"db_index": False, "db_constraint": False}


class HiddenBatch(models.Model):
    """A batch whose rows are still being written, or are being deleted."""

    batch = models.PositiveIntegerField(primary_key=True)

    def __str__(self) -> str:
        return f"Batch {self.batch}"


class VisibleRows(models.Manager[_Row]):
    def get_queryset(self) -> models.QuerySet[_Row]:
        return super().get_queryset().exclude(batch__in=HiddenBatch.objects.values("batch"))


class Batched(models.Model):
    """Rows that come by the million. Read them through `objects`, which leaves out hidden ones.

    Their foreign keys have no database constraint: hidden rows may name a station that appears
    only with them, and checking each row would take far longer than loading it.
    """

    batch = models.PositiveIntegerField(null=True, editable=False)

    objects = VisibleRows()
    including_hidden = models.Manager()  # noqa: DJ012 (it takes `objects` for a field)

    class Meta:
        abstract = True
