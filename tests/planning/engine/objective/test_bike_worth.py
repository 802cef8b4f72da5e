"""A bike's worth, held against the simulator and against the projection."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.clock import ServiceDay
from planning.engine.model.conditions import Kinds, Tomorrow
from planning.engine.model.demand import Demand, Flows
from planning.engine.model.network import Network
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Problem, Truck
from planning.engine.objective.bike_worth import bike_worth
from planning.engine.simulation.simulator import sampled_days, simulate
from planning.engine.stock.projection import Projection, Visit

DAY = ServiceDay(dt.date(2025, 6, 11), ZoneInfo("UTC"), dt.time(7), dt.time(9))
MORE, FEWER = range(2)


def ring(stock, rentals, returns, degrees_apart=90, **fields):
    """Stations of 8 docks on a ring, around one without riders that takes any overflow."""
    angles = np.radians(np.arange(len(stock)) * degrees_apart)
    north, east = (np.append(way(angles), 0) * 400 / 111_000 for way in (np.cos, np.sin))
    ids = tuple(map(str, range(len(north))))
    docks = [8] * len(stock) + [200]
    network = Network.from_positions(ids, ids, north, east, docks)
    rates = np.array([[*rentals, 0], [*returns, 0]], float)[..., None].repeat(DAY.slots, axis=2)
    truck = Truck("Truck", 40, 0, 0, DAY.seconds, load=20)
    demand = Demand(rates[0], rates[1], Flows.unpaired(*rates))
    return Problem(DAY, network, np.array([*stock, 0]), (truck,), demand, **fields)


def simulated(problem, change, plan=None, kind=None, days=300):
    """The failures that each station avoids with this change of stock, on the same sampled days."""
    kinds = problem.kinds
    if kind is BikeKind.ELECTRIC:
        kinds = replace(kinds, electric=kinds.electric + change)
    changed, avoided = replace(problem, stock=problem.stock + change, kinds=kinds), []
    for trips in sampled_days(problem, days, seed=1):
        before, after = (simulate(each, trips, plan) for each in (problem, changed))
        avoided.append(
            (before.lost_by_station + before.failed_by_station)
            - (after.lost_by_station + after.failed_by_station)
        )
    return np.mean(avoided, axis=0)


@pytest.mark.parametrize("way", [MORE, FEWER])
def test_it_is_what_the_simulator_finds(way):
    problem = ring([2, 6, 3, 2], [2, 0.5, 1.5, 2], [0.5, 2, 1.5, 0.5])
    plan = Plan(((Stop(3, 1200, dropoff=8, target=7),),))
    worth = bike_worth(problem, [Visit(1200, 3, 8, 7)], DAY.seconds)[None].failures[way]
    found = simulated(problem, np.array([1, 1, 1, 1, 0]) * (1 - 2 * way), plan)
    assert worth[:4] == pytest.approx(found[:4], abs=0.08)
    assert abs(worth[3]) < 0.5 * abs(worth[0]), "a truck soon sets this stock to its target"


def test_stations_next_door_share_their_bikes():
    problem = ring([0, 6], [1, 0.5], [0, 0], degrees_apart=7)
    worth = bike_worth(problem, [], DAY.seconds)[None].failures
    assert worth[MORE, 0] == pytest.approx(simulated(problem, np.array([1, 0, 0])).sum(), abs=0.08)
    assert np.isnan(worth[FEWER, 0])


@pytest.mark.parametrize("kind", BikeKind)
def test_each_kind_is_near_what_the_simulator_finds(kind):
    shares = np.full((3, DAY.slots), 0.6)
    kinds = Kinds(np.array([0, 4, 0]), shares, shares, switching=0.3)
    problem = ring([5, 4], [1.2, 1], [0.3, 0.3], kinds=kinds)
    worth = bike_worth(problem, [], DAY.seconds)[kind].failures[MORE]
    found = simulated(problem, np.array([1, 1, 0]), kind=kind)
    assert worth[:2] == pytest.approx(found[:2], abs=0.2)


def test_it_is_the_difference_of_two_projections():
    problem = ring([2, 6], [150, 0.5], [140, 2], now=600)
    visits = [Visit(1500, 0, 3), Visit(1500, 0, -2, 4), Visit(5400, 1, -3, 2)]

    def failures(change):
        rates = problem.demand.rentals, problem.demand.returns
        projection = Projection(problem.network.docks, *rates, problem.stock + change, 600)
        list(projection.run(visits, DAY.seconds, 300))
        return projection.failures[:2]

    worth = bike_worth(problem, visits, DAY.seconds)[None].failures[:, :2]
    assert worth == pytest.approx(failures(0) - [failures(1), failures(-1)], abs=0.005)


def test_tomorrows_riders_count_unless_crews_will_see_to_them():
    night = np.zeros((2, 8))
    morning = night + np.array([[0, 0, 0, 0, 0, 0, 3, 3], [0] * 8])
    problem = ring([1], [0], [0], tomorrow=Tomorrow(morning, night, np.zeros(8)))

    def worth(hours, trucks):
        on_shift = np.full(DAY.slots + 8, trucks)
        return bike_worth(problem, [], hours * 3600, on_shift)[None].failures[MORE, 0]

    assert [worth(2, 0), worth(6, 0), worth(6, 1)] == pytest.approx([0, 0.98, 0], abs=0.01)


def test_money_goes_by_the_group_and_the_kind_of_the_riders():
    shares = np.ones((3, DAY.slots))
    kinds = Kinds(np.array([1, 1, 0]), shares, shares, switching=0, electric_weight=1.5)
    problem = ring([1, 1], [3, 3], [0, 0], kinds=kinds, rider_weights=np.array([1, 2.0, 1]))
    failures, money = bike_worth(problem, [], DAY.seconds)[BikeKind.ELECTRIC]
    value = problem.rules.value_per_failure
    assert money[MORE, :2] / failures[MORE, :2] == pytest.approx([1.5 * value, 3 * value])
