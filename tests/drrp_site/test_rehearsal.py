import io
import json

import pytest
from django.core.management import CommandError, call_command

from ingest.models import Feed
from planning.models import Notice, Report, Schedule
from tests.planning.days import at, report
from tests.planning.mixed import WITH_KINDS, make_charging, store_tasks


def configure(*changes):
    out = io.StringIO()
    call_command("configure", "--system", "town", *changes, stdout=out)
    return dict(line.split("=", 1) for line in out.getvalue().splitlines())


def rehearse(*lines, out=None):
    out = out or io.StringIO()
    stdin = [line if isinstance(line, str) else json.dumps(line) for line in lines]
    options = ["--system", "town", "--method", "greedy", "--replan-every", "15"]
    call_command("rehearse", *options, stdin=stdin, stdout=out, stderr=io.StringIO())
    return [json.loads(line) for line in out.getvalue().splitlines()]


def tick(time, reports=(), **bikes):
    flags = {"is_installed": True, "is_renting": True, "is_returning": True}
    stations = [
        {"station_id": code, "num_bikes_available": n, "num_docks_available": 10 - n, **flags}
        for code, n in bikes.items()
    ]
    status = {"last_updated": int(at(time).timestamp()), "ttl": 0, "data": {"stations": stations}}
    feeds = {"station_status": status, "weather": {}} if bikes else {}
    return {"now": at(time).isoformat(), "feeds": feeds, "reports": list(reports), "mood": "fine"}


def test_configure_sets_both_kinds_of_setting_and_reads_what_it_prints(town):
    printed = configure("opens=06:00", "replan_minutes=20", "enabled=no", "cost_per_km=0.4")
    town.refresh_from_db()
    assert (town.opens.hour, town.cost_per_km, Schedule.of(town).enabled) == (6, 0.4, False)
    assert (printed["opens"], printed["replan_minutes"]) == ("06:00", "20")
    assert configure(*(f"{key}={value}" for key, value in printed.items())) == printed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("speed=3", "no setting 'speed'"),
        ("speed_kmh=0", "speed"),
        ("poll_seconds=soon", "poll_seconds=soon: Enter a whole number"),
        ("enabled=maybe", "true or false"),
        ("opens", "not KEY=VALUE"),
    ],
)
def test_configure_changes_nothing_if_one_value_is_refused(town, change, cause):
    before = configure()
    with pytest.raises(CommandError, match=cause):
        configure("cost_per_km=9", "replan_minutes=5", change)
    assert configure() == before


def test_a_rehearsal_plans_takes_reports_and_replans(town):
    night, quiet = rehearse(tick("03:00", H1=5, H2=5, W1=5, W2=5), tick("03:05"))
    route = next(route for route in night["plans"][0]["routes"] if route["stops"])
    assert (night["plans"][0]["solver"]["method"], quiet) == ("greedy", {"plans": []})

    done = {"carrier": route["carrier"], "id": "1", "kind": "done", "stop": route["stops"][0]["id"]}
    wrong = [done | {"id": "2", "carrier": "Nobody"}, done | {"id": "3", "kind": "lost"}]
    (day,) = rehearse(tick("07:30", [*wrong, done], H1=0, H2=0, W1=10, W2=10))
    states = {s["id"]: s["state"] for route in day["plans"][0]["routes"] for s in route["stops"]}
    assert states[done["stop"]] == "done"
    assert "no such truck" in day["errors"][0]
    assert "“kind”" in day["errors"][1]
    runs = town.runs.values_list("kind", "state", "created_at")
    assert list(runs) == [("replan", "succeeded", at("07:30")), ("plan", "succeeded", at("03:00"))]
    assert Schedule.of(town).replan_method == "auto"


def test_a_rehearsal_leaves_no_mail_to_be_sent(town):
    configure("needs_approval=true")
    assert rehearse(tick("03:00")) == [{"plans": []}]
    assert [notice.mail_due_at for notice in Notice.objects.all()] == [None]


def test_each_unreadable_line_is_answered_with_its_cause(town):
    out, lines = io.StringIO(), ["{", [], {"now": "2025-06-11T01:00"}, tick("02:00"), tick("01:00")]
    with pytest.raises(CommandError, match="passed over: 4"):
        rehearse(*lines, out=out)
    causes = ["not JSON", "one JSON object", "with an offset", '{"plans": []}', "cannot go back"]
    for answer, cause in zip(out.getvalue().splitlines(), causes, strict=True):
        assert cause in answer


def test_a_system_in_real_service_is_not_rehearsed(town):
    report(town, "position", "05:00", load=1)
    with pytest.raises(CommandError, match="reports from real service"):
        rehearse()
    Report.objects.all().delete()
    Feed.objects.create(system=town, url="https://feed.invalid/gbfs.json")
    with pytest.raises(CommandError, match="feed address"):
        rehearse()


def test_a_rehearsal_takes_reports_of_kinds_and_flat_bikes(town):
    store_tasks(make_charging(town), WITH_KINDS)
    done = {"carrier": "Truck 1", "id": "1", "kind": "done", "stop": "a", "bikes": 4}
    done |= {"electric": 1, "flat_moved": 1, "electric_load": 1, "flat_load": 1}

    (answer,) = rehearse(tick("05:06", [done, done | {"id": "2", "electric": 5}]))

    first = answer["plans"][0]["routes"][0]["stops"][0]
    assert (first["electric_moved"], first["electric_after"], first["flat_after"]) == (1, 1, 1)
    assert ["cannot be 5 of 4" in error for error in answer["errors"]] == [True]
