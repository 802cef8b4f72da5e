"""What the history tells of riders' wishes for a kind of bike, and of those whom it lost."""

from dataclasses import dataclass

from ...model.clock import ServiceDay
from ...model.trips import Trips
from ...support.arrays import Floats
from .censoring import share_of_time
from .choices import choices_in
from .history import RENTALS, History
from .neighbours import Neighbours
from .offers import Offers
from .records import Outages
from .switching import Switching, learn_switching
from .wishes import Wishes, learn_wishes


@dataclass(frozen=True, eq=False)
class KindRecords:
    """What is known of the kinds of bike beside the trips."""

    offers: Offers
    switching: float = 0.5  # as staff set it
    learns_switching: bool = True


@dataclass(frozen=True, eq=False)
class ByKind:
    wishes: Wishes
    switching: Switching | None = None
    # The share of riders who left because their kind was absent, by [day, station, half hour].
    put_off: Floats | None = None


def learn_by_kind(
    trips: Trips,
    records: KindRecords,
    outages: Outages,
    history: History,
    day: ServiceDay,
    neighbours: Neighbours,
) -> ByKind | None:
    """Gives None unless riders are known to choose between two kinds."""
    offers = records.offers
    if not len(offers) and not (trips.is_electric == 1).any():
        return None
    wishes = learn_wishes(choices_in(trips, offers, history, day), history, neighbours)
    if not (wishes and len(offers)):
        return ByKind(wishes) if wishes else None
    shares = wishes.shares[history.is_off.astype(int), RENTALS]
    unsuited = shares * share_of_time(history, offers[offers.only_classic], day)
    unsuited += (1 - shares) * share_of_time(history, offers[offers.only_electric], day)
    learned = None
    if records.learns_switching:
        empty = share_of_time(history, outages[outages.no_bikes], day)
        learned = learn_switching(records.switching, history, offers, shares, empty, unsuited, day)
    switching = learned.share if learned else records.switching
    return ByKind(wishes, learned, unsuited * (1 - switching))
