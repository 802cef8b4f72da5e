"""Studies count fines, repeat exactly, and say how far they can be trusted."""

import datetime as dt
import io
import itertools
import json
from types import SimpleNamespace

import pytest
from django.core.management import call_command
from django.utils.html import strip_tags

from planning.engine.model import budget
from planning.jobs.runs import start_run
from planning.services.results import breaches
from planning.services.results.measuring import measure_days
from stations import clock
from stations.models import System
from tests.factories import DATE, make_member, make_station
from tests.visitor import Visitor

LAST = DATE - dt.timedelta(1)
ONE_DAY = {"first": LAST, "last": LAST, "effort": 20}
TIMED = {"first": LAST, "last": LAST, "time_limit": 0.1}


@pytest.fixture
def boss(hamlet):
    return Visitor(make_member(hamlet, "manager"), hamlet)


@pytest.fixture
def fined(hamlet):
    """A station without riders stands empty, at 600 an hour. Only a search minds the hour."""
    make_station(hamlet, "Q", "Quiet", 6, 1, bikes=0, group="Edge")
    hamlet.contract_rules.create(
        kind="station", group="Edge", allowed_minutes=60, cost_per_hour=600
    )


def words(page):
    return " ".join(strip_tags(page.text).split())


def by_command(*options, first=LAST):
    out = io.StringIO()
    arguments = ["--system", "town", "--from", first, "--to", LAST, *options]
    call_command("backtest", *map(str, arguments), stdout=out)
    return out.getvalue()


def test_a_backtest_ranks_methods_with_their_fines(fined, boss):
    page = boss.send_and_wait("new_study", "backtest", **TIMED, methods=["greedy", "search"])

    assert "Search Most gain" in words(page)
    assert "Planning for it saves 1,800 in fines" in words(page)
    assert "The noise of one day, planned once, is not known" in words(page)
    greedy, search = (test["total"] for test in page.context["run"].result["backtests"])
    assert search["fines"] == 0 < greedy["fines"] <= search["fines_without"] == 1800
    riders = 2 * (search["failures_without"] - search["failures"])
    assert search["gain"] == pytest.approx(riders - 0.25 * search["km"], abs=0.02)
    assert search["full_gain"] == pytest.approx(
        search["gain"] + 1800 - 0.1 * search["stops"], abs=0.02
    )


def test_a_truck_pays_by_the_fines_that_it_avoids(fined, boss):
    page = boss.send_and_wait("new_study", "fleet_study", **TIMED, method="search", most_trucks=2)

    assert "One truck would have paid best" in words(page)
    one = page.context["run"].result["sizes"][1]
    assert one["net_gain"] < 0 < one["full_net_gain"]


def test_a_method_that_ignores_the_contract_gives_no_advice_on_it(fined, boss):
    tested = boss.send_and_wait("new_study", "backtest", **ONE_DAY, methods=["greedy"])
    sized = boss.send_and_wait(
        "new_study", "fleet_study", **ONE_DAY, method="greedy", most_trucks=1
    )

    assert "saves no fines" not in words(tested)
    assert "No method of this study plans for the contract" in words(tested)
    assert "Greedy baseline does not plan for the contract" in words(sized)


def test_a_groups_riders_count_at_their_own_value(hamlet):
    plain = json.loads(by_command("--json", "--method", "greedy"))["total"]
    hamlet.stations.update(group="All")
    hamlet.group_priorities.create(group="All", rider_weight=3)

    valued = json.loads(by_command("--json", "--method", "greedy"))["total"]

    assert valued["gain"] == plain["gain"]
    assert valued["riders_value"] == 3 * plain["riders_value"] > 0


def test_a_study_counts_its_work_unless_it_is_given_a_time_limit(hamlet, boss):
    offered = boss.open("new_study", "fleet_study").context["form"]
    assert offered["time_limit"].value() is None
    assert start_run(hamlet, "fleet_study").time_limit is None

    boss.send("new_study", "backtest", **ONE_DAY, time_limit=3, methods=["search"])
    run = hamlet.runs.get(kind="backtest")
    assert (run.time_limit, run.inputs.get("effort")) == (3, None)


def test_a_backtest_with_replans_repeats_on_a_slow_machine(hamlet, monkeypatch):
    def figures():
        result = json.loads(by_command("--json", "--replan-every", 120))
        assert (result["time_limit"], result["total"]["replans"]) == (None, 1)
        return [day | {"seconds": 0} for day in result["days"]]

    quick = figures()
    ticks = itertools.count(step=1000)
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: next(ticks)))

    assert figures() == quick
    assert len(quick[0]["full_gain_by_seed"]) == 3


