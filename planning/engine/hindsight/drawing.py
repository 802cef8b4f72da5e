"""Draws rides that agree with the status readings, for days that have no trips."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..learning.demand.calendar import IsDayOff, wall_seconds
from ..learning.demand.changes import FEWEST_BY_TRUCK, riders_and_trucks
from ..learning.demand.history import RENTALS, RETURNS
from ..learning.demand.records import STATION_APART, Outages, Riders, StockChanges
from ..model.clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ..model.trips import NOWHERE, Trips
from ..support.arrays import Bools, Floats, Ints
from ..support.columns import concatenated
from .moves import Moves
from .pairing import LONGEST_RIDE, Ends, paired

LOG_MARGIN = 900  # seconds by which a logged move and the change that it made may lie apart
SLOWEST_HANDLING = 60  # seconds a bike, for a crew that is at work
LOAD_MEMORY = DAY_SECONDS  # bikes that trucks have kept so long went to a depot, or came from one
AROUND = 2 * SLOT_SECONDS  # a station's riders so long before and after a moment give its rates


@dataclass(frozen=True, eq=False)
class PossibleRides:
    """What a period's readings say of its rides. It is worked out once, and drawn from often."""

    changes: StockChanges  # less the known moves
    burst: Ints  # of each change
    by_truck: Floats  # the chance that a truck came, for each burst
    usual: Floats  # [RENTALS or RETURNS, change], the riders expected in so long a time
    hidden: Floats  # the pairs of a rental and a return that cancelled, around each change
    outages: Outages
    lat: Floats
    lon: Floats
    wanted: tuple[int, int]

    @classmethod
    def of(
        cls,
        changes: StockChanges,
        outages: Outages,
        known: Moves,
        day: ServiceDay,
        is_day_off: IsDayOff,
        lat: Floats,
        lon: Floats,
        wanted: tuple[int, int],
    ) -> "PossibleRides":
        """Learn from all the `changes`, which may begin weeks before the `wanted` period.

        On a date that has `known` moves, crews are taken to have made no others. Of the `day`,
        only the zone and the hour of opening count.
        """
        known = known[known.station != NOWHERE]
        changes = _without(changes, known)
        if not len(changes):
            nothing = np.zeros(0)
            usual = np.zeros((2, 0))
            return cls(changes, changes.bikes, nothing, usual, nothing, outages, lat, lon, wanted)
        riders, burst, by_truck = riders_and_trucks(changes, day, len(lat), is_day_off)
        dates, logged = (wall_seconds(at, day) // DAY_SECONDS for at in (changes.end, known.at))
        by_truck[burst[np.isin(dates, logged)]] = 0
        usual = _rates_around(riders) * (changes.end - changes.start)
        near = (changes.end > wanted[0] - LONGEST_RIDE) & (changes.start < wanted[1] + LONGEST_RIDE)
        facts = burst[near], by_truck, usual[:, near], riders.counts.min(axis=0)[near]
        return cls(changes[near], *facts, outages, lat, lon, wanted)

    def draw(self, random: np.random.Generator) -> Trips:
        """The rides that are under way at some time in the wanted period, in order of start."""
        if not len(self.changes):
            return Trips.none()
        spans, pairs = self._spans(random)
        trips = paired(*_ends(spans, pairs, self.outages, random), self.lat, self.lon, random)
        return trips[(trips.end >= self.wanted[0]) & (trips.start < self.wanted[1])]

    @cached_property
    def _is_core(self) -> Bools:
        """Which changes are a truck's if it came in their burst: the largest, and any quick one."""
        bikes, seconds = np.abs(self.changes.bikes), self.changes.end - self.changes.start
        is_core = (bikes >= FEWEST_BY_TRUCK) | (bikes * SLOWEST_HANDLING >= seconds)
        order = np.lexsort((-bikes, self.burst))
        is_core[order[np.diff(self.burst[order], prepend=-1) > 0]] = True
        return is_core

    def _truck_bursts(self, random: np.random.Generator) -> Bools:
        """Draw the bursts in which a truck came. Trucks drop off about what they have picked up.

        Drawn each by itself, they would add or remove enough bikes in a week to change the city.
        So the more bikes trucks have gathered lately, the likelier a drop-off, and the reverse.
        """
        count = len(self.by_truck)
        bikes = np.bincount(self.burst, self.changes.bikes * self._is_core, count)
        at = np.zeros(count, dtype=np.int64)
        at[self.burst] = self.changes.end
        bursts = np.flatnonzero((self.by_truck > 0) & (bikes != 0))
        bursts = bursts[np.argsort(at[bursts], kind="stable")]
        chance, bikes, at = self.by_truck[bursts].clip(max=1 - 1e-9), bikes[bursts], at[bursts]
        # The load of all trucks may vary by about as much as an hour's work makes it.
        variance = chance @ bikes**2 / (np.ptp(self.changes.end) / 3600 + 1)
        leanings = np.log(chance / (1 - chance)) + random.logistic(size=len(bursts))
        fadings = np.exp(-np.diff(at, prepend=at[:1]) / LOAD_MEMORY)
        came, load = np.zeros(count, dtype=bool), 0.0
        columns = (column.tolist() for column in (bursts, bikes, leanings, fadings))
        for burst, dropped, leaning, fading in zip(*columns, strict=True):
            load *= fading
            if leaning * variance + load * dropped > 0:
                came[burst], load = True, load - dropped
        return came

    def _spans(self, random: np.random.Generator) -> tuple[StockChanges, Ints]:
        """The riders' net change in each span between readings, and the pairs that cancelled."""
        changes = self.changes
        is_truck = self._truck_bursts(random)[self.burst] & self._is_core
        # Riders come as usual while a truck is there, and it moved whatever they leave unexplained.
        came = random.poisson(self.usual * is_truck)
        way = np.sign(changes.bikes)
        along = np.minimum((came[RETURNS] - came[RENTALS]) * way, np.abs(changes.bikes) - 1)
        seen = replace(changes, bikes=np.where(is_truck, along * way, changes.bikes))
        beside = np.repeat(np.arange(len(changes)), random.poisson(self.hidden))
        spans = concatenated([seen, _spans_near(changes, beside, random)])
        _, first, span = np.unique(
            spans.station * STATION_APART + spans.start, return_index=True, return_inverse=True
        )
        net = replace(spans[first], bikes=np.bincount(span, spans.bikes).astype(np.int64))
        return net, np.bincount(span[len(seen) :], minlength=len(first))


def _without(changes: StockChanges, known: Moves) -> StockChanges:
    """The changes less the known moves, each of which is taken from the nearest changes its way.

    What the readings do not show of a move, riders undid before the next reading.
    """
    if not len(changes) or not len(known):
        return changes
    step = int(np.median(changes.end - changes.start))
    known = known.between(changes.start.min(), changes.end.max())
    line = known.station * STATION_APART + known.at
    firsts = np.searchsorted(changes.station * STATION_APART + changes.end, line - LOG_MARGIN)
    lasts = np.searchsorted(changes.station * STATION_APART + changes.start, line + LOG_MARGIN)
    bikes, starts, ends = changes.bikes.tolist(), changes.start.tolist(), changes.end.tolist()
    unseen = []
    columns = known.station, known.at, known.bikes, firsts, lasts
    for station, at, moved, first, last in zip(*(c.tolist() for c in columns), strict=True):
        way, left = (1 if moved > 0 else -1), abs(moved)
        near = sorted((max(starts[n] - at, at + 1 - ends[n], 0), n) for n in range(first, last))
        during = next((n for apart, n in near if not apart), None)
        for apart, n in near:
            if apart and left < min(FEWEST_BY_TRUCK, abs(moved)):
                break
            taken = min(max(bikes[n] * way, 0), left)
            bikes[n], left = bikes[n] - way * taken, left - taken
        if during is not None:
            bikes[during] -= way * left
        elif 0 < left < abs(moved) or 0 < left < FEWEST_BY_TRUCK:  # else the feed missed it all
            until = min([at + step // 2 + 1, *(starts[n] for _, n in near if starts[n] > at)])
            unseen.append((station, at, until, -way * left))
    undone = StockChanges(*np.array(unseen, dtype=np.int64).reshape(-1, 4).T)
    rest = concatenated([replace(changes, bikes=np.array(bikes)), undone])
    rest = rest[rest.bikes != 0]
    return rest[np.lexsort((rest.end, rest.station))]


def _rates_around(riders: Riders) -> Floats:
    """The rentals and returns a second at each row's station around its time, apart from it."""
    line = riders.station * STATION_APART + riders.at
    first, last = np.searchsorted(line, [line - AROUND, line + AROUND])
    before = np.pad(riders.counts.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.maximum(before[:, last] - before[:, first] - riders.counts, 0) / (2 * AROUND)


def _spans_near(changes: StockChanges, rows: Ints, random: np.random.Generator) -> StockChanges:
    """Draw an interval between two readings near each of these changes, to hold a hidden pair."""
    station, step = changes.station[rows], changes.end[rows] - changes.start[rows]
    at = changes.end[rows] + random.integers(-SLOT_SECONDS, SLOT_SECONDS, len(rows))
    begins = changes.station * STATION_APART + changes.start
    after = np.searchsorted(begins, station * STATION_APART + at, side="right")
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(changes) - 1)
    # Beyond a station's first and last change, nothing shows that it was read.
    is_between = (changes.station[before] == changes.station[after]) & (before < after)
    before = np.where(is_between, before, rows)
    is_quiet = is_between & (at >= changes.end[before])
    start = np.where(is_quiet, at - (at - changes.end[before]) % step, changes.start[before])
    end = np.where(is_quiet, np.minimum(start + step, changes.start[after]), changes.end[before])
    return StockChanges(station, start, end, np.zeros_like(station))


def _ends(
    spans: StockChanges, pairs: Ints, outages: Outages, random: np.random.Generator
) -> tuple[Ends, Ends]:
    """The rentals and the returns, timed in an order that their stations could have served."""
    is_empty, is_full = (  # each at a span's start, and at its end
        np.array([out.include(spans.station, at + 1) for at in (spans.start, spans.end)])
        for out in (outages[outages.no_bikes], outages[outages.no_docks])
    )
    was_empty, was_full = is_empty[0] | is_empty[1], is_full[0] | is_full[1]
    pairs = pairs * ~(was_empty & was_full)
    # A turn is one rider, or a pair with nobody between them, so stock strays by one bike at most.
    span = np.repeat(np.arange(len(spans)), np.abs(spans.bikes) + pairs)
    is_pair = np.arange(len(span)) - np.searchsorted(span, span) < pairs[span]
    is_pair = is_pair[np.argsort(span + random.random(len(span)))]
    either = random.choice([-1, 1], len(span))
    leads = np.where(was_empty[span], 1, np.where(was_full[span], -1, either))
    turn = np.repeat(np.arange(len(span)), 1 + is_pair)
    way = np.where(is_pair, leads, np.sign(spans.bikes)[span])[turn]
    way = np.where(np.diff(turn, prepend=-1) == 0, -way, way)
    span = span[turn]
    share = np.sort(span + random.random(len(span))) - span
    # A net loss at a station that was empty came after a truck, and one that left it full before.
    leaving, coming = spans.bikes < 0, spans.bikes > 0
    are_late = leaving & is_empty[0] | coming & is_full[0]
    are_early = leaving & is_full[1] | coming & is_empty[1]
    share = np.where(are_late[span], 1, share * ~are_early[span])
    at = spans.start[span] + (share * (spans.end - spans.start - 1)[span]).round().astype(np.int64)
    ends = Ends(spans.station[span], at)
    return ends[way < 0], ends[way > 0]
