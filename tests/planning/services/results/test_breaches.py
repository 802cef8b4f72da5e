"""H1 and H2 are each other's nearest neighbours, 556 m apart, and so are W1 and W2."""

import datetime as dt
import runpy

import pytest

from planning.engine.model.budget import Budget
from planning.engine.objective.fines import priced
from planning.pages.wording import why
from planning.services.backtest import backtest
from planning.services.live.live_day import load_followed_day, load_live_day
from planning.services.results import breaches
from planning.services.results.measuring import measure_days
from stations import clock
from stations.models import GroupPriority, Station, StatusReading
from tests.factories import DATE, make_member, make_station, make_system
from tests.planning.days import at, read, store_routes
from tests.planning.services.results.contract import add_rule, counted, record
from tests.visitor import Visitor

NEXT_DAY = DATE + dt.timedelta(days=1)


def test_a_station_is_fined_for_the_minutes_beyond_those_allowed_in_a_row(town):
    add_rule(town, "station")
    record(
        town,
        H1=[("08:00", 0), ("09:10", 1), ("09:15", 0), ("09:45", 2)],  # 70 minutes, and then 30
        W1=[("12:20", 10), ("12:55", 9)],
    )
    assert counted(town) == [("H1", "empty", "08:30", 40), ("W1", "full", "12:50", 5)]


def test_a_pair_must_be_out_together_and_the_same_way(town):
    add_rule(town, "pair")
    make_station(town, "X", "Outlier", 3, 0)  # H2 is its neighbour, but it is not H2's
    read(town, "07:00", X=0)
    read(town, "11:00", X=1)
    record(
        town,
        H1=[("08:00", 0), ("10:00", 3)],
        H2=[("08:45", 0), ("12:00", 3)],
        W1=[("08:00", 0)],
        W2=[("08:00", 10)],
    )
    assert counted(town) == [
        ("H1", "empty", "09:15", 45),
        ("H2", "empty", "09:15", 45),
        ("X", "empty", "09:15", 105),
    ]


def test_a_cluster_is_out_only_while_every_station_of_it_is(town):
    rule = add_rule(town, "cluster", radius_m=1150, allowed_minutes=10)  # not the diagonal
    record(town, H1=[("08:00", 0), ("09:00", 1)], H2=[("07:00", 0)], W1=[("08:20", 0)])
    assert counted(town) == [("H1", "empty", "08:30", 30)]

    rule.min_neighbours = 3
    rule.save()
    assert counted(town) == []


def test_a_rule_holds_only_in_its_hours_on_its_days_and_for_its_group(town):
    town.stations.filter(code="H1").update(group="North")
    add_rule(town, "station", starts="08:00", ends="20:00", weekdays="3", group="north")
    add_rule(town, "station", starts="20:00", ends="08:00", weekdays="3", allowed_minutes=300)
    record(town, H1=[("07:00", 0), ("09:00", 1), ("19:00", 0)], H2=[("07:00", 0), ("12:00", 1)])

    assert counted(town) == [("H1", "empty", "08:30", 30), ("H1", "empty", "19:30", 30)]
    assert counted(town, NEXT_DAY) == [("H1", "empty", "01:00", 420)]  # Wednesday's night


def test_a_station_that_is_out_of_service_is_not_fined(town):
    add_rule(town, "station")
    read(town, "08:00", H1=0)
    read(town, "08:50", is_open=False, H1=0)
    assert counted(town) == [("H1", "empty", "08:30", 20)]


def test_results_add_up_by_month_rule_and_station_and_follow_a_changed_rule(town, manager):
    town.trips.all().delete()
    town.stations.filter(code="H1").update(name="=Home")
    rule = add_rule(town, "station")
    record(town, H1=[("23:00", 0), (at("01:00", NEXT_DAY), 1)], W2=[("09:00", 10), ("09:45", 3)])
    with clock.set_to(at("12:00", DATE + dt.timedelta(days=2))):
        measure_days(town)
        assert breaches.by_month(town) == {DATE.replace(day=1): breaches.Total(2, 105, 105)}
        assert breaches.by_rule(town, DATE) == {rule: breaches.Total(2, 105, 105)}

        rule.allowed_minutes = 60
        rule.save()
        measure_days(town)
        assert "60.00" in manager.open("contract_results").content.decode()
        sheets = [manager.open("contract_results", csv=name) for name in ("stations", "breaches")]

    stations, each = (sheet.content.decode("utf-8-sig").splitlines()[1:] for sheet in sheets)
    assert stations == ['2025-06,H1,\'=Home,"Station, 60 min",1,60.0,60.00']
    assert [row.partition("empty,")[2] for row in each] == [
        "2025-06-11T23:00:00-04:00,2025-06-12T00:00:00-04:00,60.0,60.00"
    ]


