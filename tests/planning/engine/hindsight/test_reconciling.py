import numpy as np
import pytest

from planning.engine.hindsight.changes import Cause
from planning.engine.hindsight.ledger import EventKind
from planning.engine.hindsight.moves import UNNAMED, Moves
from planning.engine.hindsight.reconciling import reconciled
from planning.engine.model.trips import NOWHERE, Trips
from planning.engine.stock.availability import Steps

END, DOCKS = 20_000, 10


def steps_of(readings, ends=None):
    """One station's steps, from its bikes, or its bikes and free docks, by the time."""
    counts = [
        each if isinstance(each, tuple) else (each, DOCKS - each) for each in readings.values()
    ]
    start, (bikes, free) = np.array(list(readings)), np.array(counts).T
    yes, unknown = np.ones(len(start), dtype=bool), np.full(len(start), -1)
    end = np.array(ends or [*start[1:], END])
    flags = yes, yes, yes, bikes == 0, free == 0, ~yes
    return Steps(0 * start, start, end, bikes, free, unknown, unknown, *flags)


def polled(stock):
    """A reading every five minutes, from the counts by the time from which each holds."""
    return {at: stock[max(t for t in stock if t <= at)] for at in range(0, END, 300)}


def rides(rentals=(), returns=()):
    rows = [(at, at + 1, 0, NOWHERE) for at in rentals] + [
        (at - 1, at, NOWHERE, 0) for at in returns
    ]
    return Trips(*np.array(rows, dtype=np.int64).reshape(-1, 4).T)


def reconcile(readings, trips=None, known=(), ends=None):
    steps, rows = steps_of(readings, ends), [(at, 0, bikes, UNNAMED) for at, bikes in known]
    moves = Moves(*np.array(rows, dtype=np.int64).reshape(-1, 4).T)
    return reconciled(
        steps, steps.start < 0, trips or rides(), moves, np.array([DOCKS]), [(0, END)]
    )


def changes(ledger, cause):
    found = ledger.changes.caused_by(cause)
    return list(zip(found.bikes.tolist(), found.docks.tolist(), strict=True))


def test_what_rides_do_not_explain_is_a_move_between_the_two_readings():
    ledger, found = reconcile(polled({0: 5, 1000: 4, 3100: 9}), rides([1000, 3050]))

    assert (found.at.tolist(), found.bikes.tolist()) == ([3150], [6])
    assert ledger.at(np.zeros(3, int), np.array([1000, 3100, 3200]))[0].tolist() == [5, 3, 9]


@pytest.mark.parametrize("lag", [-200, 200])
def test_a_feed_and_a_trip_file_whose_clocks_differ_show_no_move(lag):
    ledger, found = reconcile(polled({0: 5, 1500 + lag: 4}), rides([1500]))

    assert not len(found)
    assert not len(ledger.changes)


def test_rides_that_cancel_between_polls_show_no_move_where_only_changes_are_kept():
    readings = {0: 5, 300: 4, 600: 5, 900: 4, 7200: 5}
    trips = rides([100, 700, 3950], [400, 4150, 7000])

    assert not len(reconcile(readings, trips)[0].changes)


def test_a_visit_that_spans_several_readings_is_one():
    _, found = reconcile(polled({0: 9, 3000: 7, 3300: 2}))

    assert found.bikes.tolist() == [-7]


def test_single_bikes_are_strays_only_where_they_far_outnumber_pairs():
    few = {0: 5, 2000: 6, 4000: 4, 6000: 7, 8000: 5}
    many = {at: 4 + at // 2000 % 2 for at in range(0, 18_000, 2000)} | {18_000: 9}

    assert reconcile(polled(few))[1].bikes.tolist() == [1, -2, 3, -2]
    ledger, found = reconcile(polled(many))
    assert (found.bikes.tolist(), len(changes(ledger, Cause.OTHER))) == ([5], 8)


def test_a_bike_that_breaks_and_is_mended_is_no_move():
    ledger, found = reconcile(polled({0: (5, 5), 2000: (4, 5), 9000: (5, 5)}))

    assert not len(found)
    assert (changes(ledger, Cause.OTHER), changes(ledger, Cause.UPKEEP)) == ([(-1, -1)], [(1, 1)])


def test_with_no_upkeep_fewer_bikes_are_left_to_fail():
    ledger, _ = reconcile(polled({at: (5 - at // 1500 % 2, 5) for at in range(0, END, 1500)}))

    mended, left = ledger.changes_without(Cause.MOVE), ledger.changes_without(Cause.UPKEEP)

    assert (mended.bikes < 0).sum() == 7
    assert left.bikes.sum() == left.docks.sum() == -4


def test_what_changed_in_a_gap_or_before_the_first_reading_is_no_move():
    ledger, found = reconcile({3000: 2, 15_000: 9}, ends=[6000, END])

    assert (len(found), ledger.bikes.tolist(), ledger.docks.tolist()) == (0, [0], [0])
    assert changes(ledger, Cause.OTHER) == [(2, DOCKS), (7, 0)]


def test_a_logged_move_is_not_found_again_although_its_time_is_off():
    ledger, found = reconcile(polled({0: 1, 3000: 8}), known=[(3500, 7)])

    assert (len(found), changes(ledger, Cause.MOVE)) == (0, [(7, 0)])


def test_every_ride_has_its_bike_and_its_dock_however_late_the_log_is():
    trips = rides([3100, 3200], [9100])
    stock = {0: 0, 3000: 10, 3100: 9, 3200: 8, 6000: 10, 9000: 4, 9100: 5}

    ledger, _ = reconcile(polled(stock), trips, known=[(3500, 10), (6000, 2), (9400, -6)])

    here = np.zeros(2, int)
    assert (ledger.at(here, np.array([3100, 3200]), EventKind.RENTAL)[0] > 0).all()
    assert np.subtract(*ledger.at(here[:1], np.array([9100]))) < 0
    assert ledger.at(here[:1], np.array([END])).ravel().tolist() == [5, DOCKS]


def test_rides_at_a_station_whose_count_is_stale_are_no_moves():
    steps = steps_of({0: 8, 3600: 8, 7200: 8, 10_800: 4})
    steps.is_stale[1:3] = True
    trips = rides(rentals=range(3700, 4100, 100))

    _, moves = reconciled(
        steps, steps.start < 0, trips, Moves.none(), np.array([DOCKS]), [(0, END)]
    )

    assert not len(moves)


def test_a_pick_up_that_is_logged_early_is_first_lent_the_bikes_that_it_lacks():
    ledger, _ = reconcile(polled({0: 2, 1200: 0}), rides(returns=[1000, 1010]), known=[(950, -4)])

    assert ledger.changes.between(950, 951).bikes.tolist() == [2, -4]
