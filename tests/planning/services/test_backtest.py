import datetime as dt
import io
import json
import re
from dataclasses import replace

import pytest
from django.core.management import CommandError, call_command

from benchmarks.cases import referee
from planning.engine.model.budget import Budget
from planning.engine.support.errors import Cancelled, PlanningError
from planning.models import Plan, Run
from planning.services.backtest import backtest
from planning.services.results.fleet_study import fleet_study
from stations.models import Shift
from tests.factories import DATE, make_town, make_trips
from tests.planning.days import at, read
from tests.planning.mixed import make_charging

EVE = DATE - dt.timedelta(1)
QUICK = Budget(iterations=5, threads=1)


def run_backtest(*options, system="town", first=EVE, last=EVE):
    out = io.StringIO()
    arguments = ["--system", system, "--from", first, "--to", last, "--method", "greedy", *options]
    call_command("backtest", *map(str, arguments), stdout=out)
    return out.getvalue()


def stops_before(result, moment):
    return [
        stop
        for route in result.days[0].document["routes"]
        for stop in route["stops"]
        if dt.datetime.fromisoformat(stop["arrival"]) < moment
    ]


def test_it_names_a_weekday_that_was_planned_as_a_day_off(db):
    town = make_town(date=dt.date(2025, 7, 7), holiday_region="US-MA")

    result = backtest(town, dt.date(2025, 7, 3), dt.date(2025, 7, 5), "greedy", QUICK)

    assert [note[:10] for note in result.notes if "as a day off" in note] == ["2025-07-04"]


def test_it_tells_of_kinds_and_flat_bikes_only_where_there_are_any(town, tmp_path):
    plain = run_backtest() + run_backtest("--json", "--output", tmp_path)
    assert not re.search(
        "other.kind|flat|electric|e-bike", plain + (tmp_path / f"{EVE}.json").read_text()
    )

    make_charging(town).trips.update(is_electric=False)
    town.trips.filter(start_station__code__in=["H1", "W1"]).update(is_electric=True)
    town.stations.get(code="W1").upkeep_counts.create(
        at=at("04:00", EVE), flat=2, source="operator"
    )
    printed = run_backtest("--method", "search", "--iterations", 100, "--output", tmp_path)

    document = json.loads((tmp_path / f"{EVE}.json").read_text())
    total, stops = document["replayed"], [s for r in document["routes"] for s in r["stops"]]
    assert f"wanted an e-bike: 24, of whom {total['electric_lost']} were lost" in printed
    assert f"taken or docked to charge: {total['flat_moved']}." in printed
    assert total["electric_lost"] + total["classic_lost"] == total["lost_rentals"]
    assert total["electric_lost"] < total["electric_lost_without"]
    assert sum(stop["flat_moved"] for stop in stops) == total["flat_moved"] > 0
    assert 0 < sum(stop["electric_moved"] for stop in stops) < sum(stop["moved"] for stop in stops)


def test_it_writes_each_day_and_stores_nothing(town, tmp_path):
    printed = run_backtest("--output", tmp_path / "days", first=EVE - dt.timedelta(1), last=DATE)
    assert sorted(path.stem for path in (tmp_path / "days").iterdir()) == [
        "2025-06-09",
        "2025-06-10",
    ]
    total = next(line for line in printed.splitlines() if line.startswith("Total"))
    # Of a pair's 12 riders, 7 find no bike each morning and 2 each evening.
    assert total.split()[1:3] == ["96", str(2 * 2 * (7 + 2))]
    assert "Left out, since they have no trips: 2025-06-11" in printed
    assert not Plan.objects.exists()
    assert not Run.objects.exists()


@pytest.mark.parametrize("method", ["greedy", "search"])
def test_the_morning_is_the_same_with_or_without_the_afternoons_trips(town, method):
    noon, (home, other, office, _) = at("12:00", EVE), town.stations.all()
    make_trips(home, other, at("11:20", EVE), 4)
    make_trips(office, home, noon, 60, every_minutes=1)
    read(town, at("12:30", EVE), H1=0, W1=10)
    with_them = backtest(town, EVE, EVE, method, QUICK, replan_every=60)

    town.trips.filter(started_at__gte=noon).delete()
    without = backtest(town, EVE, EVE, method, QUICK, replan_every=60)

    assert stops_before(with_them, noon)
    assert stops_before(with_them, noon) == stops_before(without, noon)
    assert stops_before(with_them, at("23:59", EVE)) != stops_before(without, at("23:59", EVE))


def test_replanning_meets_a_rush_that_the_night_before_could_not_know(town):
    home, _, office, _ = town.stations.all()
    make_trips(office, home, at("09:30", EVE), 30, every_minutes=8)
    night, live = (backtest(town, EVE, EVE, "greedy", QUICK, replan_every=m) for m in (None, 30))
    assert live.total.failures < night.total.failures < night.total.failures_without
    assert (night.days[0].replans, live.days[0].replans) == (0, 37)


