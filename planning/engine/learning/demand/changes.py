"""Estimates rentals and returns from the changes of stock that status readings show.

Two things make that hard. Trucks change the stock too, and nobody may have said when. And a rental
and a return between two readings cancel.
"""

from dataclasses import dataclass

import numpy as np

from ...model.clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ...support.arrays import Floats, Ints
from .calendar import SLOTS_A_DAY, IsDayOff, as_date, wall_seconds
from .history import RENTALS, RETURNS
from .pooling import smoothed
from .records import Riders, StockChanges

# A truck's work spans several readings, so changes one way that end this near each other are one.
BURST_SECONDS = 330
FEWEST_BY_TRUCK, USUAL_BY_TRUCK = 3, 8  # bikes at a visit
PARTIES = 0.33  # p of the log-series law of riders' parties: one in six has two or more
VISITS_ELSEWHERE = 1  # the weight of other stations' visits, beside a station's own
ROUNDS = 5
MOST_HIDDEN_PAIRS = 12


def riders_in(
    changes: StockChanges, day: ServiceDay, stations: int, is_day_off: IsDayOff
) -> Riders:
    if not len(changes):
        return Riders.none()
    return riders_and_trucks(changes, day, stations, is_day_off)[0]


def riders_and_trucks(
    changes: StockChanges, day: ServiceDay, stations: int, is_day_off: IsDayOff
) -> tuple[Riders, Ints, Floats]:
    """The riders behind the changes, each change's burst, and each burst's chance of a truck."""
    at = (changes.start + changes.end) // 2
    cells = _Cells.of(changes, wall_seconds(at, day), stations, is_day_off)
    share, burst, by_truck = _riders_share(changes, cells)
    seen = np.abs(changes.bikes) * share
    counts = np.tile(seen * _hidden_per_seen(changes, cells, seen), (2, 1))
    counts[cells.end, np.arange(len(changes))] += seen
    return Riders(changes.station, at, counts), burst, by_truck


def hidden_pairs(means: Floats) -> Floats:
    """How many rentals and returns are expected to cancel, where `means` of each are expected."""
    from scipy.special import gammainc  # slow to import, and requests do without

    # E[min(X, Y)] is the sum of P(X >= k) P(Y >= k), and a Poisson tail is a gamma integral.
    pairs = np.zeros(means.shape[1])
    likely = np.arange(len(pairs))
    for count in range(1, MOST_HIDDEN_PAIRS + 1):
        chance = gammainc(count, means[:, likely]).prod(axis=0)
        pairs[likely] += chance
        likely = likely[chance > 1e-3]
    return pairs


