"""Each term of the objective, on stations in a line, shows in the plan that `search` makes."""

from dataclasses import replace

import numpy as np
import pytest

from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.checker import Fault, violations
from planning.engine.model.conditions import Ban, Fines, Goal, Shutdown, Tomorrow
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Rules, Truck
from planning.engine.model.trips import NOWHERE
from planning.engine.objective import stability
from planning.engine.objective.outlook import assess
from planning.engine.objective.terms import for_planning

from ..problems import expected_gain, random_problem, street_problem

A, B, C = range(3)
HOUR = 3600


def planned(problem, initial=None):
    return solve(problem, "search", Budget(iterations=300), initial).plan


def moves(problem, initial=None):
    return [(stop.station, stop.load_change) for stop in planned(problem, initial).stops()]


def quiet(rides=(), **fields):
    """A has ten bikes to spare, and B and C have none."""
    return street_problem([20, 10, 10], [10, 0, 0], rides, **fields)


def morning_rush_at(station, trucks=0):
    rentals = np.zeros((3, 48))
    rentals[station, 20] = 6
    return Tomorrow(rentals, np.zeros((3, 48)), np.full(48, trucks))


def test_a_night_crew_stocks_up_for_tomorrows_own_riders():
    problem = quiet(tomorrow=morning_rush_at(C))

    plan = planned(problem)

    assert moves(quiet()) == []
    assert [(stop.station, stop.load_change) for stop in plan.stops()] == [(A, 10), (C, -10)]
    outlook = assess(problem, plan)
    assert (outlook.failures, outlook.failures_without) == (0, 0)
    assert outlook.reasons[0][1].saves > 5


def test_what_tomorrows_crews_will_mend_anyway_counts_for_less():
    alone, helped = (for_planning(quiet(tomorrow=morning_rush_at(C, n))) for n in (0, 3))

    weight = alone.stakes.final[C, 0] / (6 * alone.parameters.busy_day)
    assert alone.parameters.weight_later < weight < 1
    assert helped.stakes.final[C, 0] / weight == pytest.approx(
        helped.parameters.visit_cost, abs=0.05
    )


def test_a_truck_takes_no_bikes_home_for_nothing():
    truck = Truck("Truck", 10, A, 0, 4 * HOUR, load=8, end=A)

    assert moves(quiet(trucks=(truck,))) == [(A, -8)]


