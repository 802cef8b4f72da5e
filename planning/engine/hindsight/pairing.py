"""Makes rides of rentals and returns that are known only apart."""

from dataclasses import dataclass

import numpy as np

from ..learning.demand.flows import DECAY_KM, SECONDS_AT_DOCKS, SECONDS_PER_KM
from ..model.network import great_circle_km
from ..model.trips import NOWHERE, Trips
from ..support.arrays import Floats, Ints
from ..support.columns import Columns, concatenated

SHORTEST_RIDE, LONGEST_RIDE = 60, 4 * 3600
SPREAD = 0.4  # the scale of the log-logistic law of a ride's time, about that of the direct way
RETURNS_AT_ONCE = 32
IMPOSSIBLE = 1e6  # a cost


@dataclass(frozen=True, eq=False)
class Ends(Columns):
    """A table of rentals, or of returns."""

    station: Ints
    at: Ints


def paired(
    rentals: Ends, returns: Ends, lat: Floats, lon: Floats, random: np.random.Generator
) -> Trips:
    """Give each return one of the bikes that are out, the likelier if distance and time fit.

    The rides are in order of start. One whose other end is not found has NOWHERE for it.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and requests do without

    rentals, returns = (ends[np.argsort(ends.at, kind="stable")] for ends in (rentals, returns))
    km = great_circle_km(lat[:, None], lon[:, None], lat, lon)
    pull = np.exp(-km / DECAY_KM)
    # The returns are given, so only the choice that each origin's riders had needs weighing.
    choice = pull @ (np.bincount(returns.station, minlength=len(lat)) + 1)
    remoteness = (km / DECAY_KM + np.log(choice)).astype(np.float32)  # [destination, origin]
    direct = np.log(SECONDS_AT_DOCKS + SECONDS_PER_KM * km, dtype=np.float32)
    usual = SECONDS_AT_DOCKS + SECONDS_PER_KM * DECAY_KM

    rental_of = np.full(len(returns), -1)
    is_out = np.ones(len(rentals), dtype=bool)
    for first in range(0, len(returns), RETURNS_AT_ONCE):
        back = returns[first : first + RETURNS_AT_ONCE]
        since, until = np.searchsorted(rentals.at, [back.at[0] - LONGEST_RIDE, back.at[-1]])
        out = since + np.flatnonzero(is_out[since:until])
        seconds = (back.at[:, None] - rentals.at[out]).astype(np.float32)
        is_possible = (seconds >= SHORTEST_RIDE) & (seconds <= LONGEST_RIDE)
        seconds, origin = np.maximum(seconds, SHORTEST_RIDE), rentals.station[out]
        off = np.abs(np.log(seconds) - direct[back.station][:, origin]) / SPREAD
        # The cost is minus the log of the hazard: the ride's density, given that it has lasted.
        cost = remoteness[back.station][:, origin] + off + 2 * np.log1p(np.exp(-off))
        cost += np.log(seconds / (1 + (seconds / usual) ** (1 / SPREAD)))
        # With Gumbel noise, the cheapest choice is a draw in proportion to the hazards.
        cost += np.log(random.standard_exponential(cost.shape, dtype=np.float32) + 1e-30)
        rows, columns = linear_sum_assignment(np.where(is_possible, cost, IMPOSSIBLE))
        found = is_possible[rows, columns]
        rental_of[first + rows[found]] = out[columns[found]]
        is_out[out[columns[found]]] = False

    is_paired = rental_of >= 0
    began, ended = rentals[rental_of[is_paired]], returns[is_paired]
    gone, came, seconds = rentals[is_out], returns[~is_paired], round(usual)
    trips = concatenated(
        [
            Trips(began.at, ended.at, began.station, ended.station),
            Trips(gone.at, gone.at + seconds, gone.station, np.full(len(gone), NOWHERE)),
            Trips(came.at - seconds, came.at, np.full(len(came), NOWHERE), came.station),
        ]
    )
    return trips[np.argsort(trips.start, kind="stable")]