def test_the_board_warns_with_the_minutes_left_and_replans_know_how_long(town, plan, manager):
    add_rule(town, "pair", starts="06:00", ends="22:00")
    GroupPriority.objects.create(system=town, group="North", rider_weight=2)
    town.stations.filter(code="H2").update(group="North")
    read(town, "07:50", H1=0, H2=1, W1=5, W2=5)
    read(town, "08:00", H1=0, H2=0)
    read(town, "08:12", H1=0, H2=0)

    with clock.set_to(at("08:12")):
        board = manager.open("board").content.decode()
        present = load_live_day(
            load_followed_day(town, DATE, at("08:12")), plan, at("08:12")
        ).problem

    assert board.count("left before a fine") == 1
    assert "Home 1: 18 min left before a fine" in board
    assert "like Home 2; 60 an hour. Truck 1 is due at" in board
    since = [f"{present.day.moment(second):%H:%M}" for second in present.contract.out_since[:2]]
    assert since == ["07:50", "08:00"]
    assert priced(present).fines.empty[0, present.now // 1800] > 50
    assert present.rider_weights.tolist() == [1, 2, 1, 1]


def test_a_replan_under_contract_needs_no_station_to_be_out(town, plan):
    add_rule(town, "station")
    now = at("08:12")
    read(town, now, H1=5, H2=5, W1=5, W2=5)

    present = load_live_day(load_followed_day(town, DATE, now), plan, now).problem

    assert present.contract.out_since.tolist() == [present.now] * 4


def test_a_backtest_shows_what_the_contract_costs_and_saves(hamlet):
    # Too far out for a truck to shed bikes there in passing.
    make_station(hamlet, "Q", "Quiet", 6, 1, bikes=0, group="Edge")
    add_rule(hamlet, "station", group="Edge")
    day = DATE - dt.timedelta(1)

    result = backtest(hamlet, day, day, "search", Budget(iterations=100), replan_every=120)
    cost = result.as_json()["contract"]
    assert cost["ignored"].items() >= {"breach_minutes": 210, "fines": 210}.items()
    assert (cost["heeded"]["fines"], cost["fines_saved"]) == (0, 210)
    assert cost["failures_added"] == result.total.failures - cost["ignored"]["failures"]

    study = hamlet.runs.create(
        kind="backtest",
        state="succeeded",
        result={"backtests": [result.as_json()]},
        inputs={"first": str(day), "last": str(day)},
    )
    page = Visitor(make_member(hamlet, "viewer"), hamlet).open("study", study.pk)
    assert "saves 210 in fines" in page.content.decode()


def test_a_stop_names_the_fine_that_it_avoids(hamlet):
    make_station(hamlet, "Q", "Quiet", 1, 1, bikes=0, group="Edge")
    add_rule(hamlet, "station", group="Edge")
    plan = store_routes(hamlet, [[("a", "W1", "06:00", 2), ("b", "Q", "08:00", -2)]])
    stop = plan.routes.get().stops.last()
    assert 30 < stop.fine_avoided <= 120  # two hours at most, and less as riders may end it
    assert f"Avoids a fine of about {stop.fine_avoided:.0f} for standing empty" in why(stop)


@pytest.mark.django_db
def test_the_count_matches_an_independent_simulators(reference_dir):
    world = runpy.run_path(str(reference_dir / "street" / "world.py"))
    scenario = world["Scenario"](reference_dir / "street" / "hubway.json", days=2)
    city, system = world["City"](scenario, 0), make_system(timezone=scenario.zone.key)
    add_rule(system, "pair", starts="06:00", ends="22:00")
    stations = Station.objects.bulk_create(
        Station(system=system, code=code, lat=row["lat"], lon=row["lon"], docks=row["capacity"])
        for code, row in scenario.stations.items()
    )
    readings, last = [], {}
    for now in range(round(scenario.start), round(scenario.end), 300):
        city.run(now)
        city.tally_outages(5)
        for station in stations:
            bikes = len(city.usable(station.code))
            if last.get(station) != bikes or now % 3600 == 0:
                readings.append(StatusReading(station=station, at=scenario.local(now), bikes=bikes))
            last[station] = bikes
    StatusReading.objects.bulk_create(readings)

    days = (counted(system, dt.date.fromisoformat(date)) for date in scenario.days)
    assert sum(breach[-1] for day in days for breach in day) == city.count["breach_minutes"] > 0
