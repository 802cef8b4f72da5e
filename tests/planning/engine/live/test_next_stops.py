from dataclasses import replace

import numpy as np
import pytest

from planning.engine.live.next_stops import Call, Crew, fit_next_stops
from planning.engine.live.offers import Reading
from planning.engine.live.replanning import TruckProgress
from planning.engine.methods import METHODS
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Plan, Solution, Stop
from planning.engine.simulation.replay import play_day
from tests.planning.engine.problems import street_problem

# Nobody rides, and it is three minutes from one station to the next.
STREET = street_problem([10, 10, 10], [5, 5, 5])
PICK_UP, DROP_OFF = Stop(1, 1200, pickup=4, key="up"), Stop(1, 1200, dropoff=4, key="off")


def told(*ahead, load, broken_load=0, now=0, bikes=None, calls=(), may_drop=True, **where):
    """The changes of load that a crew at the first station is told, with `bikes` at the second."""
    crew = Crew(
        STREET.trucks[0], TruckProgress(0, 0, (load, broken_load), ahead, **where), may_drop
    )
    readings = {} if bikes is None else {1: Reading(now, bikes, 10)}
    (route,) = fit_next_stops(STREET, now, [crew], readings, calls)
    return [stop.load_change for stop in route]


@pytest.mark.parametrize(("broken", "changes"), [(0, [4]), (3, [1]), (4, [])])
def test_a_pick_up_fits_the_room_that_broken_bikes_leave(broken, changes):
    assert told(PICK_UP, load=6, broken_load=broken) == changes


def test_an_empty_truck_is_spared_a_drop_off_or_else_asked_for_nothing():
    assert told(DROP_OFF, load=0) == []
    assert told(DROP_OFF, load=0, may_drop=False) == [0]
    assert told(DROP_OFF, load=0, pinned=frozenset({"off"})) == [0]
    assert told(replace(DROP_OFF, collect=1), load=0) == [0]


def test_only_the_next_three_stops_are_fitted():
    changes = enumerate([2, -5, 2, -5])
    route = [replace(Stop.moving(n % 2, 600 * n, bikes), key=str(n)) for n, bikes in changes]
    assert told(*route, load=0) == [2, -2, 2, -5]


def test_the_stock_counts_unless_the_stop_is_far_off_or_another_truck_comes_first():
    assert told(PICK_UP, load=0, bikes=2) == [2]
    assert told(replace(PICK_UP, arrival=3600), load=0, bikes=2) == [4]
    assert told(PICK_UP, load=0, bikes=2, calls=[Call("other", 1, 900)]) == [4]
    assert told(PICK_UP, load=0, bikes=2, calls=[Call("other", 1, 1500)]) == [2]


def test_an_empty_station_is_given_up_on_only_as_the_crew_is_about_to_leave():
    assert [told(PICK_UP, load=0, bikes=0, now=now) for now in (0, 900)] == [[1], []]


@pytest.mark.parametrize(("bikes", "changes"), [(5, [4, -4]), (2, [2, -2]), (0, [])])
def test_a_backtest_fits_the_next_stops_between_replans(monkeypatch, bikes, changes):
    plan = Plan(((PICK_UP.at(1100), replace(DROP_OFF, station=2, arrival=2300)),))
    monkeypatch.setitem(METHODS, "as written", lambda *_: Solution(plan, "as written"))
    problem = replace(STREET, stock=np.array([5, bikes, 5]))
    no_trips = problem.demand.sample(problem.day, np.random.default_rng(0))

    played = play_day(problem, no_trips, "as written", Budget())

    assert [stop.load_change for stop in played.plan.routes[0]] == changes


def test_a_drive_from_a_position_takes_its_share_of_the_road_and_of_the_traffic():
    at_first, halfway, at_last = ((42.0, -71 + east / 100) for east in (0, 0.5, 2))
    assert STREET.drive(at_first, 2, 0) == pytest.approx(STREET.drive(0, 2, 0), abs=1)
    assert STREET.drive(halfway, 2, 0) == pytest.approx(270, abs=1)
    assert STREET.drive(at_last, 2, 0) == pytest.approx(0, abs=1)
    jammed = replace(STREET, pace=replace(STREET.pace, driving=np.array([2.0])))
    assert jammed.drive(halfway, 2, 0) == pytest.approx(540, abs=2)
