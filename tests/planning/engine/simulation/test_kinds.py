"""The simulator's rules for two kinds of bike, charging and stations next door."""

from dataclasses import replace

import numpy as np
import pytest

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.conditions import Shutdown
from planning.engine.model.contract import Clause, Contract
from planning.engine.model.loads import FLAT
from planning.engine.model.plan import Plan, Stop
from planning.engine.model.problem import Rules, Truck
from planning.engine.model.trips import NOWHERE, UNKNOWN, Trips
from planning.engine.simulation.outage_log import Fined, OutageLog
from planning.engine.simulation.scoring import Score
from planning.engine.simulation.simulator import Simulation, simulate

from ..problems import street_problem
from .streets import rides, with_ebikes, with_flat

ELECTRIC, CLASSIC = 1, 0
CHARGE = Rules().seconds_to_charge
NEXT_DOOR = Rules(next_door_m=900)  # the street's stations are 826 m apart, as the crow flies


def van(**cargo):
    return (Truck("Van", 10, 0, 0, 4 * 3600, **cargo),)


def after(problem, *stops, trips=None, until=60):
    day = Simulation(problem, trips or Trips.none())
    day.send(0, stops)
    day.run(until)
    return day


@pytest.mark.parametrize(
    ("switching", "stock", "lost", "took_other"), [(0, [1, 1], 1, 0), (1, [0, 2], 0, 1)]
)
def test_a_rider_who_finds_only_the_other_kind_takes_it_or_is_lost(
    switching, stock, lost, took_other
):
    problem = with_ebikes(street_problem([5, 5], [2, 0]), [1, 0], switching=switching)
    day = Simulation(problem, rides(problem, (1, 9, 0, 1, ELECTRIC), (2, 9, 0, 1, ELECTRIC)))

    outcome = day.run()

    assert (day.stock, day.electric) == (stock, [0, 1])
    assert outcome.failures == outcome.kinds.lost_for_kind == lost
    assert outcome.kinds.took_other_kind == took_other
    assert day.rides().is_electric.tolist() == [ELECTRIC, *[CLASSIC] * took_other]


def test_a_rider_at_an_empty_station_is_not_lost_for_the_kind():
    problem = with_ebikes(street_problem([5, 5], [0, 0]), [0, 0], switching=0)
    kinds = simulate(problem, rides(problem, (1, 9, 0, 1, ELECTRIC))).kinds
    assert (kinds.electric_lost_by_station.tolist(), kinds.lost_for_kind) == ([1, 0], 0)


def test_trips_without_a_kind_follow_the_problems_shares():
    problem = street_problem([5000, 5000], [2000, 0])
    problem = with_ebikes(problem, [0, 0], wanted=0.8, brought=0.3, switching=0.25)
    wanted = [(1, 9, 0, NOWHERE, UNKNOWN), (1, 9, NOWHERE, 1, UNKNOWN)] * 2000
    day = Simulation(problem, rides(problem, *wanted))

    kinds = day.run().kinds

    counts = kinds.electric_requests, kinds.took_other_kind, day.electric[1]
    assert counts == pytest.approx((1600, 400, 600), abs=60)


def test_a_problem_with_one_kind_ignores_the_kinds_of_trips():
    problem = street_problem([5, 5], [2, 0])
    outcome = simulate(problem, rides(problem, (1, 9, 0, 1, ELECTRIC), (2, 9, 0, 1, CLASSIC)))
    assert (outcome.failures, outcome.kinds) == (0, None)


@pytest.mark.parametrize(
    ("stop", "moved", "electric"),
    [
        (Stop(0, 0, pickup=4), 4, 1),
        (Stop(0, 0, pickup=4, expected_electric=4), 4, 1),
        (Stop(0, 0, pickup=4, electric=0), 4, 0),
        (Stop(0, 0, pickup=4, electric=3), 3, 2),
        (Stop(0, 0, pickup=4, electric=1, target=6), 2, 1),
        (Stop(0, 0, dropoff=4), -4, 3),
        (Stop(0, 0, dropoff=4, electric=1), -2, 1),
    ],
)
def test_a_crew_moves_the_kinds_that_it_is_told_or_else_as_they_come(stop, moved, electric):
    problem = with_ebikes(street_problem([20], [8], trucks=van(load=4, electric_load=3)), [2])

    day = after(problem, stop)

    assert (day.visits[0].load_change, day.visits[0].electric) == (moved, electric)
    assert day.cargoes[0].electric == 3 + np.sign(moved) * electric == 5 - day.electric[0]


def test_only_ebikes_go_flat_and_a_swap_brings_one_back():
    problem = street_problem([9, 9], [4, 0], [(0, 0, 1, 4)], trucks=van(batteries=5, charged=5))
    problem = with_flat(with_ebikes(problem, [2, 0]), [0, 0], draining=0.5)  # of 0.5 an hour
    trips = rides(problem, *[(1, 9, 0, 1, kind) for kind in (ELECTRIC, CLASSIC) * 2])

    day = after(problem, Stop(1, 100, swap=1), trips=trips)
    assert (day.stock[1], day.electric[1], day.wear.flat[1], day.docks[1]) == (2, 0, 2, 7)
    day.run()
    assert (day.stock[1], day.electric[1], day.wear.flat[1], day.docks[1]) == (3, 1, 1, 8)


