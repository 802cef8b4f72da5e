import pickle
from dataclasses import replace

import numpy as np
import pytest

from planning.engine.methods.greedy import greedy
from planning.engine.model.budget import Budget
from planning.engine.model.checker import Fault, InvalidPlan, require_valid, violations
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Truck
from planning.engine.model.timetable import drivable_plan, drivable_route
from planning.engine.support.errors import PlanningError

from ..problems import random_problem, street_problem

TRUCK = Truck("Truck", 6, start=0, ready=600, until=10_800, end=0, breaks=((3600, 5400),))
# Four bikes take 240 + 4 * 30 s, and the kilometre to B 180 s.
FETCH, DELIVER = Stop(0, 600, pickup=4), Stop(1, 1140, dropoff=4)


def problem_with(truck=TRUCK, **fields):
    return street_problem([10, 10, 3], [5, 5, 1], trucks=(truck,), **fields)


def faults(problem, *stops):
    return {violation.fault for violation in violations(problem, Plan((stops,)))}


def test_a_route_with_no_time_to_spare_passes():
    assert faults(problem_with(), FETCH, DELIVER) == set()


@pytest.mark.parametrize(
    ("stops", "fault"),
    [
        ([FETCH, replace(DELIVER, arrival=1139)], Fault.TOO_FAST),
        ([replace(FETCH, pickup=7)], Fault.OVER_CAPACITY),
        ([FETCH, replace(DELIVER, dropoff=5)], Fault.TOO_FEW_ON_BOARD),
        ([replace(FETCH, dropoff=1)], Fault.BAD_QUANTITY),
        ([replace(FETCH, pickup=0)], Fault.BAD_QUANTITY),
        ([Stop(2, 2000, pickup=4)], Fault.BAD_QUANTITY),
        ([replace(FETCH, target=11)], Fault.BAD_TARGET),
        ([replace(FETCH, station=3)], Fault.UNKNOWN_STATION),
        ([replace(FETCH, arrival=3300)], Fault.DURING_BREAK),
        ([replace(FETCH, arrival=10_500)], Fault.OUTSIDE_SHIFT),
        ([Stop(2, 10_400, pickup=1)], Fault.OUTSIDE_SHIFT),  # too late to get home
    ],
)
def test_names_each_kind_of_violation(stops, fault):
    assert faults(problem_with(), *stops) == {fault}


def test_a_shift_may_outlast_the_service_but_a_stop_may_not():
    problem = problem_with(replace(TRUCK, until=20_000))

    assert faults(problem, replace(FETCH, arrival=14_400)) == {Fault.OUTSIDE_SERVICE}


def test_driving_pauses_for_a_break():
    late_fetch = replace(FETCH, arrival=3180)  # leaves with 60 s to go, of the 180 that it needs

    assert faults(problem_with(), late_fetch, replace(DELIVER, arrival=5519)) == {Fault.TOO_FAST}
    assert faults(problem_with(), late_fetch, replace(DELIVER, arrival=5520)) == set()


def test_a_replan_keeps_fixed_stops_and_avoids_closed_stations_and_the_past():
    assert faults(problem_with(replace(TRUCK, fixed=(FETCH,)))) == {Fault.FIXED_STOP_CHANGED}
    assert faults(problem_with(closed=frozenset({0})), FETCH) == {Fault.CLOSED_STATION}
    assert faults(problem_with(now=601), FETCH) == {Fault.TOO_FAST}


def test_every_truck_needs_a_route():
    assert [v.fault for v in violations(problem_with(), Plan(()))] == [Fault.WRONG_TRUCKS]


def test_the_refusal_names_the_stop_and_survives_a_pipe():
    with pytest.raises(
        InvalidPlan, match="Truck, stop 1: picks up 7 bikes with room for 6"
    ) as info:
        require_valid(problem_with(), Plan(((replace(FETCH, pickup=7),),)))

    assert str(pickle.loads(pickle.dumps(info.value))) == str(info.value)


def test_an_impossible_problem_names_its_cause():
    with pytest.raises(PlanningError, match="station B has 11 bikes but 10 docks"):
        street_problem([10, 10], [5, 11])
    with pytest.raises(PlanningError, match="Truck starts or ends at an unknown station"):
        problem_with(replace(TRUCK, end=9))
    with pytest.raises(PlanningError, match="Truck carries 7 bikes but holds 6"):
        problem_with(replace(TRUCK, load=7))


def test_the_timetable_delays_cuts_and_drops_what_it_must():
    wanted = [Stop(0, 0, pickup=9), Stop(1, 3400, dropoff=9), Stop(2, 7000, dropoff=1)]

    route = drivable_route(problem_with(), TRUCK, wanted)

    assert route == (Stop(0, 600, pickup=6), Stop(1, 5400, dropoff=6))


@pytest.mark.parametrize("seed", range(150))
def test_any_wish_becomes_a_plan_that_passes(seed):
    problem, random = random_problem(seed), np.random.default_rng(seed)
    stations, seconds = len(problem.network), problem.day.seconds
    low, high = [0, -500, -30, -3], [stations, seconds + 500, 30, 30]
    wanted = [
        [
            Stop.moving(*stop)
            for stop in sorted(random.integers(low, high, (15, 4)).tolist(), key=lambda s: s[1])
        ]
        for _ in problem.trucks
    ]

    assert violations(problem, drivable_plan(problem, wanted)) == []
    assert violations(problem, greedy(problem, Budget()).plan) == []
