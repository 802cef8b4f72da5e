"""Three stations in a line, 1 km apart. A truck starts and ends at A."""

from dataclasses import replace

import numpy as np
import pytest

from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.checker import Fault, violations
from planning.engine.model.conditions import Upkeep
from planning.engine.model.loads import BATTERIES, BROKEN
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Truck
from planning.engine.model.trips import NOWHERE
from planning.engine.simulation.simulator import Simulation, sampled_days

from ..problems import street_problem, troubled_problem

A, B, C = range(3)
BUDGET = Budget(iterations=300)


def needs(broken=(0, 0, 0), flat=(0, 0, 0), low=(0, 0, 0)):
    return Upkeep(*map(np.array, (broken, flat, low)), np.zeros(3), np.zeros(3))


def city(upkeep, km_apart=1.0, capacity=0, batteries=10, **fields):
    """C has no bike that can be ridden, and six riders who come for one at 08:00."""
    truck = Truck("Van", capacity, A, 0, 4 * 3600, end=A, batteries=batteries, charged=batteries)
    rides = [(6, C, NOWHERE, 6)]
    return street_problem(
        [10, 10, 4], [0, 5, 0], rides, trucks=(truck,), km_apart=km_apart, upkeep=upkeep, **fields
    )


def work(problem):
    plan = solve(problem, "search", BUDGET).plan
    return [(stop.station, stop.tasks) for stop in plan.stops()]


def test_a_cargo_bike_makes_a_detour_to_swap():
    # Three riders at $2 each, against 4 km at $0.25 and a stop at $0.10.
    assert work(city(needs(flat=(0, 0, 3)))) == [(C, {"swap": 3})]


def test_a_swap_that_does_not_pay_is_left():
    # Nobody rides from B, and the 20 km there and back cost $5.
    assert work(city(needs(flat=(0, 1, 0)), km_apart=10)) == []


def test_a_truck_goes_back_to_the_depot_for_more_batteries():
    problem = city(needs(flat=(0, 0, 4)), batteries=2, depots=frozenset({A}))

    assert work(problem) == [(C, {"swap": 2}), (A, {}), (C, {"swap": 2})]


def test_broken_bikes_take_places_until_the_depot():
    problem = city(needs(broken=(0, 3, 0)), capacity=4, depots=frozenset({A}))
    collect, fetch = Stop(B, 600, collect=3), Stop(B, 3600, pickup=4)

    (fault,) = violations(problem, Plan(((collect, fetch),)))

    assert (fault.fault, fault.detail) == (Fault.OVER_CAPACITY, "picks up 4 bikes with room for 1")
    assert violations(problem, Plan(((collect, Stop(A, 1800), fetch),))) == []


def test_the_checker_counts_batteries_and_the_time_to_swap_them():
    problem = city(needs(flat=(0, 4, 4)), batteries=5)
    first = Stop(B, 180, swap=4)
    too_soon = Stop(C, 180 + 240 + 4 * 60 + 179, swap=2)

    faults = [violation.fault for violation in violations(problem, Plan(((first, too_soon),)))]

    assert faults == [Fault.TOO_FAST, Fault.TOO_FEW_ON_BOARD]


def test_a_depot_gives_its_spare_bikes():
    problem = city(None, capacity=10, depots=frozenset({A}))
    problem = replace(problem, stock=np.array([4, 0, 0]))

    assert work(problem) == [(A, {"pickup": 4}), (C, {"dropoff": 4})]


@pytest.mark.parametrize("seed", range(25))
def test_bikes_broken_bikes_and_batteries_are_conserved(seed):
    problem = troubled_problem(seed)
    # Room for every bike, since one that finds no dock in the whole city leaves the simulation.
    problem = replace(problem, network=replace(problem.network, docks=problem.network.docks + 150))
    (trips,) = sampled_days(problem, 1, seed)
    trips = trips[trips.end < problem.day.start_epoch + problem.day.seconds]
    day = Simulation(problem, trips)
    for truck, route in enumerate(solve(problem, "search", Budget(iterations=40)).plan.routes):
        day.send(truck, route)

    def stock_take():
        unusable = np.add(day.wear.broken, day.wear.flat)
        on_trucks = sum(cargo.bikes + cargo[BROKEN.index] for cargo in day.cargoes)
        bikes = sum(day.stock) + unusable.sum() + on_trucks + day.in_repair
        return bikes, (day.docks + unusable).tolist()

    before, outcome = stock_take(), day.run()

    assert stock_take() == before
    broken_before = sum(truck.broken_load for truck in problem.trucks)
    broken_after = sum(cargo[BROKEN.index] for cargo in day.cargoes)
    assert broken_before + outcome.collected == broken_after + day.in_repair
    for n, truck in enumerate(problem.trucks):
        charged = truck.charged
        for visit in (visit for visit in outcome.visits if visit.truck == n):
            charged = truck.batteries if visit.stop.station in problem.depots else charged
            charged -= visit.swapped
        assert 0 <= day.cargoes[n][BATTERIES.index] == charged
        assert day.cargoes[n].bikes + day.cargoes[n][BROKEN.index] <= truck.capacity
