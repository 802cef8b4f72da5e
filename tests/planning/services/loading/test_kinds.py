import datetime as dt

import pytest
from django.db.models import F

from planning.engine.model.budget import Budget
from planning.engine.model.trips import UNKNOWN
from planning.jobs.thinning import thin_status
from planning.services.live.live_day import load_followed_day, load_live_day
from planning.services.loading.problems import load_day
from planning.services.loading.recorded import recorded_days
from stations import clock
from stations.models import StatusReading, System
from stations.upkeep import record_counts
from tests.factories import DATE, make_station, schedule_for
from tests.planning.days import at, planned, report, store_routes


@pytest.fixture(autouse=True)
def own_cache(settings, tmp_path):
    settings.DRRP_HOME = tmp_path


def read(system, time, date=DATE, **counts):
    """Store readings, given as (bikes, of which e-bikes)."""
    for code, (bikes, ebikes) in counts.items():
        station = system.stations.get(code=code)
        StatusReading.objects.create(station=station, at=at(time, date), bikes=bikes, ebikes=ebikes)


def first_pair_rides_electric(system):
    system.trips.update(is_electric=False)
    system.trips.filter(start_station__code__in=["H1", "W1"]).update(is_electric=True)


def morning(system):
    return load_day(system, DATE).problem


def live(system, time, plan=None):
    with clock.set_to(at(time)):
        return load_live_day(load_followed_day(system, DATE, at(time)), plan, at(time)).problem


@pytest.mark.parametrize("is_electric", [None, False, True])
def test_a_system_of_one_kind_has_no_kinds(town, is_electric):
    town.trips.update(is_electric=is_electric)
    read(town, "05:00", H1=(4, {None: None, False: 0, True: 4}[is_electric]))
    assert morning(town).kinds is None
    assert live(town, "05:01").kinds is None


def test_while_no_wish_is_known_kinds_are_only_counted(town):
    town.other_kind_percent, town.learns_other_kind, town.electric_ride_weight = 20, False, 2
    read(town, "05:00", H1=(6, 3), H2=(4, 1), W1=(0, 0), W2=(5, None))
    kinds = morning(town).kinds
    assert kinds.electric.tolist() == [3, 1, 0, 2]
    assert (kinds.switching, kinds.electric_weight) == (1, 1)
    assert kinds.rental_share == pytest.approx(0.4)


def test_trips_tell_where_riders_want_ebikes_once_their_kinds_are_filled_in(town):
    assert morning(town).kinds is None
    first_pair_rides_electric(town)
    problem = morning(town)
    kinds, rush = problem.kinds, problem.day.at(dt.time(7, 30)) // 1800
    assert kinds.rental_share.shape == (4, problem.day.slots + 48)
    assert kinds.rental_share[0, rush] > 0.85 > 0.15 > kinds.rental_share[1, rush]
    assert kinds.return_share[2, rush] > 0.85 > 0.15 > kinds.return_share[3, rush]
    assert (kinds.electric.sum(), kinds.switching) == (10, 0.5)


def test_staffs_share_and_weight_hold_once_wishes_are_known(town):
    first_pair_rides_electric(town)
    morning(town)
    settings = {"other_kind_percent": 20, "learns_other_kind": False, "electric_ride_weight": 2}
    System.objects.update(**settings)
    kinds = morning(System.objects.get()).kinds
    assert (kinds.switching, kinds.electric_weight) == (0.2, 2)


def test_each_kind_is_carried_forward_with_its_own_riders(town):
    first_pair_rides_electric(town)
    read(town, "06:30", H1=(10, 5), H2=(10, 5), W1=(0, 0), W2=(0, 0))
    problem = live(town, "07:30")
    assert problem.stock.tolist() == pytest.approx([7, 7, 2, 2], abs=1)
    classic = problem.stock - problem.kinds.electric
    assert (classic[0], problem.kinds.electric[1]) == (5, 5)
    assert (classic[2], problem.kinds.electric[3]) == (0, 0)


def test_a_crews_later_work_changes_the_kinds(town):
    read(town, "04:59", H1=(5, 1), H2=(5, 1), W1=(8, 4), W2=(5, 1))
    plan = store_routes(town)
    report(town, "done", "05:07", "a", bikes=5)
    plan.routes.first().stops.filter(key="a").update(electric_moved=4)
    problem = live(town, "05:10", plan)
    assert (problem.stock[2], problem.kinds.electric[2]) == (3, 0)


