"""The objective is written out three times: for a label, in `window.lift`, and in `terms`.

Here the search revises one window at a time. The change that the label and `lift` predict must be
the one that `terms` then finds, but for these things that the search leaves out on purpose:

- It rounds times to steps of five minutes. So `terms` is given the rounded times too.
- It prices later stops as they stand. That is exact unless a change comes back round, as when a
  truck returns to a station, or unless it alters their upkeep. Such revisions are passed over.
- It does not foresee how the other stops' chances of being idle, or short of a kind, change. That
  part is taken off. A revision that changes where their handovers of a kind end is passed over.
- A label prices the flat bikes that a stop docks apart from the bikes that it then moves.

What is left is the rounding of float32, which has seven digits, in costs to go of up to a few
hundred failures: at most 0.00003 in 5,000 revisions. The smallest weight, a bike's, is 0.002.
"""

from collections import Counter
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pytest
from scipy.cluster.hierarchy import DisjointSet

from planning.engine.model.cargo import Cargo, cargoes
from planning.engine.model.checker import violations
from planning.engine.model.conditions import Kinds, Shutdown
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.tasks import UPKEEP_TASKS
from planning.engine.objective import stability
from planning.engine.objective.terms import Terms, for_planning, terms
from planning.engine.search import worker as workers
from planning.engine.search.driving import Driving
from planning.engine.search.gains import way_of
from planning.engine.search.revising import LABELLED, NEW, OLD
from planning.engine.search.stop_costs import SAME_STOP_STEPS, StopCosts
from planning.engine.search.teams import Team, whole_fleet
from planning.engine.stock.chain.passes import fill_risks
from planning.engine.stock.chain.sweeps import step_of
from planning.engine.stock.chain.transitions import STEP_SECONDS

from ..problems import troubled_problem

TOLERANCE = 0.0005  # failures
ALWAYS_ACCEPT = 1e12  # as a temperature
PROBLEMS, REVISIONS = 40, 25