@dataclass(frozen=True, eq=False)
class _Cells:
    """Where each change falls in a table of [RENTALS or RETURNS, kind of day, station, slot]."""

    end: Ints
    kind: Ints
    station: Ints
    slot: Ints
    day: Ints  # numbered from 0
    kinds: Ints  # of each day
    stations: int

    @classmethod
    def of(cls, changes: StockChanges, wall: Ints, stations: int, is_off: IsDayOff) -> "_Cells":
        dates, day = np.unique(wall // DAY_SECONDS, return_inverse=True)
        kinds = np.array([is_off(as_date(date)) for date in dates], dtype=np.int64)
        end = np.where(changes.bikes < 0, RENTALS, RETURNS)
        slot = wall % DAY_SECONDS // SLOT_SECONDS
        return cls(end, kinds[day], changes.station, slot, day, kinds, stations)

    @property
    def index(self) -> tuple[Ints, ...]:
        return self.end, self.kind, self.station, self.slot

    def daily_means(self, amounts: Floats) -> Floats:
        shape = (2, 2, self.stations, SLOTS_A_DAY)
        sums = np.bincount(np.ravel_multi_index(self.index, shape), amounts, np.prod(shape))
        days = np.maximum(np.bincount(self.kinds, minlength=2), 1)
        return smoothed(sums.reshape(shape) / days[:, None, None], 2)

    def city_level(self, amounts: Floats) -> Floats:
        """The ratio of the whole city's riders to the usual, in the hour of each change."""
        hour = self.day * 24 + self.slot // 2
        city = np.bincount(hour, amounts, len(self.kinds) * 24).reshape(-1, 24)
        is_like = np.equal.outer(self.kinds, self.kinds)
        usual = is_like @ city / is_like.sum(axis=1, keepdims=True)
        return ((city + 10) / (usual + 10)).ravel()[hour]


def _riders_share(changes: StockChanges, cells: _Cells) -> tuple[Floats, Ints, Floats]:
    """The riders' share of each change, its burst, and each burst's chance of a truck.

    They are found by expectation-maximisation over riders and trucks.

    A burst is a truck's if it is too large for the riders of that place and hour, the more so
    where trucks often come for that purpose. Each round learns both from the last one's verdicts.
    """
    burst, first, last = _bursts(changes)
    bikes = np.abs(changes.bikes)
    size = np.bincount(burst, bikes).astype(float)
    seconds = changes.end[last] - changes.start[first]
    riders, by_truck = np.minimum(bikes, FEWEST_BY_TRUCK) * 1.0, (size >= 2 * FEWEST_BY_TRUCK) * 1.0
    for _ in range(ROUNDS):
        rate = (cells.daily_means(riders)[cells.index] + 0.01) * cells.city_level(riders)
        expected = rate[first] * seconds / SLOT_SECONDS
        excess = np.maximum(size - expected, 0) * (size >= FEWEST_BY_TRUCK)
        truck = _visits_a_second(cells, first, by_truck) * seconds * _chance_of_load(excess)
        by_truck = truck / np.maximum(np.add(truck, _chance_of_riders(size, expected)), 1e-300)
        riders = bikes * (1 - by_truck * excess / size)[burst]
    return riders / bikes, burst, by_truck


def _bursts(changes: StockChanges) -> tuple[Ints, Ints, Ints]:
    """The burst that each change belongs to, and each burst's first and last change."""
    continues = (
        (np.diff(changes.station) == 0)
        & (np.diff(np.sign(changes.bikes)) == 0)
        & (np.diff(changes.end) <= BURST_SECONDS)
    )
    begins = np.append(True, ~continues)
    return begins.cumsum() - 1, np.flatnonzero(begins), np.flatnonzero(np.append(~continues, True))


def _visits_a_second(cells: _Cells, first: Ints, by_truck: Floats) -> Floats:
    """How often trucks come to each burst's station, for that purpose and at that time of day."""
    errand, two_hours = cells.station[first] * 2 + cells.end[first], cells.slot[first] // 4
    visits = np.bincount(errand, by_truck, 2 * cells.stations)
    visits = (visits + VISITS_ELSEWHERE * visits.mean() + 0.01) / (1 + VISITS_ELSEWHERE)
    by_time = np.bincount(two_hours, by_truck, SLOTS_A_DAY // 4) + 1
    return visits[errand] * (by_time / by_time.mean())[two_hours] / len(cells.kinds) / DAY_SECONDS


def _chance_of_load(bikes: Floats) -> Floats:
    """The likelihood that a truck moves so many bikes: a gamma density of shape 2."""
    scale = USUAL_BY_TRUCK / 2
    return bikes / scale**2 * np.exp(-bikes / scale)


def _chance_of_riders(count: Floats, expected: Floats) -> Floats:
    """The chance of so many riders: negative binomial, as parties come by a Poisson process."""
    from scipy.special import gammaln

    shape = expected * (1 - PARTIES) / PARTIES
    ways = gammaln(count + shape) - gammaln(shape) - gammaln(count + 1)
    return np.exp(ways + shape * np.log(1 - PARTIES) + count * np.log(PARTIES))


def _hidden_per_seen(changes: StockChanges, cells: _Cells, seen: Floats) -> Floats:
    """The pairs that cancelled, for each rider seen. True rates are the seen and the hidden."""
    rates = cells.daily_means(seen)
    step = cells.daily_means(seen * (changes.end - changes.start)).sum(axis=0) / SLOT_SECONDS
    total = np.maximum(rates.sum(axis=0), 1e-9)
    seen_in_step = (rates * step / total).reshape(2, -1)
    hidden = np.zeros(seen_in_step.shape[1])
    for _ in range(2 * ROUNDS):
        hidden = hidden_pairs(seen_in_step + hidden)
    per_seen = hidden / np.maximum(seen_in_step.sum(axis=0), 1e-9)
    return per_seen.reshape(total.shape)[cells.index[1:]]
