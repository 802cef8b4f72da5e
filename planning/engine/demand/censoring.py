"""Puts back the riders whom recorded trips leave out, because a station was empty or full."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ..trips import NOWHERE
from .calendar import SLOTS_A_DAY, wall_seconds
from .history import RENTALS, RETURNS, History, Rides
from .neighbours import Neighbours
from .pooling import smoothed

# Where a station could hardly ever serve, its few riders say little: the correction stops here.
LARGEST_FACTOR = 5


@dataclass(frozen=True, eq=False)
class Outages:
    """Spells in which a station had no bike to give or no dock to offer; none overlap."""

    station: Ints
    start: Ints  # seconds since the Unix epoch
    end: Ints
    no_bikes: Bools
    no_docks: Bools

    def __len__(self) -> int:
        return len(self.station)


def uncensored(
    history: History, rides: Rides, outages: Outages, day: ServiceDay, neighbours: Neighbours
) -> History:
    """The history as it would have been if every rider had been served where they wished."""
    empty = _share_of_time(history, outages, outages.no_bikes, day)
    full = _share_of_time(history, outages, outages.no_docks, day)
    rentals = history.counts[:, RENTALS]
    lost = _missed(history, rentals, empty)

    # Each lost rental would also have been a return, where that station's other riders went.
    wanted_per_served = _like_day_sums(history, rentals + lost + 1e-6) / _like_day_sums(
        history, rentals + 1e-6
    )
    weights = wanted_per_served[rides.day, rides.origin, rides.time // SLOT_SECONDS]
    weights[rides.origin == NOWHERE] = 1
    returns = rides.count(RETURNS, history.is_open.shape, weights)

    # A rider turned away by a full station is recorded at a neighbour, and is moved back.
    turned_away = _missed(history, returns, full)
    returns = np.maximum(returns - _taken_in(turned_away, full, neighbours), -turned_away)
    return replace(history, counts=np.stack([rentals + lost, returns + turned_away], axis=1))


def _share_of_time(history: History, outages: Outages, chosen: Bools, day: ServiceDay) -> Floats:
    """How much of each [day, station, half hour] the chosen spells cover."""
    days, stations = history.is_open.shape
    # The history's days laid end to end, without the gaps between them.
    begins = history.dates * DAY_SECONDS
    knots = np.column_stack([begins, begins + DAY_SECONDS - 1e-3]).ravel()
    slots = np.repeat(np.arange(days + 1) * SLOTS_A_DAY, 2)[1:-1]
    steps = np.zeros((stations, days * SLOTS_A_DAY + 2), dtype=np.float32)
    for moments, sign in ((outages.start, 1), (outages.end, -1)):
        part, slot = np.modf(np.interp(wall_seconds(moments[chosen], day), knots, slots))
        np.add.at(steps, (outages.station[chosen], slot.astype(int)), sign * (1 - part))
        np.add.at(steps, (outages.station[chosen], slot.astype(int) + 1), sign * part)
    share = np.clip(steps.cumsum(axis=1)[:, :-2], 0, 1).reshape(stations, days, SLOTS_A_DAY)
    return share.swapaxes(0, 1) * history.is_open[:, :, None]


def _missed(history: History, counts: Floats, out: Floats) -> Floats:
    """The riders who came in an outage, at the rate seen at such times without one."""
    is_open = np.broadcast_to(history.is_open[:, :, None], out.shape).astype(np.float32)
    serving = np.maximum(
        _like_day_sums(history, is_open - out), _like_day_sums(history, is_open) / LARGEST_FACTOR
    )
    return out * _like_day_sums(history, counts) / np.maximum(serving, 1e-6)


def _like_day_sums(history: History, values: Floats) -> Floats:
    """For each day, the sum over all days of its kind, a little blurred over the time of day."""
    sums = np.stack([values[history.is_off == is_off].sum(axis=0) for is_off in (False, True)])
    return smoothed(sums, 0.7)[history.is_off.astype(int)]


def _taken_in(turned_away: Floats, full: Floats, neighbours: Neighbours) -> Floats:
    """Where those turned away left their bikes: at the nearest station that had room."""
    taken_in, searching = np.zeros_like(turned_away), turned_away.copy()
    for neighbour in neighbours.station.T:
        docked = searching * (1 - full[:, neighbour])
        np.add.at(taken_in, (slice(None), neighbour), docked)
        searching -= docked
    return taken_in
