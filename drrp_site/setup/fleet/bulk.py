"""Changes to several trucks at once."""

import itertools
from collections.abc import Iterable, Iterator
from copy import copy

from django.db import transaction
from django.forms import model_to_dict

from stations.models import Break, Carrier, Shift


def free_names(taken: set[str], stem: str) -> Iterator[str]:
    names = (f"{stem} {number}" for number in itertools.count(1))
    return (name for name in names if name not in taken)


def add_carriers(pattern: Carrier, count: int) -> list[Carrier]:
    """Add copies of a truck. A single one keeps the pattern's name; several are numbered."""
    names = [pattern.name]
    if count > 1:
        taken = set(pattern.system.carriers.values_list("name", flat=True))
        stem = pattern.name.rstrip("0123456789 ") or pattern.name
        names = list(itertools.islice(free_names(taken, stem), count))
    carriers = [copy(pattern) for _ in names]
    for carrier, name in zip(carriers, names, strict=True):
        carrier.name = name
    return Carrier.objects.bulk_create(carriers)


@transaction.atomic
def copy_shifts(source: Carrier, targets: Iterable[Carrier]) -> None:
    """Replace the targets' shifts and breaks with the source's."""
    shifts = source.shifts.prefetch_related("breaks")
    for target in targets:
        target.shifts.all().delete()
        for shift in shifts:
            hours = model_to_dict(shift, exclude=["id", "carrier"])
            twin = Shift.objects.create(carrier=target, **hours)
            Break.objects.bulk_create(
                Break(shift=twin, starts=pause.starts, ends=pause.ends)
                for pause in shift.breaks.all()
            )
