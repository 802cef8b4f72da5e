"""Visits that the real crews could have saved."""

import numpy as np
import pytest

from planning.engine.hindsight.moves import UNNAMED, Moves
from planning.engine.hindsight.needless import needless_visits
from planning.engine.model.trips import NOWHERE, Trips

HOUR, DAY = 3600, 86_400
STOCK, DOCKS, PERIOD = np.full(4, 5), np.full(4, 10), (0, 3 * DAY)


def moves_of(*rows):
    """Each row is an hour, a station and the bikes dropped off."""
    hour, station, bikes = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    return Moves(hour * HOUR, station, bikes, np.full(len(hour), UNNAMED))


def rentals(count, hour=0, station=0):
    at = np.full(count, hour * HOUR)
    return Trips(at, at + 600, np.full(count, station), np.full(count, NOWHERE))


def needless(rows, *riders, others=None):
    found = needless_visits(STOCK, DOCKS, riders or [rentals(0)], moves_of(*rows), PERIOD, others)
    return np.flatnonzero(found).tolist()


def test_visits_that_undo_each_other_are_needless_even_on_the_last_day():
    assert needless([(60, 0, -3), (62, 0, 3)]) == [0, 1]


def test_a_visit_is_not_needless_because_the_period_ends():
    assert needless([(1, 0, -3), (2, 1, 3), (60, 2, -3), (61, 3, 3)]) == [0, 1]


def test_a_pick_up_that_supplied_a_useful_drop_off_is_needed():
    rows = [(1, 0, -3), (2, 1, 3)]
    assert needless(rows, rentals(5, 50, 1)) == [0, 1]
    assert needless(rows, rentals(5, 50, 1), rentals(6, 50, 1)) == []


def test_of_two_visits_that_would_each_do_only_one_is_needless():
    rows = [(1, 0, -3), (2, 1, 3), (3, 2, -2), (4, 1, 2)]
    assert needless(rows, rentals(7, 9, 1)) in ([0, 1], [2, 3])


def test_changes_that_no_crew_made_count_and_are_never_needless():
    rows = [(1, 0, -3), (2, 1, 3)]
    assert needless(rows, rentals(5, 9, 1), others=moves_of((5, 1, -2), (6, 3, 2))) == []


def test_visits_that_cannot_be_judged_are_kept():
    assert needless([(1, NOWHERE, -3), (2, NOWHERE, 3), (3, 0, 0), (80, 0, 1), (81, 0, -1)]) == []
    assert needless([]) == []


def harm(riders, moves):
    """Each station's failures and unmoved bikes, played event by event."""
    counts = np.zeros((2, len(STOCK)), dtype=int)
    for trips in riders:
        stock = STOCK.copy()
        events = [
            (at, 0, s, bikes)
            for at, s, bikes in zip(moves.at, moves.station, moves.bikes, strict=True)
        ]
        events += [(at, 1, s, 1) for at, s in zip(trips.end, trips.destination, strict=True)]
        events += [(at, 2, s, -1) for at, s in zip(trips.start, trips.origin, strict=True)]
        for _, kind, station, bikes in sorted(e for e in events if e[0] < PERIOD[1]):
            wanted = stock[station] + bikes
            stock[station] = min(max(wanted, 0), DOCKS[station])
            counts[min(kind, 1), station] += abs(wanted - stock[station])
    return counts


@pytest.mark.parametrize("seed", range(8))
def test_the_whole_set_can_be_left_out_together(seed):
    random = np.random.default_rng(seed)
    starts = random.integers(PERIOD[1], size=(2, 120))
    riders = [Trips(at, at + 600, *random.integers(4, size=(2, 120))) for at in starts]
    moves = moves_of(*((hour, random.integers(4), random.integers(-3, 4)) for hour in range(72)))
    found = needless_visits(STOCK, DOCKS, riders, moves, PERIOD)
    assert found.any()
    assert (harm(riders, moves[~found]) <= harm(riders, moves)).all()
    assert not np.bincount(moves.at[found] // DAY, moves.bikes[found]).any()
