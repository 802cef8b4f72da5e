"""Stations in a line, 1 km apart, with two kinds of bike or with flat ones to charge."""

from dataclasses import replace

import numpy as np
import pytest

from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.conditions import Kinds, Upkeep
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Truck
from planning.engine.model.trips import NOWHERE
from planning.engine.objective.outlook import assess
from planning.engine.simulation.simulator import sampled_days, simulate

from ..problems import street_problem

A, B, C = range(3)
BUDGET = Budget(iterations=1500)
HOURS = 5


def with_kinds(problem, electric, wanting_ebikes, **fields):
    share = np.repeat(np.array(wanting_ebikes, dtype=float)[:, None], problem.day.slots, axis=1)
    return replace(problem, kinds=Kinds(np.array(electric), share, share, **fields))


def work(problem):
    return [(s.station, s.tasks, s.electric) for s in solve(problem, "search", BUDGET).plan.stops()]


def ebikes_left(plan, station):
    there = (stop for stop in plan.stops() if stop.station == station)
    return -sum(np.sign(stop.load_change) * stop.split.electric for stop in there)


def wrong_kinds(**fields):
    """A has 6 e-bikes and B 6 classic ones. Later, 6 riders at each want the other kind."""
    rides = [(slot, station, NOWHERE, 3) for slot in (8, 9) for station in (A, B)]
    problem = street_problem([14, 14], [6, 6], rides, hours=HOURS)
    return with_kinds(problem, [6, 0], [0, 1], **fields)


def test_two_stations_exchange_their_kinds():
    # Each has as many bikes as riders, half of whom would leave: 6 riders at $2, for a few stops.
    problem = wrong_kinds()
    plan = solve(problem, "search", Budget(iterations=6000)).plan

    assert ebikes_left(plan, B) == -ebikes_left(plan, A) == 6
    assert sum(stop.load_change for stop in plan.stops() if stop.station == A) == 0
    days = sampled_days(problem, 200, seed=0)
    before = np.mean([simulate(problem, day).failures for day in days])
    after = np.mean([simulate(problem, day, plan).failures for day in days])
    # Half of the riders leave at once, and 0.05 of the rest find no bike. With the right kind, only
    # the 0.96 who are expected to come after the sixth do.
    assert before == pytest.approx(2 * (3 + 0.05), abs=0.5)
    assert after == pytest.approx(2 * 0.96, abs=0.4)


def test_nothing_is_exchanged_for_riders_who_take_either_kind():
    assert work(wrong_kinds(switching=1.0)) == []


def test_staff_are_told_to_expect_the_riders_who_leave_for_lack_of_their_kind():
    problem = street_problem([40, 40], [30, 30], [(8, A, NOWHERE, 4)], hours=HOURS)
    problem = with_kinds(problem, [0, 30], [1, 1], switching=0.25, electric_weight=3)

    assert assess(problem, problem.idle_plan()).failures == pytest.approx(4 * 0.75, abs=0.01)


def mixed_source(wanting_ebikes, **fields):
    """A has 5 bikes of each kind and no riders. B has no bike, and 3 riders in the last hour."""
    truck = Truck("Truck", 4, A, 0, 1200)
    problem = street_problem([14, 14], [10, 0], [(8, B, NOWHERE, 3)], HOURS, (truck,))
    return with_kinds(problem, [5, 0], [wanting_ebikes] * 2, **fields)


def test_a_stop_names_its_kinds_only_where_the_crew_has_a_choice_that_matters():
    assert work(mixed_source(1.0)) == [(A, {"pickup": 4}, 4), (B, {"dropoff": 4}, None)]
    assert work(mixed_source(0.0)) == [(A, {"pickup": 4}, 0), (B, {"dropoff": 4}, None)]
    assert [kinds for *_, kinds in work(mixed_source(1.0, switching=1.0))] == [None, None]


