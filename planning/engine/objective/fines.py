"""Turns a contract into prices that the search can weigh station by station.

A breach needs a whole cluster to be out, and to have stayed so for the minutes allowed. So an
hour in which one station is empty is priced at the fines that it would complete, times the chance
that the others have been empty for that long too, and that no rider has brought it a bike since.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..model.clock import SLOT_SECONDS
from ..model.conditions import Fines
from ..model.contract import Clause, Side
from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..stock.chain.outages import outage_chances
from ..stock.chain.transitions import STEP_SECONDS, Transitions, transitions_for
from ..support.arrays import Floats, Ints

# A stop is credited with so many of the rules' hours. After them a replan would have sent a truck.
HOURS_CREDITED = 2


@dataclass(frozen=True)
class FineAvoided:
    money: float
    rule: int  # the one that most of it is owed under


def priced(problem: Problem, in_force: Plan | None = None) -> Problem:
    """The problem with the fines that its contract sets on its present stock and rates."""
    if problem.contract is None:
        return problem
    horizon = _Horizon(problem, problem.parameters.outage_floor, problem.parameters.rider_spread)
    prices = np.zeros((len(Side), len(problem.network), horizon.slots))
    for _, of_clause in horizon.prices(list(in_force.stops()) if in_force else []):
        prices[:, :, horizon.first :] += of_clause
    return replace(problem, fines=Fines(*prices))


def fines_avoided(problem: Problem, plan: Plan) -> list[FineAvoided | None]:
    """The fines that each of a plan's stops avoids: those to expect if it alone were left out."""
    stops = list(plan.stops())
    if problem.contract is None or not stops:
        return [None] * len(stops)
    horizon = _Horizon(problem, floor=1e-6, spread=1)  # the rates as they are, with no allowance
    stations = np.array([stop.station for stop in stops])
    own = horizon.moves(stops)
    all_moves = np.equal.outer(stations, stations) @ own
    spared = horizon.chances(stations, all_moves - own) - horizon.chances(stations, all_moves)
    rules, prices = zip(*horizon.prices(), strict=True)
    hours = np.diff(horizon.edges) / 3600 * np.any(prices, axis=(0, 1, 2))
    before = hours.cumsum() - hours
    credited = hours * (before < before[horizon.steps_of(stops), None] + HOURS_CREDITED)
    hours_spared = spared[..., 1:] * credited
    by_rule = np.array([(price[:, stations] * hours_spared).sum(axis=(0, 2)) for price in prices])
    return [
        FineAvoided(float(money.sum()), rules[money.argmax()].rule) if money.sum() > 0 else None
        for money in by_rule.T
    ]


