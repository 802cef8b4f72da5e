"""Learns how many riders take the other kind of bike where their own is absent.

If none do, rentals drop by the absent kind's share; if all do, they do not drop. What is counted
is how soon a station's stock next falls, which running out of bikes cannot distort. Where both
kinds are there, riders' choices also show how many do not mind at all.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...model.clock import SLOT_SECONDS, ServiceDay
from ...support.arrays import Floats, Ints
from ...support.columns import Columns, concatenated
from .calendar import SLOTS_A_DAY
from .choices import one_rider
from .history import RENTALS, RETURNS, History, WallTimes
from .offers import Offers
from .pooling import smoothed
from .wishes import FEWEST_CHOICES

DOUBT = 0.15  # the true share is as likely as not to lie so near the one that staff set
LEAST_ERROR = 0.08  # of what the drop in rentals says, since riders do not come independently
# So many seem to follow the mix even where none do, as they come back for the kind they brought.
COMING_BACK = 0.2
DAYS_WATCHED, ENOUGH_OFFERS = 28, 500_000  # older ones would add time, and no precision
SLOWEST_POLL = 900  # seconds; between slower ones the kinds on offer change unseen
# The fewest bikes in each class. A single bike is in none, since it cannot be of both kinds.
STOCK_CLASSES = (2, 3, 4, 6, 8, 11, 15)
TRIED = np.linspace(0, 1.25, 6)  # beyond 1, so that chance may err both ways
STEADINESS = 2.0 ** np.arange(8)  # gamma shapes, for how a station's day differs from its usual


@dataclass(frozen=True)
class Switching:
    share: float
    riders: int  # how many are thought to have found only the other kind, on the days watched


def learn_switching(
    setting: float,
    history: History,
    offers: Offers,
    shares: Floats,
    empty: Floats,
    unsuited: Floats,
    day: ServiceDay,
) -> Switching | None:
    """The likeliest share, given the setting and the feed; None if the feed cannot tell.

    The arrays are by [day, station, half hour]: the share of riders who want an e-bike, who find
    no bike, and who find only the other kind.
    """
    its_day = WallTimes.of(offers.start, day).day_among(history.dates)
    is_usable = (offers.poll_seconds <= SLOWEST_POLL) & (its_day >= 0)
    by_day = np.bincount(its_day[is_usable])
    later = by_day.sum() - by_day.cumsum()
    if not len(days := np.flatnonzero((by_day > 0) & (later < ENOUGH_OFFERS))[-DAYS_WATCHED:]):
        return None
    offers = offers[is_usable & (its_day >= days[0])]
    watched = _Watched.of(offers, history[days], shares[days], day)
    if not (watched.falls.any() and watched.unsuited.any()):
        return None

    def usual(end: int, serving: Floats) -> Floats:
        return _usual(history, end, serving, days).ravel()[watched.cell]

    is_open, poll = history.is_open[:, :, None], float(np.median(offers.poll_seconds))
    returns = usual(RETURNS, is_open * np.ones_like(empty))
    rentals = [usual(RENTALS, is_open - empty - (1 - share) * unsuited) for share in TRIED]
    fits = [watched.fit(TRIED[n], rates, returns, poll) for n, rates in enumerate(rentals)]
    share = _weighed(setting, fits, *_indifferent_share(offers))
    wishing = rentals[np.abs(TRIED - share).argmin()]
    return Switching(share, round(float(np.sum(wishing * watched.time * watched.unsuited))))


def _weighed(setting: float, fits: list[float], indifferent: float, error: float) -> float:
    """The median of the shares, each weighted by the setting and by both kinds of evidence."""
    from scipy.interpolate import CubicSpline  # slow to import, and requests do without

    shares, curve = np.linspace(0, 1, 101), CubicSpline(TRIED, fits)
    sharpness = max(-float(curve(shares[curve(shares).argmax()], 2)), 0)
    support = curve(shares) / (1 + sharpness * LEAST_ERROR**2)
    # Those who do not mind which kind they take are among those who accept the other.
    support -= (np.maximum(min(indifferent, 1) - shares, 0) / error) ** 2 / 2
    # A Cauchy prior, which holds against weak evidence and gives way to strong.
    weights = np.exp(support - support.max()) / (1 + ((shares - setting) / DOUBT) ** 2)
    return round(float(shares[np.searchsorted(weights.cumsum(), weights.sum() / 2)]), 2)


@dataclass(frozen=True, eq=False)
class _Watched(Columns):
    """A row for each half hour in which a station had some class of stock, and the same kinds."""

    cell: Ints  # in a table of [day watched, station, half hour]
    stock: Ints  # its class
    time: Floats  # as a share of the half hour
    falls: Ints  # how many polls showed fewer bikes than the one before
    unsuited: Floats  # the share of riders whose kind was absent

    @classmethod
    def of(cls, offers: Offers, history: History, shares: Floats, day: ServiceDay) -> "_Watched":
        """Sum up the offers. The history and the shares hold only the days watched."""
        is_usual = (history.is_open[:, :, None] & (history.filled < 1)).ravel()
        stocks = np.searchsorted(STOCK_CLASSES, offers.electric + offers.classic, "right") - 1
        states = (offers.choice > 0, 0), (offers.only_classic, 1), (offers.only_electric, 2)
        unsuited = np.stack([0 * shares, shares, 1 - shares]).reshape(3, -1)
        parts = []
        for stock, (is_in_state, state) in product(range(len(STOCK_CLASSES)), states):
            some = offers[is_in_state & (stocks == stock)]
            time = some.share_of_time(history.dates, shares.shape[1], day).ravel()
            cell = np.flatnonzero((time > 1e-3) & is_usual)
            falls = _falls(some, history, day)[cell]
            parts.append(
                cls(cell, np.full(len(cell), stock), time[cell], falls, unsuited[state, cell])
            )
        return concatenated(parts)

    def fit(self, switching: float, rentals: Floats, returns: Floats, poll: float) -> float:
        """The log-likelihood of the falls, if each station's day has a random level.

        Each class of stock has a factor of its own, since low stock goes with few rentals anyway.
        """
        from scipy.special import gammaln, xlogy

        rentals = rentals * (1 - (1 - switching) * self.unsuited)
        # A poll shows at most one fall, and none if as many bikes came back.
        rate = rentals / (1 + (rentals / 2 + returns) * poll / SLOT_SECONDS)
        station_day, classes = self.cell // SLOTS_A_DAY, len(STOCK_CLASSES)
        seen, expected = (
            np.bincount(
                station_day * classes + self.stock, counts, (station_day.max() + 1) * classes
            ).reshape(-1, classes)
            for counts in (self.falls, rate * self.time)
        )
        by_day, by_class = seen.sum(axis=1), seen.sum(axis=0)
        shape, levels = STEADINESS[:, None], np.ones((len(STEADINESS), len(seen)))
        for _ in range(15):
            factors = by_class / np.maximum(levels @ expected, 1e-9)
            totals = factors @ expected.T + shape
            levels = (by_day + shape) / totals
        days = gammaln(by_day + shape) - gammaln(shape) + xlogy(shape, shape)
        fits = (days - xlogy(by_day + shape, totals)).sum(axis=1) + xlogy(by_class, factors).sum(1)
        return float(fits.max() + xlogy(self.falls, rate).sum())


def _indifferent_share(offers: Offers) -> tuple[float, float]:
    """The share of riders who take whichever bike they come to, and its standard error.

    Their choices follow the mix on offer, which those who want one kind ignore. The mix is set
    against the station's own earlier ones, since a district that likes e-bikes also has more.
    """
    offers = offers[(offers.choice > 0) & (offers.electric_change + offers.classic_change < 0)]
    if len(offers) < FEWEST_CHOICES:
        return 0, np.inf
    offers = offers[np.lexsort((offers.start, offers.station))]
    took_electric = one_rider(-np.stack([offers.electric_change, offers.classic_change]))[0]
    weighted = offers.electric.astype(float)
    for _ in range(5):  # an e-bike may catch the eye more often than another
        chance = weighted / (weighted + offers.classic)
        weighted *= (took_electric.sum() + 1) / (chance.sum() + 1)
    first = np.searchsorted(offers.station, offers.station)
    earlier, sums = np.arange(len(offers)) - first, chance.cumsum() - chance
    unusual = (chance - (sums - sums[first]) / np.maximum(earlier, 1)) * (earlier > 0)
    unusual -= unusual.mean()
    if (spread := unusual @ chance) <= 1e-9:
        return 0, np.inf
    error = max(float(took_electric.std()), 0.1) * np.linalg.norm(unusual) / spread
    following = unusual @ took_electric / spread
    return float(following - COMING_BACK) / (1 - COMING_BACK), float(error) / (1 - COMING_BACK)


def _falls(offers: Offers, history: History, day: ServiceDay) -> Ints:
    """How many spells ended with fewer bikes, by cell."""
    fell = offers[offers.electric_change + offers.classic_change < 0]
    ends, shape = WallTimes.of(fell.end - 1, day), history.filled.shape
    index = np.stack([ends.day_among(history.dates), fell.station, ends.time // SLOT_SECONDS])
    cells = np.ravel_multi_index(tuple(index[:, index[0] >= 0]), shape)
    return np.bincount(cells, minlength=np.prod(shape))


def _usual(history: History, end: int, serving: Floats, days: Ints) -> Floats:
    """The rates to expect on each of these days if no rider is turned away, from the other days.

    A day's own riders must stay out of its rates, since it is they who use up a kind.
    """
    counts, rates = history.counts[:, end], []
    totals = [
        [table[history.is_off == is_off].sum(axis=0) for table in (counts, serving)]
        for is_off in (False, True)
    ]
    all_days = np.sum(totals, axis=(0, 3))
    for day in days:
        like_counts, like_time = totals[int(history.is_off[day])]
        city = smoothed(counts[day].sum(axis=0), 1) + 0.1
        own = counts[day].sum(axis=1), serving[day].sum(axis=1)
        riders, time = np.maximum(all_days - own, 0)
        level = (riders + 1) / (time + time.mean() / (riders.mean() + 1) + 1)
        rough = np.outer(level, city / city.mean())  # which weighs as much as one more day
        rate = smoothed(np.maximum(like_counts - counts[day], 0), 1) + rough
        rate /= smoothed(np.maximum(like_time - serving[day], 0), 1) + 1
        rates.append(rate * city / (smoothed((rate * serving[day]).sum(axis=0), 1) + 0.1))
    return np.array(rates, dtype=np.float32)