def test_the_kind_whose_rides_are_worth_more_gets_more_of_a_small_truck():
    ebikes = [work(mixed_source(0.5, electric_weight=w))[0][2] for w in (0.1, 1, 10)]

    assert ebikes[0] < ebikes[1] == 2 < ebikes[2]


def flat_at_a(stock=(0, 5, 0), batteries=0, capacity=10, docks=(10, 10, 10)):
    """A has 4 flat bikes. C charges, and has 4 riders in the last hour."""
    truck = Truck("Van", capacity, B, 0, HOURS * 3600, batteries=batteries, charged=batteries)
    upkeep = Upkeep(*np.array([[0, 0, 0], [4, 0, 0], [0, 0, 0]]), np.zeros(3), np.zeros(3))
    rides = [(8, C, NOWHERE, 4)]
    fields = {"upkeep": upkeep, "chargers": frozenset({C}), "closed": frozenset({B})}
    return street_problem(docks, stock, rides, HOURS, (truck,), **fields)


def test_flat_bikes_are_taken_to_a_charging_station():
    # They serve 3.2 of its 4 riders, at $2 each, for 3 km at $0.25 and two stops at $0.10.
    assert work(flat_at_a()) == [(A, {"pickup_flat": 4}, None), (C, {"dropoff_flat": 4}, None)]


def test_a_full_charging_station_is_given_no_flat_bikes_until_there_is_room():
    problem = flat_at_a(stock=(0, 5, 10))
    early = Stop(C, 1800, dropoff_flat=4)
    take = Stop(A, 180, pickup_flat=4)
    assert simulate(problem, sampled_days(problem, 1, 0)[0], Plan(((take, early),))).done == {
        "pickup_flat": 4
    }

    stops = list(solve(problem, "search", BUDGET).plan.stops())
    for n, stop in enumerate(stops):
        made_room = sum(s.load_change for s in stops[:n] if s.station == C) >= stop.dropoff_flat
        assert made_room or stop.arrival > 4 * 3600


def test_the_planner_chooses_between_a_swap_and_a_trip_to_charge():
    problem = flat_at_a(stock=(0, 5, 0), batteries=10, docks=(2, 10, 20))

    def with_rides(*rides):
        return replace(problem, demand=street_problem([1] * 3, [0] * 3, rides, HOURS).demand)

    # Riders who want a bike at A are served by a swap; those who want a dock there, by a pick-up.
    assert work(with_rides((8, A, NOWHERE, 4)))[0][:2] == (A, {"swap": 4})
    assert work(with_rides((8, NOWHERE, A, 6)))[0][:2] == (A, {"pickup_flat": 4})


def test_no_battery_is_swapped_while_it_charges():
    problem = flat_at_a(batteries=10, capacity=0)
    riders = street_problem([1] * 3, [0] * 3, [(8, A, NOWHERE, 4)], HOURS).demand

    assert work(replace(problem, demand=riders)) == [(A, {"swap": 4}, None)]
    assert work(replace(problem, demand=riders, chargers=frozenset({A}))) == []


def test_a_crew_whose_app_shows_no_flat_tasks_is_sent_for_none():
    problem = flat_at_a()

    assert work(replace(problem, trucks=(replace(problem.trucks[0], moves_flat=False),))) == []


def test_a_drop_off_of_e_bikes_says_when_the_station_would_have_none():
    problem = street_problem([20, 20], [10, 10], [(8, B, NOWHERE, 4)], HOURS)
    problem = with_kinds(problem, [10, 1], [1, 1])

    def trouble_at(electric):
        route = Stop(A, 0, pickup=3, electric=3), Stop(B, 900, dropoff=3, electric=electric)
        return assess(problem, Plan((route,))).reasons[0][1].trouble_at

    # B's one e-bike has more likely than not been taken after ln 2 of its 8 riders an hour.
    assert trouble_at(3) == 4 * 3600 + 600
    assert trouble_at(None) is None
