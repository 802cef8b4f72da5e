import numpy as np
import pytest

from planning.engine.hindsight.changes import Changes
from planning.engine.hindsight.ledger import Ledger
from planning.engine.hindsight.turned_away import TurnedAway
from planning.engine.hindsight.vicinity import Vicinity
from planning.engine.model.demand import Flows
from planning.engine.model.trips import NOWHERE, Trips

HOURS = 10
SPAN = 0, HOURS * 3600
PLACES = np.array([0, 0.3, 0.7])  # km along a street


def turned_away(bikes, docks, rows=(), next_door_m=0, watched=True):
    """Three stations, at each of which a rider is due every half hour in each direction."""
    trips = Trips(*np.array(rows, dtype=np.int64).reshape(-1, 4).T)
    ledger = Ledger(SPAN, np.array(bikes), np.array(docks), trips, Changes.none())
    km = np.abs(PLACES[:, None] - PLACES)
    vicinity = Vicinity.of(km, km, np.ones(3, dtype=bool), next_door_m)
    seen = np.full((3, HOURS * 60), watched)
    return TurnedAway.of(ledger, SPAN, seen, np.ones((2, 3, HOURS * 2)), vicinity)


def rentals(station, apart):
    return [(at, at + 1, station, NOWHERE) for at in range(apart // 2, SPAN[1], apart)]


def returns(station, apart):
    return [(start - 1, start, NOWHERE, station) for start, *_ in rentals(station, apart)]


def test_an_empty_station_loses_its_usual_riders_and_more_on_a_busy_day():
    def lost(apart, **options):
        rows = rentals(1, apart) + rentals(2, apart)
        return turned_away([0, 500, 500], [9, 999, 999], rows, **options).lost_rentals

    assert lost(1800) == pytest.approx([2 * HOURS, 0, 0], rel=0.05)
    assert 3 * HOURS < lost(900)[0] < 5 * HOURS
    assert not lost(1800, watched=False).any()
    assert not lost(1800, next_door_m=400).any()


def test_lost_riders_are_put_back_at_their_station_and_ride_as_its_others_do():
    away = turned_away([0, 500, 500], [9, 999, 999], rentals(1, 1800) + rentals(2, 1800))
    flows = Flows(
        *np.array([[0, 0, 0], [0, 0, 1], [1, 2, 0], [300, 900, 60]]), np.array([3, 1, 9.0])
    )
    random = np.random.default_rng(0)

    draws = [away.draw_lost(flows, random) for _ in range(50)]

    assert np.mean(list(map(len, draws))) == pytest.approx(away.lost_rentals[0], rel=0.1)
    assert all((each.origin == 0).all() for each in draws)
    destination = np.concatenate([each.destination for each in draws])
    assert np.bincount(destination) / len(destination) == pytest.approx([0, 0.75, 0.25], abs=0.05)


def test_returns_are_shared_with_the_full_stations_whose_nearest_dock_it_was():
    rows = returns(1, 900) + returns(2, 1800)

    away = turned_away([9, 0, 0], [9, 999, 999], rows)
    beyond = turned_away([9, 9, 0], [9, 9, 999], returns(2, 600))

    assert away.failed_returns == pytest.approx([2 * HOURS, 0, 0], rel=0.1)
    assert beyond.failed_returns == pytest.approx([2 * HOURS, 2 * HOURS, 0], rel=0.1)
    assert not turned_away([9, 0, 0], [9, 999, 999], rows, next_door_m=350).failed_returns.any()
    rides, wished = beyond.draw_detours(np.random.default_rng(0))
    assert len(set(rides.tolist())) == len(rides) == pytest.approx(4 * HOURS, rel=0.25)
    assert set(wished.tolist()) == {0, 1}
