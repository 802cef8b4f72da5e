"""What can happen at a place. Stations and depots differ only in these properties."""

from typing import NamedTuple


class Place(NamedTuple):
    has_riders: bool = True  # without them, its stock is spare bikes, and stops have no target
    admits_trucks: bool = True
    repairs: bool = False  # trucks leave their broken bikes here
    charges: bool = False  # trucks take on charged batteries here

    @property
    def restocks(self) -> bool:
        return self.repairs or self.charges


STATION = Place()
DEPOT = Place(has_riders=False, repairs=True, charges=True)
