"""Results and breaches, held against the pages that show them."""

import csv
import datetime as dt
import io

import pytest

from planning.services.results.measuring import measure_days
from stations import clock
from stations.models import StatusReading
from tests.factories import DATE, make_system
from tests.planning.api.client import client_with_token
from tests.planning.days import NEXT, at, store_routes
from tests.planning.services.results.contract import add_rule, record
from tests.remembering import remembered

TOWN = "/api/v1/systems/town"
LATER = at("12:00", DATE + dt.timedelta(2))


@pytest.fixture(autouse=True)
def _two_days_later(_at_dawn_and_unthrottled, monkeypatch):
    monkeypatch.setattr("django.utils.timezone.now", lambda: LATER)


@remembered
def record_two_days(town):
    with clock.set_to(at("04:00")):
        store_routes(town)
    add_rule(town, "station")
    add_rule(town, "station", cost_per_hour=6)
    record(
        town,
        H1=[("07:00", 0), ("08:10", 1)],
        W1=[("23:00", 10), (at("00:20", NEXT), 9)],
    )


@remembered
def measure(town):
    record_two_days(town)
    measure_days(town)


@pytest.fixture
def viewer(town):
    measure(town)
    return client_with_token(town, "viewer")


def sheet(page):
    return list(csv.DictReader(io.StringIO(page.content.decode("utf-8-sig"))))


@pytest.mark.parametrize(
    ("address", "page", "key"),
    [("days", "results", "date"), ("stations", "station_results", "name")],
)
def test_the_figures_are_those_of_the_pages(viewer, manager, address, page, key):
    listed = viewer.get(f"{TOWN}/results/{address}/").json()["results"]
    rows = sheet(manager.open(page, csv=""))
    assert [each[key] for each in listed] == [row[key] for row in rows] != []
    for each, row in zip(listed, rows, strict=True):
        for heading in row.keys() - {"date", "station_id", "name"}:
            figure = each["figures"][heading.removesuffix("_percent").removesuffix("_estimated")]
            shown = pytest.approx(float(row[heading]), abs=0.06) if row[heading] else None
            assert figure == shown, heading


def test_totals_months_and_expectations(viewer, manager):
    results = viewer.get(f"{TOWN}/results/").json()
    total, figures = manager.open("results").context["total"], results["figures"]
    assert results["recorded"] == {"first": results["first"], "last": "2025-06-12"}
    assert (figures["failures"], figures["stops_planned"]) == (round(total.failures, 2), 6)
    assert (results["unmeasured"], figures["electric_level"]) == ([], None)
    (june,) = viewer.get(f"{TOWN}/results/months/").json()["results"]
    assert (june["month"], june["figures"]["minutes_empty"]) == ("2025-06", 70)
    days = viewer.get(f"{TOWN}/results/days/?first=2025-06-11").json()["results"]
    assert days[0]["expected_failures"] < days[0]["expected_failures_without"]
    assert [day["expected_failures"] for day in days[1:]] == [None]


def test_a_period_may_be_open_at_either_end_and_stations_have_an_order(viewer):
    def rentals(query):
        return viewer.get(f"{TOWN}/results/?{query}").json()["figures"]["rentals"]

    assert [rentals("last=2025-06-05"), rentals("first=2025-06-10")] == [96, 48]
    assert [rentals("last=0001-01-01"), rentals("first=9999-12-31")] == [0, 0]
    fullest = viewer.get(f"{TOWN}/results/stations/?order=full&page_size=1").json()
    assert (fullest["count"], fullest["results"][0]["station"]) == (4, "W1")


def test_two_kinds_have_their_own_levels(town):
    record(town)
    StatusReading.objects.update(ebikes=2)
    StatusReading.objects.filter(station__code="H1").update(ebikes=0)
    measure_days(town)
    figures = client_with_token(town, "viewer").get(f"{TOWN}/results/").json()["figures"]
    assert (figures["electric_level"], figures["classic_level"]) == (75, 100)


