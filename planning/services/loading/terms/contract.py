"""The stored contract and status readings, in the engine's terms."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from planning.engine.model.clock import ServiceDay, Span, joined
from planning.engine.model.contract import (
    Clause,
    Clusters,
    Contract,
    Side,
    Spells,
    clusters_of,
    spells_of,
)
from planning.engine.model.problem import Problem
from planning.engine.support.arrays import Floats
from stations.geography import Position
from stations.models import ContractRule, Station, System

from ..day import PlanningDay
from ..demand.rows import has_riders
from ..stations.readings import load_steps

# A rule's hours may begin the day before, and a plan looks into the day after.
DAYS_AROUND = range(-2, 4)


def with_contract(day: PlanningDay) -> PlanningDay:
    clauses = load_clauses(day.system, day.stations, day.problem.day)
    contract = Contract(clauses) if clauses else None
    return day.changed(contract=contract, rider_weights=_weights(day.system, day.stations))


def with_outages_so_far(problem: Problem, system: System, stations: Sequence[Station]) -> Problem:
    """Tell the contract since when each station has been empty or full."""
    if problem.contract is None:
        return problem
    now, stock = problem.now, problem.stock
    is_out = (stock == 0) | (stock == problem.network.docks)
    out = np.flatnonzero(is_out).tolist()
    since = np.full(len(stations), float(now))
    lately = now - max(clause.allowed for clause in problem.contract.clauses), now + 1
    for spells in load_spells(system, stations, problem.day, lately, out).values():
        for station, (*_, (start, end)) in spells.items():
            if end > now:
                since[station] = start
    return replace(problem, contract=replace(problem.contract, out_since=since))


def load_clauses(system: System, stations: Sequence[Station], day: ServiceDay) -> list[Clause]:
    rules = list(system.contract_rules.all())
    in_use = tuple(n for n, each in enumerate(stations) if has_riders(each) and not each.closed)
    places = tuple((station.lat or 0, station.lon or 0) for station in stations)

    def clause(rule: ContractRule) -> Clause:
        nearest = 1 if rule.kind == ContractRule.Kind.PAIR else rule.min_neighbours
        clusters = _clusters(places, in_use, rule.radius_m, nearest)
        if rule.group:
            clusters = {n: each for n, each in clusters.items() if stations[n].is_in(rule.group)}
        allowed = rule.allowed_minutes * 60
        return Clause(rule.pk, clusters, _hours(rule, day), allowed, rule.cost_per_hour)

    return list(map(clause, rules))


def load_spells(
    system: System, stations: Sequence[Station], day: ServiceDay, period: Span, only: Sequence[int]
) -> dict[Side, Spells]:
    """When some of the stations stood empty, and full, during the period."""
    steps = load_steps(system, [stations[n] for n in only], *map(day.moment, period))
    station = np.array(only, dtype=np.int64)[steps.station]
    start, end = steps.start - day.start_epoch, steps.end - day.start_epoch
    return {
        Side.EMPTY: spells_of(station, start, end, steps.empty),
        Side.FULL: spells_of(station, start, end, steps.full),
    }


@lru_cache(maxsize=16)
def _clusters(
    places: tuple[Position, ...], in_use: tuple[int, ...], radius_m: int, nearest: int
) -> Clusters:
    """Each station's cluster, cached because the board asks at every refresh."""
    lat, lon = np.reshape(places, (-1, 2)).T
    return clusters_of(lat, lon, in_use, radius_m, nearest)


def _hours(rule: ContractRule, day: ServiceDay) -> list[Span]:
    """The spans in which a rule applies. Hours past midnight belong to the day they begin on."""
    overnight = rule.ends <= rule.starts
    return joined(
        (day.at(rule.starts, later), day.at(rule.ends, later + overnight))
        for later in DAYS_AROUND
        if str((day.date + dt.timedelta(later)).isoweekday()) in rule.weekdays
    )


def _weights(system: System, stations: Sequence[Station]) -> Floats | None:
    weights = {each.group.casefold(): each.rider_weight for each in system.group_priorities.all()}
    return np.array([weights.get(s.group.casefold(), 1.0) for s in stations]) if weights else None
