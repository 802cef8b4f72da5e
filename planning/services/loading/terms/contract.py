"""The stored contract and status readings, in the engine's terms."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.clock import ServiceDay, Span, joined
from planning.engine.model.contract import (
    ABSENT,
    Clause,
    Clusters,
    Contract,
    Side,
    Spells,
    clusters_of,
    sides_of,
    spells_of,
)
from planning.engine.model.problem import Problem
from planning.engine.support.arrays import Floats
from stations.bike_kinds import KINDS_UNKNOWN
from stations.geography import Position
from stations.models import ContractRule, Station, System

from ..day import PlanningDay
from ..demand.rows import has_riders
from ..demand.status import UNKNOWN
from ..stations.readings import load_steps

# A rule's hours may begin the day before, and a plan looks into the day after.
DAYS_AROUND = range(-2, 4)


def with_contract(day: PlanningDay) -> PlanningDay:
    clauses = load_clauses(day.system, day.stations, day.problem.day)
    notes = []
    if not day.problem.kinds and any(clause.kind for clause in clauses):
        clauses = [clause for clause in clauses if not clause.kind]
        notes = [f"The contract's rules for one kind of bike are left out. {KINDS_UNKNOWN}"]
    return with_rider_weights(day.changed(*notes, contract=Contract(clauses) if clauses else None))


def with_rider_weights(day: PlanningDay) -> PlanningDay:
    return day.changed(rider_weights=_weights(day.system, day.stations))


def with_outages_so_far(problem: Problem, system: System, stations: Sequence[Station]) -> Problem:
    """Tell the contract since when each station has been empty, full or without a kind."""
    if problem.contract is None:
        return problem
    now, stock, clauses = problem.now, problem.stock, problem.contract.clauses
    kinds = {clause.kind for clause in clauses if clause.kind and problem.kinds}
    is_out = (stock == 0) | (stock == problem.network.docks)
    for kind in kinds:
        is_out |= problem.stock_of(kind) == 0
    lately = now - max(clause.allowed for clause in clauses), now + 1
    out = np.flatnonzero(is_out).tolist()
    spells = load_spells(system, stations, problem.day, lately, out, kinds)

    def since(kind: BikeKind | None) -> Floats:
        starts = np.full(len(stations), float(now))
        for side in sides_of(kind):
            for station, (*_, (start, end)) in spells.get(side, {}).items():
                if end > now:
                    starts[station] = start
        return starts

    absent_since = np.array([*map(since, BikeKind)]) if kinds else None
    return replace(problem, contract=Contract(clauses, since(None), absent_since))


def load_clauses(system: System, stations: Sequence[Station], day: ServiceDay) -> list[Clause]:
    rules = list(system.contract_rules.all())
    in_use = tuple(n for n, each in enumerate(stations) if has_riders(each) and not each.closed)
    places = tuple((station.lat or 0, station.lon or 0) for station in stations)

    def clause(rule: ContractRule) -> Clause:
        nearest = 1 if rule.kind == ContractRule.Kind.PAIR else rule.min_neighbours
        clusters = _clusters(places, in_use, rule.radius_m, nearest)
        if rule.group:
            clusters = {n: each for n, each in clusters.items() if stations[n].is_in(rule.group)}
        allowed, kind = rule.allowed_minutes * 60, kind_of(rule)
        return Clause(rule.pk, clusters, _hours(rule, day), allowed, rule.cost_per_hour, kind)

    return list(map(clause, rules))


def kind_of(rule: ContractRule) -> BikeKind | None:
    return BikeKind(rule.bike_kind) if rule.bike_kind else None


def load_spells(
    system: System,
    stations: Sequence[Station],
    day: ServiceDay,
    period: Span,
    only: Sequence[int],
    kinds: Collection[BikeKind | None] = (),
) -> dict[Side, Spells]:
    """When some of the stations stood empty, full, and without these kinds, during the period.

    A reading that does not count e-bikes is no outage of either kind.
    """
    steps = load_steps(system, [stations[n] for n in only], *map(day.moment, period))
    station = np.array(only, dtype=np.int64)[steps.station]
    start, end = steps.start - day.start_epoch, steps.end - day.start_epoch
    is_out = {Side.EMPTY: steps.empty, Side.FULL: steps.full}
    for kind in filter(None, kinds):
        count = steps.ebikes if kind is BikeKind.ELECTRIC else steps.bikes - steps.ebikes
        is_out[ABSENT[kind]] = steps.in_service & (steps.ebikes != UNKNOWN) & (count <= 0)
    return {side: spells_of(station, start, end, chosen) for side, chosen in is_out.items()}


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
