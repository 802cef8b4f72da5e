"""The crews and hours that DRRP gets in a comparison."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from planning.engine.hindsight.crews import RealCrews
from planning.engine.hindsight.moves import UNNAMED, Moves
from planning.engine.model.budget import Budget
from planning.engine.model.problem import Truck
from planning.engine.model.trips import NOWHERE, Trips
from planning.engine.simulation.replay import play_day

from ..problems import street_problem

HOUR, WORK = 3600, 240 + 5 * 30
PROBLEM = street_problem([20] * 8, [10] * 8, hours=18, trucks=())  # from 05:00 to 23:00
EPOCH = PROBLEM.day.start_epoch
EARLY, LATE = Truck("Van 1", 12, 0, HOUR, 9 * HOUR), Truck("Van 2", 14, 0, 9 * HOUR, 17 * HOUR)


def rounds(first, last, truck=UNNAMED, stations=(2, 3)):
    """Five bikes go from one station to the other, with a visit each quarter of an hour."""
    hours = np.arange(first, last + 0.01, 0.25)
    return [
        (EPOCH + round(hour * HOUR), stations[n % 2], (-5, 5)[n % 2], truck)
        for n, hour in enumerate(hours)
    ]


def real(rows, names=(), carriers=()):
    moves = Moves(*np.array(sorted(rows), dtype=np.int64).reshape(-1, 4).T)
    return RealCrews.of(PROBLEM, moves, names, {each.name: each.capacity for each in carriers})


def crews_for(rows, names=(), carriers=()):
    crews = real(rows, names, carriers).on(replace(PROBLEM, trucks=carriers))
    replace(PROBLEM, trucks=crews.trucks)  # which checks them
    return crews


def day_after(days, crews, trucks=()):
    day = replace(PROBLEM.day, date=PROBLEM.day.date + dt.timedelta(days))
    return replace(PROBLEM, day=crews.working_day(day), trucks=trucks)


@pytest.mark.parametrize("name", ["Van 1", " van-01", "1", "The blue one"])
def test_a_truck_is_the_carrier_that_it_fits_and_an_idle_carrier_stays_at_home(name):
    crews = crews_for(rounds(2, 9.25, 0), [name], (EARLY, LATE))
    assert (crews.trucks, crews.from_carriers, crews.hours) == ((EARLY,), True, 8)
    assert crews.bikes_outside == 0


def test_a_name_counts_before_hours():
    twin = replace(EARLY, name="Van 3", until=8 * HOUR)
    assert crews_for(rounds(2, 6, 0), ["VAN 1"], (twin, EARLY)).trucks == (EARLY,)
    assert crews_for(rounds(2, 6, 0), ["Blue"], (EARLY, twin)).trucks == (twin,)


def test_a_carrier_that_worked_other_hours_gets_those():
    crews = crews_for(rounds(6, 12, 0), ["van 1"], (EARLY, LATE))
    assert crews.trucks == (Truck("Van 1", 12, 2, 6 * HOUR, 12 * HOUR + WORK),)
    assert not crews.from_carriers


def test_a_carrier_that_went_out_again_is_one_truck():
    crews = crews_for(rounds(2, 8, 0) + rounds(14, 15, 0), ["Van 1"], (EARLY,))
    assert crews.trucks == (
        replace(EARLY, until=15 * HOUR + WORK, breaks=((9 * HOUR, 14 * HOUR),)),
    )
    assert len(crews.spans) == 2


def test_other_trucks_get_shifts_and_a_capacity_from_their_moves():
    loading = [(EPOCH + HOUR, NOWHERE, 3, 0), (EPOCH + HOUR + 600, 6, -4, 0)]
    (truck,) = crews_for(loading + rounds(2, 4, 0) + rounds(10, 11, 0), ["Blue"]).trucks
    pause = 4 * HOUR + WORK, 10 * HOUR
    assert truck == Truck("Blue", 9, 6, HOUR, 11 * HOUR + WORK, load=3, breaks=(pause,))


def test_unnamed_moves_leave_the_carriers_as_they_are():
    crews = crews_for(rounds(2, 2.5) + rounds(20, 20), carriers=(EARLY, LATE))
    assert (crews.trucks, crews.from_carriers) == ((EARLY, LATE), True)
    assert (crews.bikes_outside, crews.bikes) == (5, 20)


def test_a_day_that_the_log_misses_has_the_carriers_that_could_have_worked():
    rows = rounds(2, 4) + rounds(26, 28, 0)
    assert crews_for(rows, ["Van 1"], (EARLY, LATE)).trucks == (EARLY,)


def test_unnamed_visits_are_chained_into_few_trucks_without_the_strays():
    strays = rounds(3.1, 3.1, stations=(4, 4)) + rounds(16, 16)
    rows = rounds(1, 5, stations=(0, 1)) + rounds(2, 6, stations=(6, 7)) + rounds(10, 12) + strays
    crews = crews_for(rows)
    assert [(t.name, t.capacity, t.start) for t in crews.trucks] == [
        ("Truck 1", 5, 0),
        ("Truck 2", 5, 6),
    ]
    assert crews.hours == pytest.approx(10 + 3 * WORK / HOUR)
    assert not crews.from_carriers
    assert crews.bikes_outside == 5


def test_no_moves_and_no_carriers_give_no_crews():
    assert crews_for([]).trucks == crews_for(rounds(3, 3)).trucks == ()


def test_a_night_is_shared_by_two_days_that_replay_in_turn():
    crews = real(rounds(20, 26, 0), ["Owl"])
    eve, carried, hours = None, None, []
    for problem in (day_after(0, crews), day_after(1, crews)):
        eve = crews.on(problem, eve=eve)
        hours += [(truck.name, truck.ready, truck.until) for truck in eve.trucks]
        short = replace(problem, trucks=eve.trucks, demand=idle_demand(problem))
        carried = play_day(short, Trips.none(), "greedy", Budget(), carried=carried).left
    assert hours == [("Owl", 20 * HOUR, 24 * HOUR), ("Owl", 0, 2 * HOUR + WORK)]


def idle_demand(problem):
    rates = np.zeros((len(problem.network), problem.day.slots))
    return replace(problem.demand, rentals=rates, returns=rates)


def test_a_carriers_night_is_not_given_again_the_next_morning():
    owl = Truck("Owl", 20, 0, 18 * HOUR, 26 * HOUR)
    crews = real(rounds(19, 25.5, 0), ["Owl"], (owl,))
    eve = crews.on(day_after(0, crews, (owl,)))
    morning = crews.on(day_after(1, crews, (owl,)), eve=eve)
    assert (eve.trucks, morning.trucks, morning.bikes_outside) == ((owl,), (), 0)
