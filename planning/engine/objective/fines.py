"""Turns a contract into prices that the search can weigh station by station.

A breach needs a whole cluster to be out, and to have stayed so for the minutes allowed. So an
hour in which one station is empty is priced at the fines that it would complete, times the chance
that the others have been empty for that long too, and that no rider has brought it a bike since.
A rule that names a kind of bike is priced in the same way, on a chain of that kind alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..model.bike_kinds import BikeKind
from ..model.clock import SLOT_SECONDS
from ..model.conditions import Fines
from ..model.contract import Clause, sides_of
from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..stock.chain.outages import outage_chances
from ..stock.chain.transitions import Transitions, transitions_for
from ..support.arrays import Floats, Ints
from .horizon import Horizon, trusted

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
    horizon, weights = Horizon(problem), problem.parameters
    stops = list(in_force.stops()) if in_force else []

    def prices(kind: BikeKind | None) -> Floats:
        table = np.zeros((len(sides_of(kind)), len(problem.network), horizon.slots))
        if kind in _kinds_fined(problem):
            risk = _Risk(horizon, kind, weights.outage_floor, weights.rider_spread)
            for _, of_clause in risk.prices(stops):
                table[:, :, horizon.first :] += of_clause
        return table

    empty, full = prices(None)
    absent = np.concatenate([*map(prices, BikeKind)]) if any(_kinds_fined(problem)) else None
    return replace(problem, fines=Fines(empty, full, absent))


def fines_avoided(problem: Problem, plan: Plan) -> list[FineAvoided | None]:
    """The fines that each of a plan's stops avoids: those to expect if it alone were left out."""
    stops = list(plan.stops())
    if not (stops and _kinds_fined(problem)):
        return [None] * len(stops)
    horizon = Horizon(problem)
    # The rates as they are, with no allowance.
    risks = (_Risk(horizon, kind, floor=1e-6, spread=1) for kind in _kinds_fined(problem))
    rules, by_rule = zip(*(each for risk in risks for each in risk.avoided(stops)), strict=True)
    return [
        FineAvoided(float(money.sum()), rules[money.argmax()].rule) if money.sum() > 0 else None
        for money in np.transpose(by_rule)
    ]


def _kinds_fined(problem: Problem) -> list[BikeKind | None]:
    """The kinds that rules name, if they are known. None stands for the rules that name none."""
    clauses = problem.contract.clauses if problem.contract else ()
    return list(dict.fromkeys(each.kind for each in clauses if problem.kinds or not each.kind))


class _Risk:
    """The outages to expect under the rules that name one kind of bike, or that name none."""

    def __init__(
        self, horizon: Horizon, kind: BikeKind | None, floor: float, spread: float
    ) -> None:
        self.horizon, self.kind, self.floor, self.spread = horizon, kind, floor, spread
        self.problem, self.edges = horizon.problem, horizon.edges
        assert self.problem.contract
        self.clauses = [each for each in self.problem.contract.clauses if each.kind == kind]
        self.out_since = self.problem.contract.since(kind)
        self.rates = self._rates_of(kind) if kind else horizon.rates

    def prices(self, stops: Sequence[Stop] = ()) -> Iterator[tuple[Clause, Floats]]:
        """Yield each clause with its price of an hour's outage, as [side, station, step]."""
        count, floor = len(self.problem.network), self.floor
        chances = self._chances(np.arange(count), self.horizon.moves_by_station())
        if stops:
            moves = self.horizon.moves_by_station(stops, self.kind)
            chances = trusted(self.problem, chances, self._chances(np.arange(count), moves))
        is_out = floor + (1 - floor) * chances
        for clause in self.clauses:
            members = _membership(clause, count)
            for_long = np.log(self._out_for(clause.allowed, is_out))
            breaches = np.array([members.T @ np.exp(members @ side) for side in for_long])
            yield clause, clause.cost_per_hour * self._fined(clause) * breaches / is_out[..., 1:]

    def avoided(self, stops: Sequence[Stop]) -> Iterator[tuple[Clause, Floats]]:
        """Yield each clause with the fines that each stop avoids under it."""
        stations = np.array([stop.station for stop in stops])
        own = self.horizon.moves(stops, self.kind)
        all_moves = np.equal.outer(stations, stations) @ own
        spared = self._chances(stations, all_moves - own) - self._chances(stations, all_moves)
        clauses, prices = zip(*self.prices(), strict=True)
        hours = np.diff(self.edges) / 3600 * np.any(prices, axis=(0, 1, 2))
        before = hours.cumsum() - hours
        credited = hours * (before < before[self.horizon.steps_of(stops), None] + HOURS_CREDITED)
        hours_spared = spared[..., 1:] * credited
        for clause, price in zip(clauses, prices, strict=True):
            yield clause, (price[:, stations] * hours_spared).sum(axis=(0, 2))

    def _chances(self, stations: Ints, moves: Floats) -> Floats:
        """The chances of being out, as [side, row, edge], with trucks' `moves` by [row, step]."""
        problem, docks = self.problem, self.problem.network.docks
        chances = self._swept(self._transitions, self.kind, stations, moves)
        in_service = (docks[stations] > 0) & ~np.isin(stations, list(problem.closed))
        return chances[: len(sides_of(self.kind))] * in_service[:, None]

    def _swept(
        self, transitions: Transitions, kind: BikeKind | None, stations: Ints, moves: Floats
    ) -> Floats:
        docks, stock = self.problem.network.docks, self.problem.stock_of(kind)
        step, whole = self.horizon.first_chain_step, moves.astype(np.int64)
        return outage_chances(transitions, docks, stock, step, stations, whole)

    @cached_property
    def _transitions(self) -> Transitions:
        return self._transitions_at(self.rates)

    def _transitions_at(self, rates: Floats) -> Transitions:
        # Riders who come in groups spread the stock as more riders, in both directions, would.
        spread = rates + (self.spread - 1) * rates.mean(axis=0)
        return transitions_for(self.problem.network.docks.astype(np.int64), *spread)

    def _rates_of(self, kind: BikeKind) -> Floats:
        """A kind's rates, with the riders who take it because their own kind is absent."""
        horizon, kinds = self.horizon, self.problem.kinds
        assert kinds
        rates, others = (
            horizon.rates * kinds.shares(each, horizon.slots) for each in (kind, kind.other)
        )
        stations, no_moves = np.arange(len(self.problem.network)), horizon.moves_by_station()
        is_absent, _ = self._swept(self._transitions_at(others), kind.other, stations, no_moves)
        rates[0] += kinds.switching * others[0] * horizon.by_half_hour(is_absent)
        return rates

    def _out_for(self, seconds: int, is_out: Floats) -> Floats:
        """The chance that at a step's end a station has been out for so long without a break."""
        since, floor = self.edges[1:] - seconds, self.floor
        was_out = self._at(since, is_out)
        if self.out_since is not None:
            too_late = self.out_since[:, None] > since
            was_out = np.where(too_late & (since < self.edges[0]), floor, was_out)
        riders = self.rates[..., self.horizon.first :] * np.diff(self.edges) / SLOT_SECONDS
        relief = riders[::-1][: len(is_out)].cumsum(axis=2)  # returns end an empty spell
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
