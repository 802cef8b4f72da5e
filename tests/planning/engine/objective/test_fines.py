from dataclasses import replace

import numpy as np
import pytest

from planning.engine.methods import solve
from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.budget import Budget
from planning.engine.model.contract import Clause, Contract, clusters_of
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Truck
from planning.engine.objective.fines import fines_avoided, priced
from tests.planning.engine.objective.kinds import with_ebikes
from tests.planning.engine.problems import street_problem

HOUR = 3600
PAIR = {0: (0, 1), 1: (0, 1)}


def under(problem, clusters=PAIR, hours=(-HOUR, 4 * HOUR), allowed=HOUR // 2, out_since=None):
    clause = Clause(7, clusters, [hours], allowed, cost_per_hour=50)
    return priced(replace(problem, contract=Contract([clause], out_since)))


def test_clusters_hold_the_nearest_and_all_within_the_radius():
    lat = 42 + np.array([0, 100, 250, 900, 900]) / 111_195  # metres to the north

    def clusters(radius, nearest, stations=range(5)):
        return clusters_of(lat, np.zeros(5), list(stations), radius, nearest)

    assert clusters(0, 0) == {n: (n,) for n in range(5)}
    assert clusters(0, 1) == {0: (0, 1), 1: (0, 1), 2: (1, 2), 3: (3, 4), 4: (3, 4)}
    assert clusters(160, 0) == {0: (0, 1), 1: (0, 1, 2), 2: (1, 2), 3: (3, 4), 4: (3, 4)}
    assert clusters(160, 2)[3] == (2, 3, 4)
    assert clusters(0, 1, stations=[0, 2]) == {0: (0, 2), 2: (0, 2)}
    assert clusters(0, 3, stations=[4]) == {4: (4,)}


def test_a_station_bears_its_neighbours_fine_too_but_only_if_that_is_out():
    both = under(street_problem([10, 10], [0, 0])).fines
    alone = under(street_problem([10, 10], [0, 5])).fines

    assert both.empty == pytest.approx(np.full((2, 8), 100))
    assert alone.empty[0].max() < 15
    assert alone.empty[1] == pytest.approx(100)  # emptying it would complete the outage
    assert both.full.max() < 15


def test_nothing_is_fined_outside_the_hours_or_within_their_first_minutes():
    fines = under(street_problem([10, 10], [0, 0]), hours=(HOUR, 3 * HOUR), allowed=2700).fines
    assert fines.empty[0] == pytest.approx([0, 0, 0, 50, 100, 100, 0, 0])


def test_an_outage_that_has_just_begun_is_fined_only_after_the_minutes_allowed():
    problem = street_problem([10, 10], [0, 0], now=HOUR)
    fresh = under(problem, allowed=HOUR + 60, out_since=np.array([0, HOUR])).fines.empty[0]
    old = under(problem, allowed=HOUR + 60, out_since=np.array([-HOUR, -HOUR])).fines.empty[0]

    assert fresh[2:4].max() < 15
    assert fresh[4:] == pytest.approx(100)
    assert old[2:] == pytest.approx(100)


def test_an_outage_that_riders_keep_ending_is_priced_low():
    passing = [(slot, a, b, 5) for slot in range(8) for a, b in ((0, 2), (2, 0))]
    problem = under(street_problem([10, 10, 99], [0, 0, 50], passing), {0: (0,), 1: (1,)})
    assert problem.fines.empty[0, 2:].max() < problem.fines.empty[1].min() / 10


def test_a_stop_is_credited_with_the_fines_of_the_next_two_hours():
    problem = under(street_problem([10, 10, 10], [0, 0, 9]))
    plan = Plan(((Stop(2, 600, pickup=4), Stop(0, HOUR + 60, dropoff=4)),))

    fetching, filling = fines_avoided(problem, plan)
    assert fetching is None or fetching.money < 0.01
    assert (filling.money, filling.rule) == (pytest.approx(200, abs=1), 7)


def test_the_search_ends_an_outage_that_no_rider_minds():
    problem = street_problem([10, 10, 10], [0, 0, 8], trucks=(Truck("T", 10, 2, 0, 4 * HOUR),))
    budget = Budget(iterations=50)

    assert not solve(problem, "search", budget).plan.stop_count
    first_drop = next(s for s in solve(under(problem), "search", budget).plan.stops() if s.dropoff)
    assert first_drop.station in PAIR
    assert first_drop.arrival < HOUR // 2


def for_kind(problem, kind=BikeKind.ELECTRIC, clusters=PAIR, absent_since=None):
    clause = Clause(7, clusters, [(-HOUR, 4 * HOUR)], HOUR // 2, 50, kind)
    return priced(replace(problem, contract=Contract([clause], absent_since=absent_since)))


def test_a_rule_for_a_kind_prices_only_the_absence_of_that_kind():
    problem = with_ebikes(street_problem([10, 10], [10, 4]), [0, 0])
    fines = for_kind(problem).fines

    assert fines.absent[0] == pytest.approx(np.full((2, 8), 100))
    assert not np.any([fines.absent[1], fines.empty, fines.full])
    assert for_kind(problem, BikeKind.CLASSIC).fines.absent.max() < 15
    assert for_kind(problem, absent_since=np.zeros((2, 2))).fines.absent[0, 0, 1:].min() > 99
    assert under(problem).fines.absent is None
    assert for_kind(replace(problem, kinds=None)).fines.absent is None


def test_riders_who_take_the_other_kind_can_bring_on_its_fine():
    problem = street_problem([10, 10, 20], [5, 3, 0], [(0, 1, 2, 12)])
    never, always = (for_kind(with_ebikes(problem, [0, 3, 0], 0, each)) for each in (0, 1))

    assert never.fines.absent[0, 0, 3] < 15
    assert always.fines.absent[0, 0, 3] > 70


def test_only_a_stop_that_brings_the_kind_avoids_its_fine():
    problem = for_kind(with_ebikes(street_problem([10, 10, 10], [3, 3, 9]), [0, 0, 5]))

    def avoided(electric):
        fetch, bring = Stop(2, 600, pickup=4), Stop(0, HOUR + 60, dropoff=4)
        route = tuple(replace(stop, electric=electric) for stop in (fetch, bring))
        return fines_avoided(problem, Plan((route,)))[1]

    assert avoided(1).money == pytest.approx(200, abs=1)
    assert avoided(0) is None


def test_the_search_brings_an_ebike_to_a_station_that_would_be_fined_for_having_none():
    problem = street_problem([10, 10, 10], [5, 5, 8], trucks=(Truck("T", 10, 2, 0, 4 * HOUR),))
    problem, budget = with_ebikes(problem, [0, 0, 3]), Budget(iterations=50)

    assert not solve(problem, "search", budget).plan.stop_count
    plan = solve(for_kind(problem, clusters={0: (0,)}), "search", budget).plan
    (drop,) = (stop for stop in plan.stops() if stop.station == 0)
    assert (drop.split.electric >= 1, drop.arrival <= HOUR // 2) == (True, True)
