import datetime as dt

import pytest

from planning.services.live.live_day import load_followed_day, load_live_day
from planning.services.loading.problems import load_day
from stations import clock
from stations.models import StatusReading, System
from tests.factories import DATE, make_station
from tests.planning.days import at, report, store_routes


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