def test_a_feed_that_first_shows_two_kinds_by_day_is_believed(town):
    read(town, "05:30", H1=(6, 3), H2=(4, 1))
    assert morning(town).kinds is None
    assert live(town, "05:31").kinds.electric[:2].tolist() == [3, 1]


def test_depots_have_kinds_and_may_charge(town):
    make_station(town, "D", "Depot", 3, 3, kind="depot", docks=50, is_charging_station=True)
    town.stations.filter(code="W1").update(is_charging_station=True)
    read(town, "05:00", H1=(5, 1), D=(30, 21))
    problem = morning(town)
    depot, office = (problem.network.index[code] for code in ("D", "W1"))
    assert (problem.chargers, problem.kinds.electric[depot]) == ({depot, office}, 21)


def test_flat_bikes_that_are_charging_count_as_stock_once(town):
    make_station(town, "D", "Depot", 3, 3, kind="depot", docks=50, is_charging_station=True)
    town.stations.filter(code="W1").update(is_charging_station=True)
    read(town, "05:00", W1=(3, 1), W2=(3, 1), D=(3, 1))
    StatusReading.objects.update(disabled_bikes=2)
    for problem in (morning(town), live(town, "05:02")):
        assert problem.stock[2:].tolist() == [5, 3, 5]
        assert problem.kinds.electric[2:].tolist() == [3, 1, 3]
        assert problem.network.docks[2:].tolist() == [10, 8, 50]


def test_flat_bikes_that_the_feed_still_offers_are_no_ebikes(town):
    read(town, "04:59", H1=(6, 3))
    StatusReading.objects.update(disabled_bikes=0)
    record_counts(town, {town.stations.get(code="H1").pk: {"flat": 2}}, at("04:59"), {})
    problem = morning(town)
    assert (problem.stock[0], problem.kinds.electric[0]) == (4, 1)


def test_old_trips_yield_to_a_feed_that_shows_one_kind(town):
    first_pair_rides_electric(town)
    later = DATE + dt.timedelta(14)
    assert load_day(town, later).problem.kinds
    read(town, "05:00", later, H1=(6, 0))
    assert load_day(town, later).problem.kinds is None


def test_a_plan_records_what_was_learned(town):
    assert "wish_days" not in planned(town).demand
    first_pair_rides_electric(town)
    read(town, "05:00", H1=(6, 4))
    facts = {"electric_percent": 50, "other_kind_percent": 50, "other_kind_riders": 0}
    assert facts.items() < planned(town).demand.items()


def poll_two_kinds(system, date):
    """Home 1 loses an e-bike every ten minutes all day, and Home 2 a classic bike."""
    first, second = system.stations.filter(code__in=["H1", "H2"]).order_by("code")
    rows = []
    for step in range(12 * 24):
        taken, moment = step // 2 % 8, at("00:00", date) + dt.timedelta(minutes=5 * step)
        rows += [
            StatusReading(station=station, at=moment, bikes=10 - taken, ebikes=ebikes)
            for station, ebikes in ((first, 8 - taken), (second, 2))
        ]
    StatusReading.objects.bulk_create(rows)


def test_the_feed_tells_wishes_where_trips_do_not_and_thinning_loses_none(town):
    assert morning(town).kinds is None
    poll_two_kinds(town, DATE - dt.timedelta(2))
    shares = morning(town).kinds.rental_share
    assert shares[0].min() > 0.7 > 0.3 > shares[1].max()
    schedule_for(town, keep_status_days=2)
    assert thin_status(town, at("12:00", DATE + dt.timedelta(2))) > 400
    assert morning(town).kinds.rental_share == pytest.approx(shares, abs=0.01)


def test_sums_made_before_readings_had_kinds_are_made_again(town):
    poll_two_kinds(town, DATE - dt.timedelta(2))
    StatusReading.objects.update(ebikes=None)
    assert morning(town).kinds is None
    StatusReading.objects.update(ebikes=F("bikes") / 2)
    assert load_day(town, DATE).learned.evidence.wish_days


def test_recorded_trips_keep_their_kinds(town):
    first_pair_rides_electric(town)
    town.trips.filter(start_station__code="W2").update(is_electric=None)
    (day,) = recorded_days(town, [DATE - dt.timedelta(1)], Budget(), continuous=False)
    kinds = set(zip(day.trips.origin.tolist(), day.trips.is_electric.tolist(), strict=True))
    assert kinds == {(0, 1), (1, 0), (2, 1), (3, UNKNOWN)}