def test_a_difference_within_the_noise_is_not_sold_as_a_finding(hamlet, boss):
    hamlet.cost_per_truck_day = 0
    hamlet.save()

    alike = boss.send_and_wait("new_study", "backtest", **ONE_DAY, methods=["search", "auto"])
    sized = boss.send_and_wait(
        "new_study", "fleet_study", **ONE_DAY, method="greedy", most_trucks=3
    )

    assert "lies within the noise, so this study cannot rank the two" in words(alike)
    close = sized.context["run"].result["trucks_within_noise"]
    assert 3 in close
    assert 0 not in close
    assert "within the noise, so" in words(sized)
    assert "best, but within the noise" in words(boss.open("studies"))


def test_the_command_gives_the_gains_parts_and_its_noise(fined):
    printed = by_command("--effort", 20, first=LAST - dt.timedelta(1))

    assert "and 3600 for fines avoided" in printed
    assert "over 2 days and 3 seeds" in printed


def test_studies_of_an_earlier_release_open_and_say_what_they_lack(hamlet, boss):
    counts = ["requests", "lost_rentals", "failed_returns", "lost_rentals_without", "stops", "km"]
    counts += ["failed_returns_without", "bikes_picked_up", "failures", "failures_cut_percent"]
    score = dict.fromkeys(counts, 1) | {"failures_without": 9}

    def tested(method, gain, fines):
        side = {"failures": 1, "breach_minutes": fines, "fines": fines}
        cost = {"heeded": side, "ignored": side | {"fines": 500}, "failures_added": 0}
        day = score | {"date": str(LAST), "gain": gain, "seconds": 1}
        contract = cost | {"fines_saved": 500 - fines}
        return {"method": method, "days": [day], "total": day, "contract": contract, "notes": []}

    gains = ["gain_per_day", "net_gain_per_day", "added_gain_per_day", "added_net_gain_per_day"]
    sizes = [score | {"trucks": n, "gain": 77 * n} | dict.fromkeys(gains, 77 * n) for n in (0, 1)]
    fleet = {"method": "search", "days": 1, "cost_per_truck_day": 5, "present_trucks": 1}
    results = {
        "backtest": {"backtests": [tested("greedy", 20, 500), tested("search", 10, 0)]},
        "fleet_study": fleet | {"best_trucks": 1, "sizes": sizes, "notes": []},
    }
    runs = [hamlet.runs.create(kind=k, state="succeeded", result=r) for k, r in results.items()]

    ranked, sized = (words(boss.open("study", run.pk)) for run in runs)

    assert "Search Best after fines" in ranked
    assert "saves 500 in fines" in ranked
    assert "gaining 77 a day" in sized
    assert all("leave out fines and stops" in page for page in (ranked, sized))
    assert "1 truck pays best, without counting fines" in words(boss.open("studies"))


def test_fines_of_the_sample_stay_as_counted_and_decide_its_studies(db, reference_dir):
    files = (reference_dir / "faults" / "fines-rewrite-the-past").glob("*.csv")
    options = ["--system", "paris", "--timezone", "Europe/Paris", *map(str, files)]

    def fines():
        measure_days(system)
        return [total.fine for total in breaches.by_rule(system, days["first"]).values()]

    with clock.set_to(dt.datetime(2026, 12, 31, 12, tzinfo=dt.UTC)):
        call_command("import_data", *options, stdout=io.StringIO(), stderr=io.StringIO())
        system = System.objects.get()
        days = {"first": dt.date(2026, 12, 21), "last": dt.date(2026, 12, 22)}
        assert fines() == [60, 300, 3000]

        system.stations.filter(code="A").update(closed=True)
        system.stations.create(code="N", name="Between", lat=48.8505, lon=2.35, docks=10)
        system.measured_days.all().delete()
        assert fines() == [60, 300, 3000]

        system.stations.filter(code="B").update(group="Centre")
        assert fines() == [60, 300, 6000]

        system.stations.filter(code="A").update(closed=False)
        system.carriers.create(name="Van", capacity=20, start_station=system.stations.get(code="A"))
        boss = Visitor(make_member(system, "manager"), system)
        days["effort"] = 20
        ranked = boss.send_and_wait("new_study", "backtest", **days, methods=["search", "greedy"])
        sized = boss.send_and_wait(
            "new_study", "fleet_study", **days, method="search", most_trucks=1
        )

    assert "Search Most gain" in words(ranked)
    assert "saves no fines" not in words(ranked)
    assert "One truck would have paid best" in words(sized)
