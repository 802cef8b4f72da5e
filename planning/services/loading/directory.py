"""A system's stations and trucks, read once for each revision of its set-up."""

from functools import lru_cache
from typing import NamedTuple

from stations.models import Carrier, Station, System
from stations.revisions import Part, revision_of


class Directory(NamedTuple):
    """Rows by their primary keys, in order. Threads share them, so nobody may change them."""

    stations: dict[int, Station]
    carriers: dict[int, Carrier]  # with their shifts and breaks
    revision: int


def directory_of(system: System) -> Directory:
    return _directory(system.pk, revision_of(system.pk, Part.SET_UP).number())


@lru_cache(maxsize=8)
def _directory(system_id: int, revision: int) -> Directory:
    system = System.objects.get(pk=system_id)
    carriers = system.carriers.prefetch_related("shifts__breaks")
    return Directory(system.stations.in_bulk(), carriers.in_bulk(), revision)