@pytest.mark.parametrize(("reopens", "station"), [(9 * HOUR, B), (HOUR // 2, A)])
def test_no_bikes_are_left_at_a_station_that_stays_closed_to_riders(reopens, station):
    truck = Truck("Truck", 10, A, 0, 4 * HOUR, load=10, end=A)
    problem = quiet(trucks=(truck,), shutdowns=(Shutdown([A], 0, reopens),))

    assert moves(problem) == [(station, -10)]


@pytest.mark.parametrize(("cost_per_change", "station"), [(0, C), (5, B)])
def test_a_promised_stop_changes_only_for_a_gain_that_is_worth_it(cost_per_change, station):
    promised = (Stop(B, 900, dropoff=1),)
    truck = Truck("Truck", 1, A, 0, 1500, load=1, promised=promised)
    rides = [(2, B, NOWHERE, 0.5), (2, C, NOWHERE, 3)]
    problem = quiet(rides, trucks=(truck,), rules=Rules(cost_per_change=cost_per_change))
    problem = replace(problem, stock=np.zeros(3, dtype=int))

    assert moves(problem, Plan((promised,))) == [(station, -1)]


@pytest.mark.parametrize(("riders", "cost"), [(0, 1), (60, 1), (180, 3)])
def test_a_change_costs_more_where_bikes_turn_over_fast(riders, cost):
    problem = quiet([(2, B, NOWHERE, riders)], rules=Rules(cost_per_change=1))

    assert for_planning(problem).rules.cost_per_change == pytest.approx(cost)


def test_a_replan_counts_riders_for_less_the_further_off_they_are():
    problem = quiet([(n, B, NOWHERE, 1) for n in range(24)], hours=12, tomorrow=morning_rush_at(C))
    in_force = Plan(((Stop(A, 0, pickup=1),),))

    first, revised = for_planning(problem).stakes, for_planning(problem, in_force).stakes

    assert (first.rider == 1).all()
    assert (np.diff(revised.rider[:, B]) < 0).all()
    assert revised.rider[0, B, 0] > 1.4
    assert revised.rider[0, B, -1] < 0.6
    assert revised.final[C, 0] == pytest.approx(6 * 1.2 / 2, rel=0.05)


def test_a_crew_makes_no_stop_to_unload_at_the_depot_where_its_shift_ends():
    truck = Truck("Truck", 10, B, 0, 4 * HOUR, load=8, end=B)
    problem = street_problem([10, 50], [10, 0], trucks=(truck,), depots=frozenset([B]))

    assert moves(problem) == []


def test_a_stop_that_was_just_made_is_not_undone():
    problem = quiet([(1, B, NOWHERE, 0.5)], hours=1)

    assert moves(problem)
    assert moves(replace(problem, done=(Stop(A, -300, dropoff=5),))) == []


def test_plans_seldom_undo_or_repeat_a_stop():
    problems = [random_problem(seed) for seed in range(12)]

    def undone_or_repeated(**weights):
        varied = [replace(p, parameters=p.parameters._replace(**weights)) for p in problems]
        plans = list(map(planned, varied))
        counts = stability.reversals, stability.repeats
        return sum(sum(map(count, varied, plans)) for count in counts)

    assert undone_or_repeated() < undone_or_repeated(undoing_cost=0) / 3


@pytest.mark.parametrize(
    ("goal", "station", "low", "high"),
    [(Goal(C, 2 * HOUR, 3 * HOUR, least=7), C, 7, 10), (Goal(A, HOUR, HOUR, most=4), A, 0, 4)],
)
def test_a_goal_is_met_in_time(goal, station, low, high):
    problem = quiet(goals=(goal,))

    in_time = [stop for stop in planned(problem).stops() if stop.arrival <= goal.start]

    change = sum(stop.load_change for stop in in_time if stop.station == station)
    assert low <= problem.stock[station] - change <= high


def test_a_goal_is_not_left_to_the_last_minute():
    problem = for_planning(quiet(goals=(Goal(C, 2 * HOUR, 3 * HOUR, least=7),)))

    def gain(arrival):
        return expected_gain(problem, Plan(((Stop(A, 0, pickup=7), Stop(C, arrival, dropoff=7)),)))

    assert gain(HOUR) == pytest.approx(gain(HOUR + 1800))
    assert gain(HOUR + 1800) > gain(2 * HOUR - 300) > gain(2 * HOUR + 120)


def test_a_fine_sends_a_truck_where_no_rider_would():
    empty = np.zeros((3, 8))
    empty[C] = 50

    (_, fetched), (station, _) = moves(quiet(fines=Fines(empty, 0 * empty)))

    assert (station, fetched > 0) == (C, True)


def test_riders_of_a_higher_value_come_first():
    truck = Truck("Truck", 2, A, 0, 900, load=2)
    problem = quiet([(2, B, NOWHERE, 4), (2, C, NOWHERE, 4)], trucks=(truck,))

    assert moves(problem) == [(B, -2)]
    assert moves(replace(problem, rider_weights=np.array([1, 1, 2.0]))) == [(C, -2)]


def test_a_pinned_stop_finds_its_bikes_though_no_rider_needs_them():
    pinned = Stop(C, 2 * HOUR, dropoff=8, key="pinned")

    assert moves(quiet(trucks=(Truck("Truck", 10, A, 0, 4 * HOUR, fixed=(pinned,)),))) == [
        (A, 8),
        (C, -8),
    ]


def test_a_truck_comes_when_a_ban_has_ended_and_the_checker_holds_it_to_that():
    problem = quiet([(6, C, NOWHERE, 6)], bans=(Ban(C, 0, 2 * HOUR),))

    fetch, deliver = planned(problem).routes[0]

    assert 2 * HOUR <= deliver.arrival <= 3 * HOUR
    (violation,) = violations(problem, Plan(((fetch.at(0), deliver.at(2 * HOUR - 1)),)))
    assert violation.fault is Fault.BANNED
    assert violation.detail == "no trucks may come to station C from 05:00 until 07:00"


def test_a_replan_does_not_count_on_returns_that_lost_rentals_would_have_brought():
    # B is empty, so its six riders never reach C.
    problem = street_problem([20, 10, 4], [5, 0, 2], [(1, B, C, 6)])

    first, again = (for_planning(problem, plan) for plan in (None, Plan(((Stop(A, 0, 1),),))))

    assert first.demand.returns[C].sum() == pytest.approx(6 * first.parameters.busy_day)
    assert again.demand.returns[C, 1] == pytest.approx(0, abs=1e-3)
