"""Puts back the riders whom recorded trips leave out, because a station was empty or full."""

from dataclasses import replace

import numpy as np

from ...model.clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ...model.trips import NOWHERE
from ...support.arrays import Floats
from .calendar import wall_seconds
from .history import RENTALS, RETURNS, History, PastRides
from .neighbours import Neighbours
from .pooling import smoothed
from .records import Outages, Periods

# Where a station could hardly ever serve, its few riders say little: the correction stops here.
LARGEST_FACTOR = 6
OVERFLOW_ROUNDS = 3  # more only add noise where a whole district is full


def uncensored(
    history: History,
    rides: PastRides,
    outages: Outages,
    day: ServiceDay,
    neighbours: Neighbours,
    put_off: Floats | None = None,
) -> History:
    """The history as it would have been if every rider had been served where they wished.

    `put_off` is the share of riders who left because their kind of bike was absent.
    """
    no_bikes, no_docks = outages[outages.no_bikes], outages[outages.no_docks]
    empty, full = share_of_time(history, no_bikes, day), share_of_time(history, no_docks, day)
    rentals = history.counts[:, RENTALS]
    # Where bikes are scarce, riders wait for one. They tell nothing of the rate at other times.
    in_doubt = rides[(empty > 0)[rides.day, rides.origin, rides.time // SLOT_SECONDS]]
    waited = _rentals_while_empty(history, in_doubt, no_bikes, day)
    unserved = empty if put_off is None else np.minimum(empty + put_off, 1)
    lost = _missed(history, rentals - waited, unserved) - waited

    # Each lost rental would also have been a return, where that station's other riders went.
    wanted_per_served = _like_day_sums(history, rentals + lost + 1e-6) / _like_day_sums(
        history, rentals + 1e-6
    )
    weights = wanted_per_served[rides.day, rides.origin, rides.time // SLOT_SECONDS]
    weights[rides.origin == NOWHERE] = 1
    shape = history.is_open.shape
    # Where no trip tells a return's origin, it grows as the whole city's rentals do.
    untraced = np.maximum(history.counts[:, RETURNS] - rides.count(RETURNS, shape), 0)
    growth = _like_day_sums(history, (rentals + lost).sum(axis=1, keepdims=True) + 1)
    growth /= _like_day_sums(history, rentals.sum(axis=1, keepdims=True) + 1)
    returns = rides.count(RETURNS, shape, weights) + untraced * growth

    wished = _where_wished(history, _on_days_of_loss(history, returns, lost), full, neighbours)
    return replace(history, counts=np.stack([rentals + lost, wished], axis=1))


def _rentals_while_empty(
    history: History, rides: PastRides, empty: Periods, day: ServiceDay
) -> Floats:
    """The rentals at stations that read as empty: a bike came and went between two readings."""
    spells = Periods(empty.station, wall_seconds(empty.start, day), wall_seconds(empty.end, day))
    during = spells.include(rides.origin, history.dates[rides.day] * DAY_SECONDS + rides.time)
    return rides[during].count(RENTALS, history.is_open.shape) * (1 - history.filled)


def _on_days_of_loss(history: History, returns: Floats, lost: Floats) -> Floats:
    """Share the added returns among like days as the lost rentals fell, so each day balances."""
    recorded, losses = history.counts[:, RETURNS], np.maximum(lost.sum(axis=(1, 2)), 1e-6)
    shared = recorded.copy()
    for like in (history.is_off, ~history.is_off):
        added = (returns[like] - recorded[like]).sum(axis=0)
        exposure = losses[like, None] * history.is_open[like]
        shared[like] += added * (exposure / np.maximum(exposure.sum(axis=0), 1e-9))[:, :, None]
    return np.maximum(shared, 0)


def _where_wished(
    history: History, returns: Floats, full: Floats, neighbours: Neighbours
) -> Floats:
    """Move those whom a full station turned away back from the neighbour that recorded them.

    A station's own rate shows only once its neighbours' overflow is taken off, and theirs once
    its own is, so the two are found in turns.
    """
    turned_away, taken_in = np.zeros_like(returns), np.zeros_like(returns)
    for _ in range(OVERFLOW_ROUNDS):
        turned_away = (turned_away + np.maximum(_missed(history, returns - taken_in, full), 0)) / 2
        taken_in = _taken_in(turned_away, full, neighbours)
    wished = np.maximum(returns - taken_in + turned_away, 0)
    # A neighbour often recorded fewer than its share. The rest went further; no bike is new.
    recorded, placed = (counts.sum(axis=1, keepdims=True) for counts in (returns, wished))
    return wished * recorded / np.maximum(placed, 1e-9)


def share_of_time(history: History, spells: Periods, day: ServiceDay) -> Floats:
    share = spells.share_of_time(history.dates, history.is_open.shape[1], day)
    return share * history.is_open[:, :, None] * (1 - history.filled)


def _missed(history: History, counts: Floats, out: Floats) -> Floats:
    """The riders who came in an outage, at the rate seen at such times without one."""
    is_open = np.broadcast_to(history.is_open[:, :, None], out.shape).astype(np.float32)
    serving = np.maximum(
        _like_day_sums(history, is_open - out), _like_day_sums(history, is_open) / LARGEST_FACTOR
    )
    return out * _like_day_sums(history, counts) / np.maximum(serving, 1e-6)


def _like_day_sums(history: History, values: Floats) -> Floats:
    """Give each day the sum over all days of its kind, a little blurred over the time of day."""
    sums = np.stack([values[history.is_off == is_off].sum(axis=0) for is_off in (False, True)])
    return smoothed(sums, 0.7)[history.is_off.astype(int)]


def _taken_in(turned_away: Floats, full: Floats, neighbours: Neighbours) -> Floats:
    """The returns that each station takes from riders whom a full neighbour turned away."""
    # Stations first, so that each one's days lie together in memory.
    searching = turned_away.swapaxes(0, 1).copy()
    room = np.ascontiguousarray(1 - full.swapaxes(0, 1))
    taken_in = np.zeros_like(searching)
    for station in np.flatnonzero(searching.any(axis=(1, 2))):
        for neighbour in neighbours.station[station]:
            docked = searching[station] * room[neighbour]
            taken_in[neighbour] += docked
            searching[station] -= docked
    return taken_in.swapaxes(0, 1)
