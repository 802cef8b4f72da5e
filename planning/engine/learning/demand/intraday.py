"""Adjusts the rest of a day's demand to how the day has gone so far."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.clock import SLOT_SECONDS, ServiceDay
from ...model.demand import Demand, Flows
from ...model.trips import NOWHERE, Trips
from ...support.arrays import Floats, Ints
from ...support.columns import concatenated
from .changes import hidden_pairs
from .history import RENTALS, RETURNS

# Half-lives are in half hours. The whole city's pace of the last minutes (a shower, say)
# holds for a while, and then gives way to part of the pace of the last hours.
PACE_NOW_HALF_LIFE, PACE_TODAY_HALF_LIFE, PACE_FADES_IN = 0.7, 6, 2.5
PACE_TODAY_HOLDS = 0.6
PACE_PRIOR_RIDES = 20
# Riders come back: a station with more returns than expected has more rentals later, and the
# reverse. Some do so soon, and others by the end of the day.
ECHO_SOON, ECHO_FADES_IN, ECHO_PRIOR_RIDES = 0.35, 3, 10
ECHO_BY_NIGHT, SPENT_BY_NIGHT = 0.15, 0.1
LONGEST_RIDE_SECONDS = 3 * 3600
LIKE_START_SLOTS = 3  # a ride under way goes where those that start this near in time go
# Where a ride under way will end is a guess, and the pace already tells part of the story.
TRUST_IN_RIDES_UNDER_WAY = 0.4


@dataclass(frozen=True, eq=False)
class DaySoFar:
    """The rentals and returns that have been seen before `now`, on the service day's clock."""

    now: int
    counts: Floats  # [RENTALS or RETURNS, station, half hour]
    # The origins and starts of the rides under way; None where only counts are known.
    riding: tuple[Ints, Ints] | None = None

    @classmethod
    def from_trips(cls, trips: Trips, day: ServiceDay, now: int, stations: int) -> "DaySoFar":
        """Count recorded trips. The end of a ride that is still under way at `now` is ignored."""
        started = trips.starting_between(day.start_epoch, day.start_epoch + min(now, day.seconds))
        start, end = started.start - day.start_epoch, started.end - day.start_epoch
        origin, destination = started.origin, started.destination
        docked, ended = origin != NOWHERE, end < min(now, day.seconds)
        returned = ended & (destination != NOWHERE)
        counts = np.zeros((2, stations, day.slots))
        np.add.at(counts[RENTALS], (origin[docked], start[docked] // SLOT_SECONDS), 1)
        np.add.at(counts[RETURNS], (destination[returned], end[returned] // SLOT_SECONDS), 1)
        return cls(now, counts, (origin[docked & ~ended], start[docked & ~ended]))

    @classmethod
    def from_stock_changes(
        cls, demand: Demand, now: int, step: int, changes: Floats, put_off: Floats | None = None
    ) -> "DaySoFar":
        """Count riders by their net effect on each station in each `step` seconds of service.

        Where a change is NaN, and after the last, riders are taken to have done as expected.
        `put_off` is the share in each step who found only the other kind of bike, and left.
        """
        counts = _rates(demand) * _share_before(now, demand)
        station, tick = np.nonzero(~np.isnan(changes))
        change, slot = changes[station, tick], tick * step // SLOT_SECONDS
        cells, cell = np.unique(station * counts.shape[2] + slot, return_inverse=True)
        usual = _rates(demand).reshape(2, -1)[:, cells] * step / SLOT_SECONDS
        surprise = np.maximum([-change, change], 0) + (hidden_pairs(usual) - usual)[:, cell]
        if put_off is not None:
            lost, brought = put_off[station, tick] * usual[RENTALS, cell], usual[RETURNS, cell]
            lost_share = np.bincount(tick, lost) / np.maximum(np.bincount(tick, brought), 1e-9)
            surprise += [lost, brought * np.minimum(lost_share, 1)[tick]]
        for end in (RENTALS, RETURNS):
            counts[end].flat[cells] += np.bincount(cell, surprise[end], len(cells))
        return cls(now, np.maximum(counts, 0))


def adjust_to_day(demand: Demand, so_far: DaySoFar) -> Demand:
    """Rates from `so_far.now` on, following today's pace and counting the bikes on the road."""
    past = _share_before(so_far.now, demand)
    if not past.any() or past.min() == 1:
        return demand
    usual = _rates(demand)
    factor = _pace(usual * past, so_far) * _echo(usual, past, so_far)
    factor[..., past == 1] = 1
    rentals, returns = usual * factor

    # The usual returns include rides begun by now; those really under way take their place.
    flows, ahead = demand.flows, np.maximum(1 - past, 1e-9)
    usually_riding, really_riding = TRUST_IN_RIDES_UNDER_WAY * _under_way(demand, so_far)
    returns = np.maximum(returns - usually_riding * factor[RETURNS] / ahead, 0)
    arriving = really_riding / ahead
    scale = np.where(flows.origin == NOWHERE, 1, factor[RENTALS, flows.origin, flows.slot])
    flows = _with_arrivals(
        replace(flows, rate=flows.rate * scale), arriving / TRUST_IN_RIDES_UNDER_WAY
    )
    return Demand(rentals, returns + arriving, flows)


def _rates(demand: Demand) -> Floats:
    return np.stack([demand.rentals, demand.returns])


def _share_before(now: int, demand: Demand) -> Floats:
    return np.clip(now / SLOT_SECONDS - np.arange(demand.rentals.shape[1]), 0, 1)


def _fading(so_far: DaySoFar, half_life: float) -> Floats:
    """A weight for each half hour: 1 for the present one, and less the further from it."""
    middles = np.arange(so_far.counts.shape[2]) + 0.5
    return 0.5 ** (np.maximum(np.abs(middles - so_far.now / SLOT_SECONDS) - 0.5, 0) / half_life)


def _pace(expected: Floats, so_far: DaySoFar) -> Floats:
    """The factor on each half hour to come, from the whole city's rides against the usual."""

    def lately(half_life: float) -> float:
        weights = _fading(so_far, half_life)
        seen, usual = (np.sum(counts @ weights) for counts in (so_far.counts, expected))
        return float((seen + PACE_PRIOR_RIDES) / (usual + PACE_PRIOR_RIDES))

    later = 1 + PACE_TODAY_HOLDS * (lately(PACE_TODAY_HALF_LIFE) - 1)
    return later + (lately(PACE_NOW_HALF_LIFE) - later) * _fading(so_far, PACE_FADES_IN)


def _echo(usual: Floats, past: Floats, so_far: DaySoFar) -> Floats:
    """Each station's own factor, from how far its riders differ from the city's pace."""
    expected = usual * past
    expected *= (so_far.counts.sum(axis=(0, 1)) + 5) / (expected.sum(axis=(0, 1)) + 5)
    surprise = so_far.counts - expected
    lately = _fading(so_far, PACE_TODAY_HALF_LIFE)
    soon = (surprise @ lately / (expected @ lately + ECHO_PRIOR_RIDES))[::-1, :, None]
    total = surprise.sum(axis=2)
    by_night = (ECHO_BY_NIGHT * total[::-1] - SPENT_BY_NIGHT * total) / (usual @ (1 - past) + 3)
    factor = 1 + ECHO_SOON * soon * _fading(so_far, ECHO_FADES_IN) + by_night[:, :, None]
    return np.clip(factor, 0.3, 3)


def _under_way(demand: Demand, so_far: DaySoFar) -> Floats:
    """Returns still to come from rides begun by now: as usual, and as today's rentals say."""
    flows, now = demand.flows, so_far.now
    stations, slots = demand.rentals.shape
    usual, real = np.zeros((2, stations + 1, slots + 1))  # the last cells take what is lost
    for slot in range(max(now - LONGEST_RIDE_SECONDS, 0) // SLOT_SECONDS, -(-now // SLOT_SECONDS)):
        begins, ends = slot * SLOT_SECONDS, min((slot + 1) * SLOT_SECONDS, now)
        alike = (np.abs(flows.slot - slot) <= LIKE_START_SLOTS) & (flows.origin != NOWHERE)
        rows = np.flatnonzero(alike & (flows.seconds > now - ends))
        origin, seconds = flows.origin[rows], flows.seconds[rows]
        # Of rides that start evenly from `begins` to `ends`, those after `first` are still out.
        first = np.maximum(now - seconds, begins)
        still_out = flows.rate[rows] * (ends - first) / SLOT_SECONDS
        arrival = np.minimum(((first + ends) // 2 + seconds) // SLOT_SECONDS, slots)
        cell = flows.destination[rows], arrival
        np.add.at(usual, cell, still_out * (flows.slot[rows] == slot))
        in_flows = np.bincount(origin, still_out, stations).astype(float)
        np.add.at(real, cell, still_out * _riders_per_flow(demand, so_far, slot, in_flows)[origin])
    return np.stack([usual, real])[:, :-1, :-1]


def _riders_per_flow(demand: Demand, so_far: DaySoFar, slot: int, still_out: Floats) -> Floats:
    """The factor, for each origin, that scales the usual flows to today's rides from the slot."""
    if so_far.riding is not None:
        origin, start = so_far.riding
        riding = np.bincount(origin[start // SLOT_SECONDS == slot], minlength=len(still_out))
        return riding / np.maximum(still_out, 1e-9)
    alike = np.abs(np.arange(demand.rentals.shape[1]) - slot) <= LIKE_START_SLOTS
    begun = demand.rentals @ alike * _share_before(so_far.now, demand)[slot]
    return so_far.counts[RENTALS, :, slot] / np.maximum(begun, 1e-9)


def _with_arrivals(flows: Flows, arriving: Floats) -> Flows:
    """Add the bikes on the road to the flows as rides from nowhere, so sampled days have them."""
    station, slot = np.nonzero(arriving)
    nowhere, at_once = np.full_like(slot, NOWHERE), np.zeros_like(slot)
    return concatenated([flows, Flows(slot, nowhere, station, at_once, arriving[station, slot])])
