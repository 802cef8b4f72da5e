import datetime as dt
import io
import itertools
import json
import signal

import pytest
from django.core.management import CommandError, call_command

from planning.engine.methods import METHODS
from planning.models import Plan, Run
from planning.services.documents import plan_document
from planning.services.versions.storage import published_plan
from stations.models import Break, Road, Shift, Station
from tests.factories import DATE, make_station, make_town
from tests.planning.days import at, truck


@pytest.fixture
def run_plan(tmp_path):
    def run(*options, date=DATE, system="town", method="greedy"):
        out, path = io.StringIO(), tmp_path / "plan.json"
        arguments = ["--system", system, "--date", date, "--method", method, "--output", path]
        call_command("plan", *map(str, [*arguments, *options]), stdout=out)
        return json.loads(path.read_text()), out.getvalue()

    return run


def times(document, name="arrival"):
    stops = (stop for route in document["routes"] for stop in route["stops"])
    return [dt.datetime.fromisoformat(stop[name]) for stop in stops]


def test_it_publishes_prints_and_writes_the_plan(town, run_plan):
    document, printed = run_plan()
    plan = published_plan(town, DATE)
    assert document == plan_document(plan)
    assert plan.expected_failures < plan.expected_failures_without
    first = document["routes"][0]["stops"][0]
    assert f"{first['arrival'][11:16]}  pick up  {first['pickup']:>3}" in printed
    assert (plan.run.state, plan.run.trigger) == ("succeeded", "Command line")
    assert set(first) >= {"id", "station", "name", "lat", "lon", "target", "load_after", "state"}


def test_planning_again_publishes_the_next_version(town, run_plan):
    run_plan()
    run_plan()
    assert list(town.plans.values_list("version", "state")) == [(2, "published"), (1, "superseded")]


def test_a_seed_and_a_count_give_the_same_routes_ids_and_all(town, run_plan):
    first, second = (run_plan("--iterations", 30, "--seed", 3, method="search") for _ in range(2))
    assert times(first[0])
    assert first[0]["routes"] == second[0]["routes"]


def test_the_days_own_trips_are_not_looked_at(town, run_plan):
    date = DATE - dt.timedelta(1)
    with_them, _ = run_plan(date=date)
    town.trips.filter(started_at__gte=at("00:00", date)).delete()
    assert run_plan(date=date)[0]["routes"] == with_them["routes"]


def test_history_serves_however_old_it_is(town, run_plan):
    assert times(run_plan(date=DATE + dt.timedelta(weeks=200))[0])


@pytest.mark.parametrize("method", ["greedy", "search"])
def test_a_day_on_which_no_move_pays_gives_an_empty_plan_that_says_so(town, run_plan, method):
    town.stations.update(docks=100, bikes=50)
    document, printed = run_plan("--iterations", 5, method=method)
    assert not times(document)
    assert "No move pays" in printed
    assert "No move pays" in " ".join(document["notes"])


@pytest.mark.parametrize(
    ("date", "hours", "offsets"),
    [
        (dt.date(2025, 3, 9), 23, ("-05:00", "-04:00")),
        (dt.date(2025, 11, 2), 25, ("-04:00", "-05:00")),
    ],
)
def test_a_day_on_which_the_clocks_change(db, run_plan, date, hours, offsets):
    town = make_town(date=date, opens=dt.time(0), closes=dt.time(0))
    shift = Shift.objects.create(carrier=truck(town), starts=dt.time(0), ends=dt.time(0))
    Break.objects.create(shift=shift, starts=dt.time(12), ends=dt.time(13))
    document, _ = run_plan(date=date)

    stored, route = town.plans.get().routes.first(), document["routes"][0]
    assert stored.ends_at - stored.starts_at == dt.timedelta(hours=hours)
    assert route["start"]["time"] == f"{date}T00:00:00{offsets[0]}"
    assert route["breaks"][0]["start"] == f"{date}T12:00:00{offsets[1]}"
    # Riders keep to the wall clock, so the trucks set to work when they do a week later.
    usual, _ = run_plan(date=date + dt.timedelta(weeks=1))
    assert min(times(document)).time() == min(times(usual)).time()


