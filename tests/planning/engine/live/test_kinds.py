"""Next stops, pins and replans where stops name their kinds or move flat bikes."""

from dataclasses import replace

import numpy as np
import pytest

from planning.engine.live.next_stops import Crew, fit_next_stops
from planning.engine.live.offers import Reading
from planning.engine.live.replanning import TruckProgress, propose, situation_of
from planning.engine.methods import METHODS
from planning.engine.methods.supply import shortfall, supplied
from planning.engine.model.budget import Budget
from planning.engine.model.cargo import Cargo
from planning.engine.model.checker import violations
from planning.engine.model.conditions import Kinds
from planning.engine.model.plan import Plan, Solution, Stop
from tests.planning.engine.problems import street_problem

# Nobody rides, it is three minutes from one station to the next, and the third charges.
KINDS = Kinds(np.array([0, 2, 0, 4]), *np.full((2, 4, 56), 0.5))
STREET = street_problem([10] * 4, [5] * 4, kinds=KINDS, chargers=frozenset({2}))
LAST_CALL = 900


def told(stop, bikes=0, electric=0, flat=0, found=None, now=0, street=STREET):
    """The bikes, e-bikes and flat bikes that a crew is told to move; None if the stop is gone."""
    ahead = (replace(stop, key="stop"),)
    crew = Crew(street.trucks[0], TruckProgress(0, 0, (bikes, 0, 0, electric, flat), ahead))
    readings = {stop.station: Reading(now, found[0], 10, *found[1:])} if found else {}
    (route,) = fit_next_stops(street, now, [crew], readings, ())
    return next(((s.bikes, s.electric, s.pickup_flat + s.dropoff_flat) for s in route), None)


def test_a_drop_off_is_cut_to_each_kind_on_board():
    stop = Stop(1, 1200, dropoff=5, electric=3)
    assert told(stop, bikes=8, electric=1) == (3, 1, 0)
    assert told(stop, bikes=8, electric=8) == (3, 3, 0)
    assert told(replace(stop, electric=5), bikes=8) is None


def test_a_pick_up_is_cut_to_each_kind_at_the_station():
    stop = Stop(1, 1200, pickup=5, electric=3)
    assert told(stop, found=(9, 1)) == (3, 1, 0)
    assert told(stop, found=(4, 4)) == (3, 3, 0)
    assert told(stop, found=(9, None)) == (5, 3, 0)
    assert told(stop, bikes=8, found=(9, 5)) == (2, 2, 0)


def test_unforeseen_stock_raises_only_the_kinds_that_a_stop_names():
    assert told(Stop(1, 1200, pickup=2, electric=2, target=3), found=(9, 3)) == (3, 3, 0)
    drop_off = Stop(1, 1200, dropoff=2, electric=0, target=7)
    assert told(drop_off, bikes=9, electric=6, found=(1, 0)) == (3, 0, 0)


def test_a_stop_whose_kind_is_gone_is_dropped_at_the_last_call():
    stop = Stop(1, 1200, pickup=2, electric=2)
    assert [told(stop, found=(9, 0), now=now) for now in (0, LAST_CALL)] == [(1, 1, 0), None]
    assert told(replace(stop, swap=2), found=(9, 0, 2), now=LAST_CALL) == (2, 2, 0)


@pytest.mark.parametrize(("rentals", "counts"), [(1, (1, 1, 0)), (12, None)])
def test_a_lone_e_bike_is_given_up_on_if_riders_are_likely_to_take_it(rentals, counts):
    busy = street_problem([10] * 4, [5] * 4, [(0, 1, 0, rentals)], kinds=KINDS)
    stop = Stop(1, 1200, pickup=1, electric=1)
    assert told(stop, found=(9, 1), now=LAST_CALL, street=busy) == counts


def test_charging_bikes_count_if_they_will_be_ready_when_the_truck_comes():
    stop = Stop(2, 1800, pickup=4, electric=4)
    assert [told(stop, found=(3, 0, 4), now=now) for now in (0, 700)] == [(3, 3, 0), (2, 2, 0)]


def test_flat_tasks_fit_the_cargo_and_the_station():
    take, dock = Stop(1, 1200, pickup_flat=3), Stop(2, 1200, dropoff_flat=3)
    assert [told(take, bikes=8), told(take, found=(5, 0, 1))] == [(0, None, 2), (0, None, 1)]
    assert [told(take, found=(5, 0, 0), now=now) for now in (0, LAST_CALL)] == [(0, None, 1), None]
    assert [told(dock, flat=2), told(dock)] == [(0, None, 2), None]
    assert told(dock, flat=3, found=(10, 0), now=600) is None
    assert told(replace(dock, dropoff=4), bikes=4, flat=3, found=(5, 0)) == (2, None, 3)


def test_fitted_stops_can_be_done_and_name_no_new_kind():
    random, truck = np.random.default_rng(0), STREET.trucks[0]

    def up_to(most):
        return int(random.integers(most + 1))

    def any_stop(n):
        stop = Stop.moving(up_to(3), 400 * (n + 1), up_to(10) - 5, up_to(10))
        flat = {"dropoff_flat" if stop.station in STREET.chargers else "pickup_flat": up_to(2)}
        return replace(stop.with_work(flat), key=str(n), electric=up_to(stop.bikes))

    for _ in range(200):
        ahead, bikes = tuple(map(any_stop, range(3))), up_to(10)
        cargo = Cargo([bikes, 0, 0, up_to(bikes), up_to(10 - bikes)])
        readings = {n: Reading(0, there := up_to(10), 10, up_to(there), up_to(2)) for n in range(4)}
        crew = Crew(truck, TruckProgress(0, 0, cargo, ahead))

        for stop in fit_next_stops(STREET, 0, [crew], readings, ())[0]:
            planned = ahead[int(stop.key)]
            assert cargo.fitted(STREET, truck, stop) == stop
            assert planned.electric or not stop.electric
            assert planned.electric < planned.bikes or stop.electric == stop.bikes
            cargo = cargo.after(STREET, truck, stop)


@pytest.mark.parametrize(
    ("on_board", "before", "moves"),
    [
        (0, (), [(3, 3, 3)]),
        (0, (Stop(3, 540, pickup=2),), [(3, 5, 3)]),
        (10, (), [(0, -3, 0), (3, 3, 3)]),
    ],
)
def test_a_pinned_drop_off_is_supplied_with_its_own_kind(on_board, before, moves):
    pin = Stop(2, 3600, dropoff=3, electric=3, key="pin")
    truck = replace(STREET.trucks[0].carrying(Cargo([on_board])), fixed=(pin,))
    problem = replace(STREET, trucks=(truck,))

    plan = supplied(problem, Plan(((*before, pin),)))

    assert [(s.station, s.load_change, s.electric) for s in plan.routes[0][:-1]] == moves
    assert (shortfall(problem, plan), violations(problem, plan)) == (0, [])


def test_a_stop_keeps_its_id_when_a_replan_changes_its_kinds(monkeypatch):
    stop = Stop(3, 1800, pickup=4, electric=1)
    other = Plan(((replace(stop, electric=3),),))
    monkeypatch.setitem(METHODS, "as written", lambda *_: Solution(other, "as written"))
    situation = situation_of(STREET, [TruckProgress(0, 0, (0,), (replace(stop, key="stop"),))])

    (new,) = propose(situation, "as written", Budget()).plan.stops()

    assert (new.key, new.electric) == ("stop", 3)
