"""Rides drawn from status readings."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from planning.engine.hindsight.drawing import PossibleRides
from planning.engine.hindsight.moves import UNNAMED, Moves
from planning.engine.hindsight.pairing import LONGEST_RIDE, Ends, paired
from planning.engine.learning.demand.records import Outages, StockChanges
from planning.engine.learning.demand.status import StatusLog
from planning.engine.model.trips import NOWHERE
from planning.engine.simulation.city import generate_city

from ..problems import DATE

STATIONS, DAYS, POLL = 20, 7, 300
CITY = generate_city(STATIONS, 0, 700)
FIRST = CITY.day(DATE - dt.timedelta(DAYS)).start_epoch - POLL
POLLS = FIRST + POLL * np.arange(DAYS * 288 + 1)
TRIPS = CITY.history(DATE, DAYS)
NO_MOVES = Moves.none()
# Each day at noon, a truck takes nine bikes from station 0 to station 1.
NOONS = FIRST + 7 * 3600 + 100 + 86_400 * np.arange(DAYS)
ERRANDS = Moves(
    np.column_stack([NOONS, NOONS + 900]).ravel(),
    np.tile([0, 1], DAYS),
    np.tile([-9, 9], DAYS),
    np.full(2 * DAYS, UNNAMED),
)


def net(trips, moves=NO_MOVES):
    """The change of each station's stock before each poll."""
    table = np.zeros((STATIONS, len(POLLS) + 1), dtype=int)
    for station, at, bikes in (
        (trips.origin, trips.start, np.full(len(trips), -1)),
        (trips.destination, trips.end, np.full(len(trips), 1)),
        (moves.station, moves.at, moves.bikes),
    ):
        there = station != NOWHERE
        np.add.at(table, (station[there], np.searchsorted(POLLS, at[there], "right")), bikes[there])
    return table[:, :-1]


def possible(stock, known=NO_MOVES, docks=None, wanted=(POLLS[0], POLLS[-1])):
    station, at = np.arange(len(stock)).repeat(len(POLLS)), np.tile(POLLS, len(stock))
    bikes, never = stock.ravel(), np.zeros(stock.size, dtype=bool)
    out = (bikes == 0, bikes == docks) if docks else (never, never)
    log = StatusLog(POLLS[0], POLLS[-1] + 1, station, at, at, never, bikes, ~never, *out)
    return fitted(log.changes, log.outages(), known, wanted)


def fitted(changes, outages, known, wanted):
    place = CITY.network.lat, CITY.network.lon
    return PossibleRides.of(
        changes, outages, known, CITY.day(DATE), lambda date: date.weekday() > 4, *place, wanted
    )


def draw(rides, seed=0):
    return rides.draw(np.random.default_rng(seed))


@pytest.fixture(scope="module")
def stock():
    return 5000 + net(TRIPS, ERRANDS).cumsum(axis=1)


def test_rides_and_known_moves_make_up_the_readings(stock):
    drawn = draw(possible(stock, ERRANDS))
    assert np.abs(net(drawn) - net(TRIPS)).sum() <= 4  # the rest of a move may slip by a poll
    assert len(drawn) == pytest.approx(len(TRIPS), rel=0.05)
    assert np.mean((drawn.origin == NOWHERE) | (drawn.destination == NOWHERE)) < 0.02
    assert (np.diff(drawn.start) >= 0).all()
    assert (drawn.end > drawn.start).all()


def test_a_log_whose_clock_is_minutes_off_still_explains_the_moves(stock):
    drawn = draw(possible(stock, replace(ERRANDS, at=ERRANDS.at + 400)))
    assert np.abs(net(drawn).sum(axis=1) - net(TRIPS).sum(axis=1)).max() == 0
    assert np.abs(net(drawn) - net(TRIPS)).sum() < 0.3 * np.abs(ERRANDS.bikes).sum()


def test_moves_that_nobody_logged_are_no_rides(stock):
    moved = net(TRIPS, ERRANDS) - net(draw(possible(stock)))
    found = moved[ERRANDS.station, np.searchsorted(POLLS, ERRANDS.at, "right")]
    assert np.abs(found - ERRANDS.bikes).mean() < 1.5
    assert np.abs(moved).sum() - np.abs(found).sum() < 0.02 * 2 * len(TRIPS)


def test_riders_who_cancel_come_only_when_the_station_can_serve_them():
    docks, random = 2, np.random.default_rng(0)
    stock = random.integers(docks + 1, size=(3, len(POLLS)))
    drawn = draw(possible(stock, Moves(POLLS[1::96], *np.zeros((3, 3 * DAYS), int)), docks))
    assert 2 * len(drawn) > 1.2 * np.abs(np.diff(stock)).sum()
    for station, bikes in enumerate(stock[:, 0]):
        rentals, returns = drawn.origin == station, drawn.destination == station
        seconds = np.append(drawn.start[rentals], drawn.end[returns]) - FIRST
        steps = np.bincount(seconds, np.repeat([-1, 1], [rentals.sum(), returns.sum()]))
        assert set(bikes + steps.cumsum()) == {0, 1, 2}


def test_a_draw_holds_the_wanted_period_and_repeats_with_its_seed(stock):
    first, last = NOONS[3], NOONS[4]
    rides = possible(stock, wanted=(first, last))
    drawn = draw(rides)
    assert drawn.start.min() < first <= drawn.end.min()
    assert drawn.start.max() < last < drawn.end.max()
    assert np.array_equal(drawn.destination, draw(rides).destination)
    assert not np.array_equal(drawn.destination, draw(rides, 1).destination)


def test_no_changes_give_no_rides(stock):
    assert not len(draw(fitted(StockChanges.none(), Outages.none(), ERRANDS, (0, 1))))
    assert not len(draw(possible(stock, wanted=(0, 1000))))


def test_returns_go_to_the_rentals_whose_distance_and_time_fit():
    """Two towns lie 50 km apart. A bike comes back before any left, and one never does."""
    lat, lon = np.array([42, 42.01, 42.5, 42.51]), np.zeros(4)
    starts = 1000 + 100 * np.arange(40)
    late = starts[-1] + 2 * LONGEST_RIDE
    rentals = Ends(np.append(np.tile([0, 2], 20), 0), np.append(starts, late))
    returns = Ends(np.append(np.tile([1, 3], 20), 1), np.append(starts + 600, 0))
    trips = paired(rentals, returns, lat, lon, np.random.default_rng(0))
    assert (trips.origin[0], trips.end[0], trips.destination[-1]) == (NOWHERE, 0, NOWHERE)
    assert (trips.destination[1:-1] == trips.origin[1:-1] + 1).all()