def test_a_shift_past_midnight_belongs_to_the_date_on_which_it_starts(db, run_plan):
    town = make_town(trucks=1, opens=dt.time(12), closes=dt.time(10))
    shift = Shift.objects.create(
        carrier=truck(town), starts=dt.time(22), ends=dt.time(9), weekdays=str(DATE.isoweekday())
    )
    Break.objects.create(shift=shift, starts=dt.time(6), ends=dt.time(6, 45))
    town.carriers.update(end_station=town.stations.get(code="H2"))
    town.trips.filter(started_at__hour__gte=19).delete()  # the evening's, by the clock in UTC
    document, printed = run_plan()

    morrow = DATE + dt.timedelta(1)
    work = list(zip(times(document), times(document, "departure"), strict=True))
    assert document["date"] == str(DATE)
    assert at("22:00") <= work[0][0]
    assert at("00:00", morrow) < work[-1][1] <= at("09:00", morrow)
    assert all(
        ends <= at("06:00", morrow) or starts >= at("06:45", morrow) for starts, ends in work
    )
    assert "06:00  break until 06:45" in printed
    assert document["routes"][0]["end"]["station"] == "H2"


def test_measured_roads_replace_straight_lines(town, run_plan):
    for origin, destination in itertools.permutations(town.stations.all(), 2):
        Road.objects.create(origin=origin, destination=destination, km=3, seconds=777)
    run_plan()
    legs = {
        (stop.drive_km, stop.drive_seconds)
        for route in town.plans.get().routes.all()
        for stop in route.stops.all()
    }
    assert legs - {(0, 0)} == {(3, 777)}


def test_ctrl_c_leaves_the_published_plan_in_force(town, plan, run_plan, watched, monkeypatch):
    monkeypatch.setitem(METHODS, "greedy", watched)
    watched.meanwhile.append(lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(CommandError, match="nothing was stored"):
        run_plan()
    assert town.plans.get() == published_plan(town, DATE) == plan


def no_shift(town):
    for carrier in town.carriers.all():
        Shift.objects.create(carrier=carrier, starts=dt.time(8), ends=dt.time(16), weekdays="67")


def truck_nowhere(town):
    yard = make_station(town, "Y", "Yard", 0, 0)
    Station.objects.filter(pk=yard.pk).update(lat=None, lon=None)
    town.carriers.update(start_station=yard)


@pytest.mark.parametrize(
    ("spoil", "options", "complaint"),
    [
        (None, ["--system", "atlantis"], "no system 'atlantis'. Choose from: town"),
        (None, ["--date", "2025-06-01"], "no trips before 2025-06-01.* Import earlier trips"),
        (None, ["--date", "11/06/2025"], "not a date. Write it as YYYY-MM-DD"),
        (None, ["--date", "9999-12-31"], "Check the year"),
        (None, ["--method", "magic"], "invalid choice"),
        (None, ["--time-limit", "nan"], "not a number of seconds above 0"),
        (None, ["--time-limit", "1", "--iterations", "1"], "not allowed with"),
        (None, ["--seed", "-1"], "not a whole number"),
        (None, ["--output", "no/such/folder/plan.json"], "cannot be written"),
        (None, ["--output", "."], "is a folder"),
        (no_shift, [], "No carrier is on shift on 2025-06-11. Add one"),
        (lambda town: town.carriers.all().delete(), [], "No carrier is on shift"),
        (truck_nowhere, [], "Truck 1 starts at Yard, which has no position. Give"),
        (lambda town: town.stations.update(docks=None), [], "position and docks. Import"),
    ],
)
def test_bad_input_names_cause_and_remedy_and_stores_nothing(
    town, run_plan, spoil, options, complaint
):
    if spoil:
        spoil(town)
    with pytest.raises(CommandError, match=complaint):
        run_plan(*options)
    assert not Plan.objects.exists()
    assert not Run.objects.exists()
