"""What can happen at a place. Stations and depots differ only in these properties."""

from typing import NamedTuple


class Place(NamedTuple):
    has_riders: bool = True  # without them, its stock is spare bikes, and stops have no target
    admits_trucks: bool = True
    repairs: bool = False  # trucks leave their broken and flat bikes here
    has_batteries: bool = False  # trucks take on charged ones here
    charges: bool = False  # e-bikes charge in its docks

    @property
    def restocks(self) -> bool:
        return self.repairs or self.has_batteries


STATION = Place()
DEPOT = Place(has_riders=False, repairs=True, has_batteries=True)
