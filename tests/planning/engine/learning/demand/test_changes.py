"""Rides from status readings, and the kind of day from rides."""

import datetime as dt

import numpy as np
import pytest

from benchmarks.demand import net_flow_error
from planning.engine.learning.demand.day_kind import corrected_for_kind
from planning.engine.learning.demand.intraday import DaySoFar
from planning.engine.learning.demand.learning import Readings, forecast_demand
from planning.engine.learning.demand.records import Periods
from planning.engine.learning.demand.status import StatusLog
from planning.engine.model.trips import Trips

from .rides import WEDNESDAY, day_of, days_before, history, rides

NO_VISITS = Periods.none()


def log_of(first, last, station, at, bikes, polled=False):
    never = np.zeros(len(at), dtype=bool)
    return StatusLog(first, last, station, at, at, never | polled, bikes, ~never, never, never)


def feed(city, trips, every, truck_bikes=0, only_changes=False):
    """Endless docks. A truck that nobody reports serves the ten first stations at eleven."""
    first = city.day(WEDNESDAY - dt.timedelta(14)).start_epoch - 5 * 3600
    ticks = 14 * 86_400 // every
    changes = np.zeros((60, ticks + 1000), dtype=int)
    np.add.at(changes, (trips.origin, (trips.start - first) // every + 1), -1)
    np.add.at(changes, (trips.destination, (trips.end - first) // every + 1), 1)
    changes[:10, 11 * 3600 // every :: 86_400 // every] += truck_bikes
    is_stored = (changes[:, :ticks] != 0) | (not only_changes)
    station, tick = np.nonzero(is_stored)
    bikes = changes.cumsum(axis=1)[station, tick]
    log = log_of(first, first + ticks * every, station, first + tick * every, bikes)
    return Readings(city.network.docks, log.stock_changes(NO_VISITS), log.unseen(NO_VISITS))


def forecast(city, trips, date=WEDNESDAY, **options):
    return forecast_demand(trips, city.day(date), city.network.lat, city.network.lon, **options)


@pytest.fixture(scope="module")
def trips(city):
    return city.history(WEDNESDAY, 14)


@pytest.fixture(scope="module")
def from_trips(city, trips):
    return forecast(city, trips)


@pytest.mark.parametrize(("every", "only_changes"), [(300, True), (1200, False)])
def test_readings_give_the_rates_of_the_trips_without_the_trucks_moves(
    city, trips, from_trips, every, only_changes
):
    readings = feed(city, trips, every, truck_bikes=12, only_changes=only_changes)
    demand, known = forecast(city, Trips.none(), readings=readings).demand, from_trips.demand
    assert demand.rentals.sum() == pytest.approx(known.rentals.sum(), rel=0.08)
    error = demand.net_inflow(5 * 3600, 7 * 3600) - known.net_inflow(5 * 3600, 7 * 3600)
    assert abs(error[:10].mean()) < 1.5
    assert net_flow_error(demand, known) < 1
    assert demand.flows.rate.sum() == pytest.approx(demand.rentals.sum(), rel=0.01)


def test_neither_a_reported_visit_nor_a_silent_feed_shows_riders():
    at = np.array([0, 300, 600, 900, 1200, 1500, 20_000, 20_300])
    log = log_of(0, 20_400, np.zeros(8, int), at, np.array([5, 4, 4, 6, 6, 6, 1, 2]), polled=True)
    visit = Periods(np.array([0]), np.array([700]), np.array([800]))
    assert log.stock_changes(visit).bikes.tolist() == [-1, 1]
    unseen = log.unseen(visit)
    assert unseen.include(np.zeros(3, int), np.array([200, 750, 9000])).tolist() == [0, 1, 1]


def test_unusual_hours_count_as_on_other_days():
    dates = days_before(14)
    crowd = rides(dates[-1:], 1, 0, hour=19, count=300)
    period = Periods.everywhere(2, crowd.start[0], crowd.end[-1])
    trips, where = history(rides(dates), crowd), (np.arange(2) / 300, np.zeros(2))
    assert forecast_demand(trips, day_of(), *where).demand.rentals[1].sum() > 20
    demand = forecast_demand(trips, day_of(), *where, unusual=period).demand
    assert demand.rentals.sum(axis=1) == pytest.approx([20, 0], abs=0.01)


def test_a_station_that_was_closed_for_days_is_not_taken_for_gone():
    dates = days_before(14)
    trips = history(rides(dates), rides(dates[:-4], 2, 1))
    closure = Periods(*np.array([[2], [day_of(dates[-4]).start_epoch], [day_of().start_epoch]]))
    learned = forecast_demand(trips, day_of(), np.arange(3) / 300, np.zeros(3), unusual=closure)
    assert learned.demand.rentals[2].sum() == pytest.approx(20, abs=0.1)


@pytest.mark.parametrize(
    ("share", "calendar", "kind_from"), [(3, {}, "calendar"), (1, {WEDNESDAY: True}, "rides")]
)
def test_the_mornings_rides_overrule_a_wrong_kind_of_day_but_rain_does_not(
    city, trips, from_trips, share, calendar, kind_from
):
    learned, day, today = (
        forecast(city, trips, calendar=calendar),
        city.day(WEDNESDAY),
        city.trips(WEDNESDAY),
    )
    so_far = DaySoFar.from_trips(today[np.arange(0, len(today), share)], day, 5 * 3600, 60)
    demand, evidence = corrected_for_kind(learned.demand, learned, day, so_far)
    assert (evidence.is_day_off, evidence.kind_from) == (False, kind_from)
    assert net_flow_error(demand, from_trips.demand) < 0.1


def test_stations_own_clocks_do_not_shorten_the_time_between_polls():
    station, poll = np.divmod(np.arange(20 * 288), 288)
    at = poll * 300 - np.random.default_rng(0).integers(0, 280, len(poll))
    assert log_of(0, 86_400, station, at, poll).interval == pytest.approx(300, rel=0.12)