class _Horizon:
    """The time from now to the end of tomorrow's rates, in steps that end on the half hours."""

    def __init__(self, problem: Problem, floor: float, spread: float) -> None:
        self.problem, self.floor, self.spread = problem, floor, spread
        rates = np.array([problem.demand.rentals, problem.demand.returns])
        if problem.tomorrow:
            rates = np.concatenate([rates, [problem.tomorrow.rentals, problem.tomorrow.returns]], 2)
        self.rates, self.slots = rates, rates.shape[2]
        self.first = min(problem.now // SLOT_SECONDS, self.slots - 1)
        self.edges = np.arange(self.first, self.slots + 1) * SLOT_SECONDS
        self.edges[0] = min(problem.now, self.edges[1] - 1)
        self.rentals, self.returns = rates[..., self.first :] * np.diff(self.edges) / SLOT_SECONDS

    def steps_of(self, stops: Sequence[Stop]) -> Ints:
        return np.searchsorted(self.edges[1:-1], [stop.arrival for stop in stops], "right")

    def moves(self, stops: Sequence[Stop]) -> Floats:
        """The bikes that each stop leaves, as [stop, step]."""
        moves = np.zeros((len(stops), len(self.edges) - 1))
        moves[np.arange(len(stops)), self.steps_of(stops)] = [-stop.load_change for stop in stops]
        return moves

    def prices(self, stops: Sequence[Stop] = ()) -> Iterator[tuple[Clause, Floats]]:
        """Yield each clause with its price of an hour's outage, as [side, station, step]."""
        assert self.problem.contract
        count, floor = len(self.problem.network), self.floor
        chances = self.chances(np.arange(count))
        if stops:
            moves = np.zeros((count, len(self.edges) - 1))
            np.add.at(moves, [stop.station for stop in stops], self.moves(stops))
            trust = self.problem.parameters.trust_in_plan
            chances += trust * (self.chances(np.arange(count), moves) - chances)
        is_out = floor + (1 - floor) * chances
        for clause in self.problem.contract.clauses:
            members = _membership(clause, count)
            for_long = np.log(self._out_for(clause.allowed, is_out))
            breaches = np.array([members.T @ np.exp(members @ side) for side in for_long])
            yield clause, clause.cost_per_hour * self._fined(clause) * breaches / is_out[..., 1:]

    def chances(self, stations: Ints, moves: Floats | None = None) -> Floats:
        """The chances of being out, as [side, row, edge], with trucks' `moves` by [row, step]."""
        problem, docks = self.problem, self.problem.network.docks
        if moves is None:
            moves = np.zeros((len(stations), len(self.edges) - 1))
        step, whole = int(self.edges[0]) // STEP_SECONDS, moves.astype(np.int64)
        chances = outage_chances(self._transitions, docks, problem.stock, step, stations, whole)
        in_service = (docks[stations] > 0) & ~np.isin(stations, list(problem.closed))
        return chances * in_service[:, None]

    @cached_property
    def _transitions(self) -> Transitions:
        # Riders who come in groups spread the stock as more riders, in both directions, would.
        rates = self.rates * (np.arange(self.slots) >= self.first)
        rates += (self.spread - 1) * rates.mean(axis=0)
        return transitions_for(self.problem.network.docks.astype(np.int64), *rates)

    def _out_for(self, seconds: int, is_out: Floats) -> Floats:
        """The chance that at a step's end a station has been out for so long without a break."""
        assert self.problem.contract
        since, floor = self.edges[1:] - seconds, self.floor
        was_out = self._at(since, is_out)
        if self.problem.contract.out_since is not None:
            too_late = self.problem.contract.out_since[:, None] > since
            was_out = np.where(too_late & (since < self.edges[0]), floor, was_out)
        relief = np.array([self.returns, self.rentals]).cumsum(axis=2)
        relief = np.concatenate([np.zeros_like(relief[..., :1]), relief], axis=2)
        undisturbed = np.exp((self._at(since, relief) - relief[..., 1:]) / self.spread)
        return np.clip(was_out * undisturbed, 1e-12, is_out[..., 1:])

    def _at(self, seconds: Ints, by_edge: Floats) -> Floats:
        position = np.interp(seconds, self.edges, np.arange(len(self.edges)))
        before, share = position.astype(int), position % 1
        after = np.minimum(before + 1, len(self.edges) - 1)
        return by_edge[..., before] * (1 - share) + by_edge[..., after] * share

    def _fined(self, clause: Clause) -> Floats:
        """The share of each step in which an outage can have lasted too long."""
        seconds = np.zeros(len(self.edges) - 1)
        for start, end in clause.hours:
            seconds += np.diff(np.clip(self.edges, min(start + clause.allowed, end), end))
        return seconds / np.diff(self.edges)


def _membership(clause: Clause, stations: int) -> csr_array:
    """A matrix [cluster, station] with a one for each member."""
    members = [member for cluster in clause.clusters.values() for member in cluster]
    starts = np.cumsum([0, *map(len, clause.clusters.values())])
    return csr_array((np.ones(len(members)), members, starts), (len(starts) - 1, stations))