def replan(seed, has_kinds=False, next_door_m=0):
    """A troubled problem with promises, stops that were just made, and a closure to riders."""
    problem, random = troubled_problem(seed, 40), np.random.default_rng([seed, 2])
    count, now, end = len(problem.network), problem.now // STEP_SECONDS, problem.day.seconds

    def stops(how_many, first_step, last_step):
        stations = random.permutation(count)[:how_many].tolist()
        times = np.sort(random.integers(first_step, last_step, how_many)) * STEP_SECONDS
        return tuple(map(Stop.moving, stations, times.tolist(), random.integers(-5, 6, how_many)))

    last = step_of(end) + 1
    trucks = tuple(replace(truck, promised=stops(20, now, last)) for truck in problem.trucks)
    # Low penalties, so that plans pay them; and every promise counts in full.
    weights = problem.parameters._replace(stranding_cost=0.3, undoing_cost=0.15)
    weights = weights._replace(later_change_share=1, soon_seconds=end)
    problem = replace(
        problem,
        now=now * STEP_SECONDS,
        trucks=trucks,
        done=stops(count // 2, now - 10, now) + stops(count // 2, now - 10, now),
        shutdowns=(Shutdown(range(0, count, 4), *sorted(random.integers(end, size=2).tolist())),),
        parameters=weights,
        rules=replace(problem.rules, next_door_m=next_door_m),
    )
    return for_planning(with_kinds_and_chargers(problem, random) if has_kinds else problem)


def with_kinds_and_chargers(problem, random):
    def loaded(truck):
        room = Cargo.of(truck).room(truck)
        electric, flat = random.integers([truck.load + 1, min(room, 4) + 1]).tolist()
        return replace(truck, electric_load=electric, flat_load=flat)

    shares = random.random((2, *problem.demand.rentals.shape))
    return replace(
        problem,
        trucks=tuple(map(loaded, problem.trucks)),
        kinds=Kinds(random.integers(problem.stock + 1), *shares, 0.3, 1.5),
        chargers=frozenset(range(1, len(problem.network), 3)),
    )


class Scored(NamedTuple):
    plan: Plan
    terms: Terms
    risk: dict[Stop, float]  # the cost of moving no bike, and of a shortage of a kind
    reach: dict[Stop, np.ndarray]  # of the handover of each kind


class Revision(NamedTuple):
    seed: int
    source: str  # of the prediction
    error: float
    changes: Terms


def scored(worker, routes):
    worker.take(routes)
    chains = worker.chains
    plan, stops = chains.plan(routes), chains.stops
    rows = range(chains.sentinels, chains.sentinels + plan.stop_count)
    times = iter((stops.table["step"][rows] * STEP_SECONDS).tolist())
    rounded = Plan(tuple(tuple(stop.at(next(times)) for stop in route) for route in plan.routes))
    risks = np.zeros((len(rows), 2))
    fill_risks(stops, np.array(rows, dtype=np.int64), risks)
    risk = {
        stop: worker.problem.parameters.idle_cost * idle * (not stop.has_upkeep) + shortage
        for stop, (idle, shortage) in zip(plan.stops(), risks.tolist(), strict=True)
        if stop.bikes
    }
    reach = dict(zip(plan.stops(), stops.table["reach"][rows], strict=True))
    return Scored(plan, terms(chains, rounded), risk, reach)


def give_first_targets(worker, rows, opens):
    """Give new stops the targets that their labels had, which `place` has since improved."""
    table, gains = worker.chains.stops.table, worker._gains
    for row in rows:
        stop, opens = table[row], max(opens, table[table[rows[0]]["previous"]]["departure"])
        candidate = gains.station.tolist().index(stop["station"])
        cell = step_of(stop["arrival"]) - step_of(opens)
        stop["target"] = gains.target[candidate, cell, way_of(stop["change"])]


def comes_back_round(old, new, opens):
    """Whether bikes move in a loop of trucks and stations, in the two plans from `opens` on."""
    links = Counter()
    for plan in (old, new):
        routes = enumerate(plan.routes)
        late = [(n, s) for n, route in routes for s in route if s.arrival > opens - STEP_SECONDS]
        links |= Counter((f"truck {n}", s.station) for n, s in late if s.bikes or s.dropoff_flat)
    groups = DisjointSet(chain(*links))
    return not all(groups.merge(*link) for link in links.elements())


def lacks_cargo(problem, plan):
    """Whether a truck lacks the supplies or the room for some upkeep, which then is not done."""
    for truck, route in zip(problem.trucks, plan.routes, strict=True):
        for stop, cargo in zip(
            route, [Cargo.of(truck), *cargoes(problem, truck, route)], strict=False
        ):
            possible = cargo.fitted(problem, truck, stop)
            if any(getattr(stop, task.key) > getattr(possible, task.key) for task in UPKEEP_TASKS):
                return True
    return False


def has_mixed_later_rivals(plan, n, kept):
    """Whether a window's stop shares a backlog with later work that is taken for one like it."""
    for own in set(plan.routes[n]) - kept:
        there = (stop for stop in plan.stops() if stop.station == own.station and stop.has_upkeep)
        later = [stop for stop in there if stop.arrival > own.arrival]
        is_mixed = any(s.swap for s in (own, *later)) and any(s.pickup_flat for s in (own, *later))
        if len(later) > 1 or (later and is_mixed):
            return True
    return False


def revisions(seed, spoil=lambda tables: tables, has_kinds=False, next_door_m=0):
    """Build a plan from random windows, and yield each that the search should predict exactly."""
    problem, random = replan(seed, has_kinds, next_door_m), np.random.default_rng(seed)
    worker = workers.Worker(problem, spoil(Driving.of(problem)), spoil(StopCosts.of(problem)), 10)
    routes, end = worker.chains.records(problem.idle_plan()), problem.day.seconds
    for _ in range(REVISIONS):
        n, opens = int(random.integers(len(routes))), int(random.integers(problem.now, end))
        old, costs = scored(worker, routes), worker.last_costs
        costs[:] = np.inf
        team = Team(np.array([n]), problem.admits_trucks)
        list(worker.sweep(team, (opens, end), 1, ALWAYS_ACCEPT, random))
        if np.isinf(costs).any():  # there was no time for a window, or no way through it
            continue
        routes, rows = worker.routes(), worker.chains.laid_rows()
        rows = rows[rows >= worker.chains.sentinels + old.plan.stop_count]
        added = {worker.chains.stops.table["arrival"][row] for row in rows}
        give_first_targets(worker, rows, opens)
        by_label, by_lift = [scored(worker, each) for each in (worker.routes(), routes)]
        kept = {stop for stop in by_lift.plan.routes[n] if stop.arrival not in added}
        plans = old.plan, by_lift.plan
        is_inexact = any(
            lacks_cargo(problem, p) or has_mixed_later_rivals(p, n, kept) for p in plans
        )
        if is_inexact or comes_back_round(*plans, opens):
            continue
        for cost, new in ((LABELLED, by_label), (NEW, by_lift)):
            fresh = set(new.plan.routes[n]) - kept
            others = set(new.risk) - fresh
            if any(abs(new.reach[stop] - old.reach[stop]).max() > 1e-4 for stop in others):
                continue
            if cost == LABELLED and any(stop.bikes and stop.dropoff_flat for stop in fresh):
                continue
            riskier = sum(new.risk[stop] - old.risk[stop] for stop in others)
            changes = Terms(*np.subtract(new.terms, old.terms))
            error = costs[cost] - costs[OLD] - sum(changes) + riskier
            if new.plan != by_label.plan:  # targets that moved once may gain again as they are kept
                if has_kinds:  # or lose, by moving the ends of the window's later handovers
                    continue
                error = min(error, 0)
            yield Revision(seed, "lift" if cost == NEW else "label", error, changes)


@pytest.fixture(autouse=True)
def as_the_search_sees_it(monkeypatch):
    monkeypatch.setattr(workers, "JOINT_STRIDE", 0.0)  # or a sweep moves every target first
    monkeypatch.setattr(stability, "SAME_STOP_SECONDS", SAME_STOP_STEPS * STEP_SECONDS)


@pytest.mark.parametrize("has_kinds", [False, True], ids=["one kind", "two kinds and charging"])
def test_the_objective_changes_by_what_the_label_and_lift_predict(has_kinds):
    checked = [each for seed in range(PROBLEMS) for each in revisions(seed, has_kinds=has_kinds)]

    assert [each for each in checked if abs(each.error) > TOLERANCE] == []
    times_changed = (np.abs([each.changes for each in checked]) > 0.02).sum(axis=0)
    assert min(times_changed) >= 30


def test_lift_predicts_it_too_where_stations_are_next_door():
    """A label does not see that a stop undoes an earlier one of its own window, next door."""
    found = (each for seed in range(PROBLEMS // 2) for each in revisions(seed, next_door_m=500))
    checked = [each for each in found if each.source == "lift"]

    assert [each for each in checked if abs(each.error) > TOLERANCE] == []
    assert sum(abs(each.changes.penalties) > 0.1 for each in checked) >= 10


@pytest.mark.parametrize(
    "name",
    [
        *("cost", "stop_cost", "task_cost", "task_worth", "cargo_price", "first_promise"),
        *("bike_cost", "undoing_cost", "stranding_cost", "idle_cost", "low_battery_share"),
    ],
)
def test_a_term_that_the_search_gets_wrong_is_noticed(name):
    factor = 0 if name == "first_promise" else 2

    def spoil(tables):
        if name in tables._fields:
            return tables._replace(**{name: factor * getattr(tables, name)})
        if "weights" in tables._fields and name in tables.weights._fields:
            return tables._replace(weights=spoil(tables.weights))
        return tables

    checked = (revision for seed in range(PROBLEMS) for revision in revisions(seed, spoil))

    assert any(abs(revision.error) > TOLERANCE for revision in checked)


@pytest.mark.parametrize("seed", range(20))
def test_a_window_leaves_the_room_that_later_stops_need(seed):
    problem = replan(seed, has_kinds=seed % 2)
    problem = replace(problem, trucks=tuple(replace(truck, fixed=()) for truck in problem.trucks))
    worker = workers.Worker(problem, Driving.of(problem), StopCosts.of(problem), 0)
    worker.take(worker.chains.records(problem.idle_plan()))
    day, random = (problem.now, problem.day.seconds), np.random.default_rng(seed)

    for _ in range(3):
        list(worker.sweep(whole_fleet(problem), day, 1000, 0.0, random))

    assert violations(problem, worker.chains.plan(worker.routes())) == []
