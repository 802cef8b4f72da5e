from dataclasses import replace

import numpy as np
import pytest

from planning.engine.learning.disruptions import Crowd, disrupted
from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.conditions import Shutdown, Tomorrow
from planning.engine.model.demand import Demand
from planning.engine.simulation.city import generate_city
from planning.engine.simulation.simulator import sampled_days, simulate
from tests.planning.engine.problems import DATE, street_problem

HOUR = 3600


@pytest.fixture
def line():
    """Four stations 830 m apart. Riders go from B to D, and a few between A and C."""
    rides = [(n, *ride) for n in range(8) for ride in ((1, 3, 6), (0, 2, 1))]
    return street_problem([10, 30, 10, 10], [5] * 4, rides)


def test_a_crowd_shares_its_stations_by_their_docks_and_rides_elsewhere(line):
    demand = disrupted(line, [Crowd([0, 1], HOUR, 2 * HOUR, leaving=40)], []).demand
    rentals, returns = demand.rentals - line.demand.rentals, demand.returns - line.demand.returns

    assert rentals[:, 2:4].sum(axis=1) == pytest.approx([10, 30, 0, 0])
    assert (rentals.sum(), returns[2:].sum(), returns[:2].sum()) == pytest.approx((40, 40, 0))
    sampled = Demand.from_flows(demand.flows, 4, 8)
    assert sampled.rentals == pytest.approx(demand.rentals)
    assert sampled.returns == pytest.approx(demand.returns)


def test_the_riders_of_a_closed_station_go_to_its_open_neighbours(line):
    one = disrupted(line, [], [Shutdown([1], HOUR, HOUR + 2700)]).demand
    two = disrupted(line, [], [Shutdown([0, 1], 0, HOUR)]).demand

    assert one.rentals[1, 1:5] == pytest.approx([6, 0, 3, 6])
    assert one.rentals[:, 2] == pytest.approx([4, 0, 3, 0])
    assert two.rentals[:, 0] == pytest.approx([0, 0, 6, 0])  # from A, C is too far to walk
    assert Demand.from_flows(one.flows, 4, 8).rentals == pytest.approx(one.rentals)


def test_tomorrows_crowd_is_prepared_for_today(line):
    line = replace(line, tomorrow=Tomorrow(np.ones((4, 4)), np.ones((4, 4)), np.ones(4)))
    told = disrupted(line, [Crowd([2], 5 * HOUR, 6 * HOUR, leaving=8)], [])

    assert told.tomorrow.rentals[2] == pytest.approx([1, 1, 5, 5])
    assert told.demand.rentals == pytest.approx(line.demand.rentals)


def test_telling_the_planner_of_a_match_avoids_half_of_the_failures_that_it_brings():
    usual = generate_city(30, 3, 700, seed=2).problem(DATE)
    stadium = np.argsort(usual.network.km[0])[:4].tolist()
    fans = [
        Crowd(stadium, 8 * HOUR, 10 * HOUR, arriving=90),
        Crowd(stadium, 12 * HOUR, 13 * HOUR, leaving=90),
    ]
    match = disrupted(usual, fans, [])
    untold, told = (solve(day, "search", Budget(iterations=400)).plan for day in (usual, match))

    def failures(day, plan):
        return np.mean([simulate(day, t, plan).failures for t in sampled_days(day, 20, seed=1)])

    ordinary = failures(usual, untold)
    extra = failures(match, untold) - ordinary
    assert extra > 30
    assert failures(match, told) - ordinary <= extra / 2
