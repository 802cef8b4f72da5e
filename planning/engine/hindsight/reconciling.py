"""Finds what changed the stations beside their riders, as the readings less the trips."""

from dataclasses import replace

import numpy as np

from ..learning.demand.changes import FEWEST_BY_TRUCK
from ..model.clock import Span
from ..model.trips import Trips
from ..stock.availability import LONGEST_SILENCE, Steps
from ..support.arrays import Bools, Ints
from ..support.columns import concatenated
from .changes import Cause, Changes
from .ledger import Ledger
from .moves import Moves

# A feed and a trip file may put one ride so many seconds apart, and a visit may last as long.
SLACK = 900
# Stray differences grow rare with their size far more quickly than crews' visits do.
STRAYS_FALL_BY = 2.5
# Where the readings show more than this share beyond a record of moves, the record is incomplete.
UNRECORDED_SHARE = 0.1


def reconciled(
    steps: Steps, is_thinned: Bools, trips: Trips, known: Moves, docks: Ints, period: Span
) -> Ledger:
    """The ledger that agrees with the readings. What the `known` moves leave open is found.

    A thinned reading tells only how its step began. `docks` are for stations that have no reading.
    """
    is_thinned, steps = is_thinned[steps.in_service], steps[steps.in_service]
    recorded = Ledger(period, 0 * docks, 0 * docks, trips, Changes.of(known))
    poll = _poll_seconds(steps)
    # A reading is surest in the middle of its step, away from the rides that began and ended it.
    checked = steps.start + np.maximum(steps.end - steps.start - poll, 0) // 2 * ~is_thinned
    unexplained = steps.bikes - recorded.at(steps.station, checked)[0]
    usable = steps.bikes + steps.free_docks

    is_first = np.diff(steps.station, prepend=-1) != 0
    bikes, docks = docks // 2, docks.copy()
    docks[steps.station[is_first]] = usable[is_first]
    bikes[steps.station[is_first]] = unexplained[is_first]
    held = np.where(is_thinned, steps.start, steps.end - poll).clip(steps.start)
    is_linked = np.roll(steps.end, 1) == steps.start
    since = np.where(is_linked, np.roll(held, 1), steps.start - 2).clip(period[0])
    gains = (np.diff(each, prepend=0) * ~is_first for each in (unexplained, usable))
    cause = np.where(is_linked, Cause.MOVE, Cause.OTHER)  # nobody saw what happened in a gap
    jumps = Changes((since + steps.start) // 2, steps.station, *gains, cause)

    # Until its first reading a station is not on the street, unless rides show that it is.
    opening = np.array([bikes.clip(0, docks), docks])
    seen, first_seen = steps.station[is_first], steps.start[is_first]
    opening[
        :, seen[(first_seen > period[0]) & (first_seen <= _first_rides(trips, len(docks))[seen])]
    ] = 0
    rest = (np.array([bikes, docks]) - opening)[:, seen]
    arrivals = Changes(
        (first_seen - 1).clip(period[0]), seen, *rest, np.full(len(seen), Cause.OTHER)
    )
    changes = concatenated([recorded.changes, *_by_cause(jumps), arrivals[rest.any(axis=0)]])
    return Ledger(period, *opening, trips, changes)


def with_unrecorded_moves(ledger: Ledger, known: Moves, days: Ints) -> tuple[Ledger, Changes]:
    """Settle which differences were crews' moves, and give those beside the ledger.

    `days` are the moments at which each day begins. On a day whose `known` moves explain nearly
    all, the crews made no others.
    """
    recorded = len(Changes.of(known))
    found = ledger.changes[recorded:]
    is_move = found.cause == Cause.MOVE
    day, size = np.searchsorted(days, found.at, "right"), np.abs(found.bikes)
    on_record = np.bincount(
        np.searchsorted(days, known.at, "right"), abs(known.bikes), len(days) + 1
    )
    fewest = np.where(on_record[day], FEWEST_BY_TRUCK, 1).clip(_fewest_by_crews(size[is_move]))
    is_visit = is_move & (size >= fewest)
    beyond = np.bincount(day, size * is_visit, len(days) + 1)
    is_visit &= (beyond > UNRECORDED_SHARE * on_record)[day]
    found = replace(found, cause=np.where(is_move & ~is_visit, Cause.OTHER, found.cause))
    changes = concatenated([ledger.changes[:recorded], found])
    return replace(ledger, changes=changes).within_bounds(), found[is_visit]


def _first_rides(trips: Trips, stations: int) -> Ints:
    first = np.full(stations + 1, np.iinfo(np.int64).max)  # the last cell takes NOWHERE
    np.minimum.at(first, np.r_[trips.origin, trips.destination], np.r_[trips.start, trips.end])
    return first[:-1]


def _poll_seconds(steps: Steps) -> int:
    """How often the feed was read. The shortest steps show it, even if only changes are kept."""
    whole = (steps.end - steps.start)[:-1][steps.end[:-1] == steps.start[1:]]
    return min(int(np.quantile(whole, 0.1)), LONGEST_SILENCE) if len(whole) else 0


def _by_cause(jumps: Changes) -> list[Changes]:
    """Part the differences into moves, and the bikes and docks that left or rejoined service."""
    # A bike that breaks takes its dock with it, and brings it back when it is mended.
    with_docks = np.clip(jumps.bikes, np.minimum(jumps.docks, 0), np.maximum(jumps.docks, 0))
    none = np.zeros(len(jumps), dtype=np.int64)
    is_seen = jumps.cause == Cause.MOVE
    parts = [
        _lasting(replace(jumps, bikes=jumps.bikes - with_docks, docks=none)[is_seen]),
        jumps[~is_seen & ((jumps.bikes != 0) | (jumps.docks != 0))],
    ]
    for has_bike, amount in ((1, with_docks), (0, jumps.docks - with_docks)):
        each = _lasting(replace(jumps, bikes=amount)[is_seen])
        cause = np.where(each.bikes > 0, Cause.UPKEEP, Cause.OTHER)
        parts.append(Changes(each.at, each.station, each.bikes * has_bike, each.bikes, cause))
    return parts


def _lasting(jumps: Changes) -> Changes:
    """Cancel the gains of bikes against the losses soon after, and join those of one visit."""
    jumps = jumps[jumps.bikes != 0]
    at, station, bikes = jumps.at.tolist(), jumps.station.tolist(), jumps.bikes.tolist()
    recent: list[int] = []
    for row in range(len(bikes)):
        recent = [n for n in recent if station[n] == station[row] and at[row] - at[n] <= SLACK]
        for earlier in recent:
            # The larger keeps its time, since the smaller is likelier to be a stray.
            smaller, larger = sorted((row, earlier), key=lambda n: abs(bikes[n]))
            bikes[larger], bikes[smaller] = bikes[larger] + bikes[smaller], 0
        recent = [n for n in (*recent, row) if bikes[n]]
    jumps = replace(jumps, bikes=np.array(bikes, dtype=np.int64))
    return jumps[jumps.bikes != 0]


def _fewest_by_crews(sizes: Ints) -> int:
    """The smallest difference that is likelier a visit than a ride which is not on record."""
    counts = np.bincount(sizes, minlength=FEWEST_BY_TRUCK + 1)
    size = 1
    while size < FEWEST_BY_TRUCK and counts[size] >= STRAYS_FALL_BY * counts[size + 1]:
        size += 1
    return size
