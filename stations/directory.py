"""A system's stations and trucks, read once for each revision of its set-up."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from .bike_kinds import has_two_kinds
from .models import Carrier, Station, System
from .revisions import Part, revision_of


@dataclass(frozen=True, eq=False)
class Directory:
    """A system's stations and trucks by primary key. Threads share them: never change them."""

    stations: dict[int, Station]
    carriers: dict[int, Carrier]  # with their shifts and breaks
    has_upkeep: bool
    revision: int
    has_charging: bool
    system: System

    @cached_property
    def has_kinds(self) -> bool:
        """Whether there are both e-bikes and classic bikes. It reads trips, so not until asked."""
        return has_two_kinds(self.system)


def directory_of(system: System) -> Directory:
    return _directory(system.pk, revision_of(system.pk, Part.SET_UP).number())


@lru_cache(maxsize=8)
def _directory(system_id: int, revision: int) -> Directory:
    system = System.objects.get(pk=system_id)
    carriers = system.carriers.prefetch_related("shifts__breaks")
    return Directory(
        system.stations.in_bulk(),
        carriers.in_bulk(),
        system.has_upkeep(),
        revision,
        system.has_charging(),
        system,
    )