def test_flat_bikes_are_taken_to_the_free_docks_of_a_charger_and_come_back_in_their_time():
    problem = with_ebikes(street_problem([5, 5], [0, 3], trucks=van()), [0, 0])
    problem = with_flat(problem, [3, 0], chargers=frozenset({1}))
    stops = Stop(0, 0, pickup_flat=4), Stop(1, 500, dropoff_flat=3)

    day = after(problem, *stops, until=500 + CHARGE)
    assert [visit.reported(problem.scope)["flat_moved"] for visit in day.visits] == [3, 2]
    assert (day.stock, day.docks, day.cargoes[0][FLAT.index]) == ([0, 3], [8, 3], 1)
    day.run(501 + CHARGE)
    assert (day.stock, day.electric, day.docks, day.wear.flat) == ([0, 5], [0, 2], [8, 5], [0, 0])


def test_at_a_charger_no_bike_is_swapped_or_taken_and_a_rider_gets_it_once_it_has_charged():
    problem = street_problem([5, 5], [0, 0], trucks=van(batteries=5, charged=5))
    problem = with_flat(problem, [1, 0], chargers=frozenset({0}))
    trips = rides(problem, (CHARGE - 1, 9000, 0, 1), (CHARGE, 9000, 0, 1))

    outcome = simulate(problem, trips, Plan(((Stop(0, 0, swap=1, pickup_flat=1),),)))

    assert (outcome.done.total(), outcome.requests, outcome.lost_rentals) == (0, 2, 1)


@pytest.mark.parametrize(("chargers", "stock", "in_repair"), [({0}, 5, 0), ((), 2, 3)])
def test_a_depot_takes_all_flat_bikes_and_charges_them_if_it_can(chargers, stock, in_repair):
    problem = street_problem([2, 5], [2, 0], trucks=van(flat_load=3), depots=frozenset({0}))
    problem = with_flat(problem, [0, 0], chargers=frozenset(chargers))

    day = after(problem, Stop(0, 0), until=2 * CHARGE)

    assert (day.stock[0], day.in_repair, day.cargoes[0][FLAT.index]) == (stock, in_repair, 0)
    assert day.as_it_stands(2 * CHARGE).network.docks[0] == stock


@pytest.mark.parametrize(("seconds", "ready"), [(CHARGE, 2), (3 * 3600, 0)])
def test_a_replan_counts_the_bikes_that_will_soon_have_charged_as_stock(seconds, ready):
    problem = street_problem([6], [3], rules=Rules(seconds_to_charge=seconds))
    problem = with_flat(with_ebikes(problem, [1]), [2], chargers=frozenset({0}))

    seen = after(problem).as_it_stands(60)

    assert (seen.stock[0], seen.kinds.electric[0]) == (3 + ready, 1 + ready)
    assert (seen.network.docks[0], seen.upkeep.flat[0]) == (6 + ready, 2 - ready)


@pytest.mark.parametrize(
    ("fields", "failures", "stock"),
    [
        ({"rules": NEXT_DOOR}, 0, [0, 0, 1, 1]),
        ({"rules": Rules(next_door_m=800)}, 1, [0, 1, 0, 1]),
        ({"rules": NEXT_DOOR, "depots": frozenset({1})}, 1, [0, 1, 0, 1]),
        ({"rules": NEXT_DOOR, "shutdowns": (Shutdown([1], 0, 60),)}, 1, [0, 1, 0, 1]),
    ],
)
def test_a_rider_uses_an_open_station_next_door_without_failing(fields, failures, stock):
    problem = street_problem([1, 1, 1, 1], [0, 1, 0, 1], **fields)
    day = Simulation(problem, rides(problem, (1, 99, 0, 3)))
    assert (day.run().failures, day.stock) == (failures, stock)


def test_a_rider_does_not_go_next_door_for_the_kind():
    problem = with_ebikes(street_problem([2, 2], [1, 1], rules=NEXT_DOOR), [0, 1], switching=0)
    assert simulate(problem, rides(problem, (1, 9, 0, 1, ELECTRIC))).kinds.lost_for_kind == 1


def test_a_score_values_the_kinds_and_shows_them_only_where_there_are_two():
    plain = street_problem([9, 9], [0, 0], trucks=van(load=3, electric_load=2))
    mixed = with_ebikes(plain, [0, 0], switching=0, electric_weight=3)
    trips = rides(plain, *[(9, 99, 0, 1, kind) for kind in (ELECTRIC,) * 3 + (CLASSIC,)])
    plan = Plan(((Stop(0, 0, dropoff=3),),))

    def figures(problem):
        day = Score.of(problem, plan, simulate(problem, trips, plan), simulate(problem, trips))
        return Score.total([day, day]).as_json()

    by_kind = figures(mixed)
    assert by_kind["riders_value"] == 2 * (2 * 3 + 1) * Rules().value_per_failure
    assert by_kind["gain"] == figures(plain)["gain"]
    assert (by_kind["electric_lost"], by_kind["electric_lost_without"]) == (2, 6)
    assert (by_kind["classic_lost"], by_kind["lost_for_kind"]) == (0, 2)
    assert not {"electric_lost", "flat_moved"} & figures(plain).keys()
    assert figures(with_flat(replace(plain, chargers=frozenset({1})), [0, 0]))["flat_moved"] == 0


@pytest.mark.parametrize(
    ("kind", "minutes"), [(BikeKind.ELECTRIC, 30), (BikeKind.CLASSIC, 0), (None, 0)]
)
def test_a_rule_for_a_kind_fines_the_time_without_that_kind(kind, minutes):
    problem = with_ebikes(street_problem([5, 5], [3, 2]), [1, 1])
    day, log = Simulation(problem, rides(problem, (599, 999, 0, 1, ELECTRIC))), OutageLog(True)
    clause = Clause(1, {0: (0,), 1: (1,)}, [(0, 9000)], 1200, 12, kind)

    log.follow(day, 3600)

    assert log.fined([clause]) == Fined(minutes, minutes / 5)
    since = log.told_to(Contract([clause])).since(kind)
    assert since.tolist() == [600 if minutes else np.inf, np.inf]
