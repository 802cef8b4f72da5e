"""The flows between stations are recent rides, weighted so that they add up to the rates."""

import numpy as np

from ...model.clock import DAY_SECONDS, SLOT_SECONDS
from ...model.demand import Flows
from ...model.network import great_circle_km
from ...model.trips import NOWHERE
from ...support.arrays import Floats, Ints
from ...support.columns import concatenated
from .history import RENTALS, RETURNS, PastRides

MOST_RIDES = 600_000  # beyond this, days that weigh less are left out
RETURN_SLOTS = 2  # returns are matched by the hour, since rides straddle half hours
FITTING_ROUNDS = 12

DECAY_KM = 1.2  # a destination's pull falls by a factor of e over this distance
RIDES_A_HALF_HOUR, MOST_SAMPLED = 8, 300_000  # from each station; from all of them in a day
SECONDS_AT_DOCKS, SECONDS_PER_KM = 180, 400  # as the crow flies


def fit_flows(rides: PastRides, day_weights: Floats, rates: Floats, wall_slots: Ints) -> Flows:
    """Flows whose rentals are exactly those of `rates`, and whose returns are close to theirs."""
    rides = _heaviest_days(rides, day_weights)
    rides, weight = _with_stand_ins(rides, day_weights[rides.day], rates[RENTALS])
    ends_nowhere = np.append(rates[RETURNS].sum(axis=1) == 0, True)[rides.destination]
    destination = np.where(ends_nowhere, NOWHERE, rides.destination)
    slot = rides.time // SLOT_SECONDS
    hour = (rides.time + rides.seconds) % DAY_SECONDS // (SLOT_SECONDS * RETURN_SLOTS)
    hourly_returns = rates[RETURNS].reshape(len(rates[RETURNS]), -1, RETURN_SLOTS).sum(axis=2)
    margins = [(hourly_returns, destination, hour), (rates[RENTALS], rides.origin, slot)]
    rate = _fit_to_margins(weight, margins)

    rate[(rides.origin == NOWHERE) & ends_nowhere] = 0
    by_slot = [np.flatnonzero((slot == wall_slot) & (rate > 0)) for wall_slot in wall_slots]
    rows = np.concatenate(by_slot)
    day_slot = np.repeat(np.arange(len(by_slot), dtype=np.int32), list(map(len, by_slot)))
    return Flows(day_slot, rides.origin[rows], destination[rows], rides.seconds[rows], rate[rows])


def gravity_rides(rates: Floats, lat: Floats, lon: Floats) -> PastRides:
    """A fixed sample of rides, for a history without trips. Busy and near ends are likelier."""
    random = np.random.default_rng(0)
    pull = rates[RETURNS].sum(axis=1) + 1e-9
    each = int(np.clip(MOST_SAMPLED // rates[RENTALS].size, 1, RIDES_A_HALF_HOUR))
    slots = np.repeat(np.arange(rates.shape[2]), each)
    parts = []
    for origin in range(len(lat)):
        km = great_circle_km(lat[origin], lon[origin], lat, lon)
        chance = pull * np.exp(-km / DECAY_KM)
        destination = random.choice(len(lat), len(slots), p=chance / chance.sum())
        time = slots * SLOT_SECONDS + random.integers(SLOT_SECONDS, size=len(slots))
        seconds = SECONDS_AT_DOCKS + SECONDS_PER_KM * km[destination]
        parts.append([0 * slots, time, seconds, np.full_like(slots, origin), destination])
    return PastRides(*np.concatenate(parts, axis=1).astype(np.int32))


def _heaviest_days(rides: PastRides, day_weights: Floats) -> PastRides:
    order = np.argsort(-day_weights, kind="stable")
    sizes = np.bincount(rides.day, minlength=len(order))[order]
    kept = np.zeros(len(order), dtype=bool)
    kept[order] = sizes.cumsum() - sizes < MOST_RIDES
    return rides[(kept & (day_weights > day_weights.max() / 1000))[rides.day]]


def _with_stand_ins(rides: PastRides, weight: Floats, rentals: Floats) -> tuple[PastRides, Floats]:
    """Where rentals are expected but no ride began, borrow the station's ride nearest in time."""
    docked = np.flatnonzero(rides.origin != NOWHERE)
    unridden = rentals > 0
    unridden[rides.origin[docked], rides.time[docked] // SLOT_SECONDS] = False
    origin, slot = np.nonzero(unridden)
    time = slot * SLOT_SECONDS + SLOT_SECONDS // 2

    # Stations lie two days apart on this line, so a station's own rides are always the nearest.
    line = rides.origin.astype(np.int64) * 2 * DAY_SECONDS + rides.time
    order = np.argsort(line, kind="stable")
    midpoints = (line[order][1:] + line[order][:-1]) / 2
    nearest = rides[order[np.searchsorted(midpoints, origin * 2 * DAY_SECONDS + time)]]
    destination = np.where(nearest.origin == origin, nearest.destination, NOWHERE)
    return (
        concatenated([rides, PastRides(nearest.day, time, nearest.seconds, origin, destination)]),
        np.concatenate([weight / weight.sum() * rentals.sum(), rentals[unridden]]),
    )


def _fit_to_margins(weight: Floats, margins: list[tuple[Floats, Ints, Ints]]) -> Floats:
    """Fit the weights to the tables by iterative proportional fitting. The last is met exactly."""
    # Rides with no station at an end fall into a last cell, which is never scaled.
    cells = [
        np.where(station == NOWHERE, table.size, station * table.shape[1] + time)
        for table, station, time in margins
    ]
    for _ in range(FITTING_ROUNDS):
        for (table, _, _), cell in zip(margins, cells, strict=True):
            total = np.bincount(cell, weight, table.size + 1)[:-1]
            scale = np.maximum(table.ravel(), 1e-12) / np.where(total > 0, total, 1)
            weight = weight * np.append(scale, 1)[cell]
    return np.where(weight > 1e-9, weight, 0)