def test_missing_days_are_named_and_measured_by_one_run(town):
    record_two_days(town)
    viewer = client_with_token(town, "viewer")
    for address in ("results", "breaches/totals"):
        answer = viewer.get(f"{TOWN}/{address}/?first=2025-06-11").json()
        assert answer["unmeasured"] == ["2025-06-11", "2025-06-12"]
    (planned,) = viewer.get(f"{TOWN}/results/days/").json()["results"]
    assert (planned["is_measured"], planned["figures"]["failures"]) == (False, None)

    answers = [viewer.post(f"{TOWN}/results/measure/") for _ in range(2)]

    assert {(each.status_code, each.json()["run"]["id"]) for each in answers} == {
        (202, town.runs.get(kind="results").pk)
    }
    measure_days(town)
    assert viewer.post(f"{TOWN}/results/measure/").json() == {"run": None}


def test_a_system_without_records_has_empty_answers(db):
    viewer = client_with_token(make_system(), "viewer")
    assert viewer.get(f"{TOWN}/results/?first=2025-01-01").json()["recorded"] is None
    assert viewer.get(f"{TOWN}/breaches/totals/").json()["fine"] == 0
    for address in ("results/days", "results/stations", "results/months", "breaches/stations"):
        assert viewer.get(f"{TOWN}/{address}/").json()["count"] == 0


def test_breaches_and_fines_are_those_of_the_page(viewer, manager):
    listed = viewer.get(f"{TOWN}/breaches/").json()["results"]
    assert [(each["station"], each["fined_from"], each["fine"]) for each in listed] == [
        (row["station_id"], row["fined_from"], float(row["fine"]))
        for row in sheet(manager.open("contract_results", csv="breaches"))
    ]
    totals = viewer.get(f"{TOWN}/breaches/totals/").json()
    shown = manager.open("contract_results").context
    assert (totals["breaches"], totals["minutes"], totals["fine"]) == (4, 180, 99)
    assert totals["months"] == [{"month": "2025-06"} | vars(shown["months"][shown["month"]])]
    assert [(each["name"], each["fine"]) for each in totals["rules"]] == [
        (str(rule), total.fine) for rule, total in shown["rules"].items()
    ]
    stations = viewer.get(f"{TOWN}/breaches/stations/").json()["results"]
    assert [(each["station"], each["fine"]) for each in stations] == [
        (each.station.code, each.fine) for each in shown["page"]
    ]


def test_breaches_are_filtered_by_period_station_and_rule(viewer, town):
    query = f"?first={NEXT}&station=W1&rule={town.contract_rules.first().pk}"
    (breach,) = viewer.get(f"{TOWN}/breaches/{query}").json()["results"]
    assert (breach["outage"], breach["is_continued"], breach["minutes"]) == ("full", True, 20)
    totals = viewer.get(f"{TOWN}/breaches/totals/{query}").json()
    assert (totals["breaches"], totals["fine"], len(totals["rules"])) == (0, 20, 1)


@pytest.mark.parametrize(
    ("address", "field"),
    [
        ("results/?first=soon", "first"),
        ("results/days/?first=2025-06-11&last=2025-06-10", "last"),
        ("results/stations/?order=best", "order"),
        ("breaches/?station=nowhere", "station"),
        (f"breaches/totals/?rule={10**30}", "rule"),
        ("studies/?kind=plan", "kind"),
    ],
)
def test_a_wrong_filter_is_named(dispatcher, address, field):
    assert list(dispatcher.get(f"{TOWN}/{address}").json()["error"]["fields"]) == [field]


@pytest.mark.parametrize(
    ("address", "most"),
    [("results/days", 14), ("results/stations", 14), ("breaches", 4), ("breaches/stations", 5)],
)
def test_no_row_costs_a_query(viewer, django_assert_max_num_queries, address, most):
    with django_assert_max_num_queries(most):
        assert viewer.get(f"{TOWN}/{address}/").json()["count"] >= 4


def test_the_index_links_to_what_a_viewer_may_read(viewer, town):
    (access,) = viewer.get("/api/v1/").json()["access"]
    assert {viewer.get(link).status_code for link in access["links"].values()} == {200}
    assert {"results", "breaches", "studies"} <= access["links"].keys()
    driver = client_with_token(town, "driver", town.carriers.first())
    assert driver.get("/api/v1/").json()["access"][0]["links"] == {}
