"""Finds what changed the stations beside their riders, as the readings less the trips."""

from collections.abc import Sequence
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
from .moves import UNNAMED, Moves

# A feed and a trip file may put one ride so many seconds apart, and a visit may last as long.
SLACK = 900
# Stray differences grow rare with their size far more quickly than crews' visits do.
STRAYS_FALL_BY = 2.5
# Where the readings show more than this share beyond a record of moves, the record is incomplete.
UNRECORDED_SHARE = 0.1
RIDES_UNHEARD = 3  # so many rentals without a reading of any station show that the feed was silent


def reconciled(
    steps: Steps, is_thinned: Bools, trips: Trips, known: Moves, docks: Ints, days: Sequence[Span]
) -> tuple[Ledger, Moves]:
    """The ledger that agrees with the readings, and the moves that they show beyond the `known`.

    A thinned reading tells only how its step began. `docks` are for stations that have no reading.
    """
    heard = np.unique(steps.start)
    is_thinned, steps = is_thinned[steps.in_service], steps[steps.in_service]
    period, poll = (days[0][0], days[-1][1]), _poll_seconds(steps)
    recorded = Ledger(period, 0 * docks, 0 * docks, trips, Changes.of(known))
    # A reading is surest at the middle poll of its step, away from the rides that begin and end it.
    checked = steps.start + (steps.end - steps.start) // poll // 2 * poll * ~is_thinned
    checked = _before_silences(checked, heard, trips)
    beside_rides = steps.bikes - recorded.at(steps.station, checked)[0]
    counts = np.array([beside_rides, steps.bikes + steps.free_docks])

    is_first = np.diff(steps.station, prepend=-1) != 0
    # A stale count that is only repeated shows nothing, whatever rides there were.
    is_repeat = steps.is_stale & ~is_first & (np.diff(steps.bikes, prepend=0) == 0)
    counts = counts[:, np.maximum.accumulate(np.arange(len(steps)) * ~is_repeat)]
    is_linked = np.roll(steps.end, 1) == steps.start  # else nobody saw what happened in between
    held = np.where(is_thinned, steps.start, steps.end - poll).clip(steps.start)
    at = np.where(is_linked, (np.roll(held, 1) + steps.start) // 2, steps.start - 1)
    cause = np.where(is_linked, Cause.MOVE, Cause.OTHER)
    bikes_gained, docks_gained = np.diff(counts, prepend=0)
    jumps = Changes(at, steps.station, bikes_gained, docks_gained, cause)[~is_first]
    found = _with_visits_settled(_by_cause(jumps), known, days)

    opening, arrivals = _opening(steps[is_first], counts[:, is_first], trips, docks, period[0])
    changes = concatenated([recorded.changes, found, arrivals])
    visits = found.caused_by(Cause.MOVE)
    moves = Moves(visits.at, visits.station, visits.bikes, np.full(len(visits), UNNAMED))
    return Ledger(period, opening[0], opening[1], trips, changes).within_bounds(), moves


def _before_silences(moments: Ints, heard: Ints, trips: Trips) -> Ints:
    """Take each moment in a silence of the feed back to when it was last `heard`."""
    last = heard[np.searchsorted(heard, moments, "right") - 1]
    until_then, until_now = np.searchsorted(np.sort(trips.start), [last, moments])
    return np.where(until_now - until_then >= RIDES_UNHEARD, last, moments)


def _opening(
    firsts: Steps, counts: Ints, trips: Trips, docks: Ints, start: int
) -> tuple[Ints, Changes]:
    """The bikes and docks at the start, and what a late first reading adds to them."""
    opening = np.array([docks // 2, docks])
    # Until its first reading a station is not on the street, unless rides show that it is.
    first_ride = _first_rides(trips, len(docks))[firsts.station]
    is_there = (firsts.start == start) | (first_ride < firsts.start)
    opening[:, firsts.station] = counts.clip(0, counts[1]) * is_there
    bikes, docks = counts - opening[:, firsts.station]
    at, cause = (firsts.start - 1).clip(start), np.full(len(firsts), Cause.OTHER)
    return opening, Changes(at, firsts.station, bikes, docks, cause)[(bikes != 0) | (docks != 0)]


def _with_visits_settled(found: Changes, known: Moves, days: Sequence[Span]) -> Changes:
    """Keep as moves only the differences that crews are likely to have made.

    On a day whose `known` moves explain nearly all, the crews made no others.
    """
    starts = [start for start, _ in days[1:]]

    def by_day(at: Ints, bikes: Ints) -> Ints:
        return np.bincount(np.searchsorted(starts, at, "right"), np.abs(bikes), len(days))

    day, on_record = np.searchsorted(starts, found.at, "right"), by_day(known.at, known.bikes)
    is_move, size = found.cause == Cause.MOVE, np.abs(found.bikes)
    fewest = np.where(on_record[day], FEWEST_BY_TRUCK, _fewest_by_crews(size[is_move]))
    is_visit = is_move & (size >= fewest)
    is_visit &= (by_day(found.at, size * is_visit) > UNRECORDED_SHARE * on_record)[day]
    return replace(found, cause=np.where(is_move & ~is_visit, Cause.OTHER, found.cause))


def _first_rides(trips: Trips, stations: int) -> Ints:
    first = np.full(stations + 1, np.iinfo(np.int64).max)  # the last cell takes NOWHERE
    np.minimum.at(first, np.r_[trips.origin, trips.destination], np.r_[trips.start, trips.end])
    return first[:-1]


def _poll_seconds(steps: Steps) -> int:
    """How often the feed was read. The shortest steps show it, even if only changes are kept."""
    whole = (steps.end - steps.start)[:-1][steps.end[:-1] == steps.start[1:]]
    return min(int(np.quantile(whole, 0.1)), LONGEST_SILENCE) if len(whole) else 1


def _by_cause(jumps: Changes) -> Changes:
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
    return concatenated(parts)


def _lasting(jumps: Changes) -> Changes:
    """Add up a station's differences that lie close together, so that passing ones cancel."""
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