def test_a_day_off_counts_as_a_day_without_trucks(town):
    for carrier in town.carriers.all():
        Shift.objects.create(carrier=carrier, starts=dt.time(5), ends=dt.time(20), weekdays="1")
    monday, tuesday = backtest(town, EVE - dt.timedelta(1), EVE, "greedy", QUICK).days
    assert (monday.score.stops > 0, tuesday.score.stops, tuesday.score.gain) == (True, 0, 0)
    with pytest.raises(PlanningError, match="No carrier is on shift"):
        backtest(town, EVE, EVE, "greedy", QUICK)


def test_progress_only_rises_and_a_stop_is_heeded(town):
    shares = []
    budget = replace(QUICK, on_progress=lambda share, _: shares.append(share))
    backtest(town, EVE - dt.timedelta(1), EVE, "greedy", budget, replan_every=240)
    assert shares == sorted(shares)
    assert 0.8 < shares[-1] <= 1
    with pytest.raises(Cancelled):
        backtest(town, EVE, EVE, "greedy", replace(QUICK, should_stop=lambda: True))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--from", DATE], "is before the first"),
        (["--from", DATE, "--to", DATE], "no trips to replay"),
        (["--from", "2025-06-04"], "no trips before 2025-06-04"),
        (["--from", "2020-01-01"], "shorter period"),
        (["--replan-every", 0], "not a whole number from 1"),
        (["--output", __file__], "cannot be made"),
    ],
)
def test_bad_input_is_named(town, options, complaint):
    with pytest.raises(CommandError, match=complaint):
        run_backtest(*options)


def test_the_fleet_study_nets_each_trucks_gain_of_its_cost(town):
    town.cost_per_truck_day = 10
    study = fleet_study(town, EVE, EVE, "greedy", QUICK, most_trucks=3).as_json()
    none, one, two, three = study["sizes"]
    assert (none["gain"], none["failures"]) == (0, none["failures_without"])
    assert two["gain"] == round(backtest(town, EVE, EVE, "greedy", QUICK).total.gain, 2)
    assert three["net_gain"] == pytest.approx(three["gain"] - 30)
    assert two["added_gain_per_day"] == pytest.approx(two["gain"] - one["gain"], abs=0.02)
    assert (study["present_trucks"], study["best_trucks"]) == (2, 1)


def test_the_referee_accepts_a_replanned_day_and_counts_the_same(db, reference_dir, tmp_path):
    case = reference_dir / "cases" / "hubway-2012"
    files = [str(case / name) for name in ("stations.csv", "carriers.csv", "replay.csv.gz")]
    options = ["--system", "case", "--timezone", "America/New_York"]
    call_command("import_data", *options, *files, stdout=io.StringIO(), stderr=io.StringIO())
    day = {"system": "case", "first": "2012-09-19", "last": "2012-09-19"}
    ours = json.loads(run_backtest("--replan-every", 30, "--json", "--output", tmp_path, **day))
    theirs = referee("hubway-2012", tmp_path.iterdir())["days"]["2012-09-19"]
    assert theirs == {name: ours["total"][name] for name in theirs}


def test_a_continuous_backtest_starts_from_readings_and_then_from_what_it_left(town):
    first = EVE - dt.timedelta(1)
    read(town, at("04:55", first), H1=10, H2=10, W1=0, W2=0)
    read(town, at("04:55", EVE), H1=0, H2=0, W1=10, W2=10)
    apart, joined = (
        json.loads(run_backtest("--json", *options, first=first))["days"]
        for options in ([], ["--continuous"])
    )
    assert [day["failures_without"] for day in apart] == [8, 28]
    assert [day["failures_without"] for day in joined] == [8, 8]


def test_a_continuous_study_plans_a_night_shift_whole_and_carries_its_load(town):
    town.carriers.filter(name="Truck 2").delete()
    Shift.objects.create(carrier=town.carriers.get(), starts=dt.time(22), ends=dt.time(9))
    first = EVE - dt.timedelta(2)
    apart = backtest(town, first, EVE, "greedy", QUICK)
    budget = replace(QUICK, iterations=100)
    manner = {"replan_every": 720, "continuous": True}
    joined = backtest(town, first, EVE, "search", budget, **manner)
    assert "Shifts are cut" in apart.notes[0]
    assert joined.total.requests == apart.total.requests == 3 * 48
    sunday, monday, tuesday = joined.days
    (route,) = monday.document["routes"]
    overnight = [stop for stop in route["stops"] if stop["arrival"] > at("05:00", EVE).isoformat()]
    assert overnight
    assert tuesday.score.stops == len(overnight) + len(tuesday.document["routes"][0]["stops"])
    # Only the first shift starts with the load that was planned; riders have a say in later ones.
    assert route["start"]["load"] == sunday.document["routes"][0]["stops"][-1]["load_after"]
    study = fleet_study(town, first, EVE, "search", budget, most_trucks=1, **manner)
    assert study.sizes[1].score == joined.total
