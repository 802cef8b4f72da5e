import datetime as dt
import json

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning.jobs.runs import start_run
from planning.models import Stop
from stations.models import Break, Carrier, Shift, StatusReading
from tests.factories import DATE, make_member, make_station, make_system, make_town
from tests.planned import DAWN, plan_town
from tests.planning.api.client import CheckedClient, client_with_token

TOWN = "/api/v1/systems/town"


def test_the_plan_is_the_document_that_the_command_writes(dispatcher, tmp_path):
    output = tmp_path / "plan.json"
    call_command("plan", "--system=town", f"--date={DATE}", "--method=greedy", f"--output={output}")

    served = dispatcher.get(f"{TOWN}/plans/{DATE}/").json()

    assert served == json.loads(output.read_text())
    assert any(route["stops"] for route in served["routes"])


def test_a_version_that_waits_is_listed_but_is_not_the_days_plan(town, plan, dispatcher):
    plan_town(town, publish_now=False)

    versions = dispatcher.get(f"{TOWN}/plans/{DATE}/versions/").json()["results"]

    assert [(row["version"], row["state"]) for row in versions] == [
        (2, "waiting"),
        (1, "published"),
    ]
    assert dispatcher.get(f"{TOWN}/plans/{DATE}/").json()["version"] == 1
    assert dispatcher.get(versions[0]["url"]).json()["version"] == 2
    assert dispatcher.get(f"{TOWN}/plans/?state=waiting").json()["results"] == versions[:1]


def test_stations_carry_their_latest_reading_in_local_time(town, dispatcher):
    home = town.stations.get(code="H1")
    for minutes_ago, bikes in [(20, 9), (10, 3)]:
        at = DAWN - dt.timedelta(minutes=minutes_ago)
        StatusReading.objects.create(station=home, at=at, bikes=bikes, free_docks=10 - bikes)

    listed = dispatcher.get(f"{TOWN}/stations/").json()["results"]

    status = {station["id"]: station["status"] for station in listed}
    assert status["H1"] == {
        "at": "2025-06-11T03:50:00-04:00",
        "bikes": 3,
        "free_docks": 7,
        "is_open": True,
    }
    assert status["W1"] is None


def test_a_station_is_found_by_an_id_with_a_slash(town, dispatcher):
    make_station(town, "7/b é", "Odd", 3, 3)
    assert dispatcher.get(f"{TOWN}/stations/7%2Fb%20%C3%A9/").json()["name"] == "Odd"


def test_carriers_show_their_shifts_and_breaks(town, dispatcher):
    truck = town.carriers.first()
    shift = Shift.objects.create(carrier=truck, starts="06:00", ends="14:00")
    Break.objects.create(shift=shift, starts="10:00", ends="10:30")

    shown = dispatcher.get(f"{TOWN}/carriers/{truck.pk}/").json()

    assert (shown["start_station"], shown["end_station"]) == ("W1", None)
    assert shown["shifts"][0]["breaks"] == [{"starts": "10:00:00", "ends": "10:30:00"}]


def test_pages_cover_a_list_once(dispatcher):
    first = dispatcher.get(f"{TOWN}/stations/?page_size=3").json()
    second = dispatcher.get(first["next"]).json()

    assert [row["id"] for row in first["results"] + second["results"]] == ["H1", "H2", "W1", "W2"]
    assert (first["count"], second["next"]) == (4, None)


def test_an_unchanged_answer_is_304(town, dispatcher):
    etag = dispatcher.get(f"{TOWN}/stations/")["ETag"]
    assert dispatcher.get(f"{TOWN}/stations/", HTTP_IF_NONE_MATCH=etag).status_code == 304

    town.stations.filter(code="H1").update(closed=True)
    assert dispatcher.get(f"{TOWN}/stations/", HTTP_IF_NONE_MATCH=etag).status_code == 200


def test_the_list_of_systems_holds_only_the_callers(town, dispatcher):
    make_system("elsewhere")
    person = CheckedClient()
    person.force_login(make_member(town, "viewer"))
    driver = client_with_token(town, "driver", town.carriers.first())

    def slugs(client):
        return [system["slug"] for system in client.get("/api/v1/systems/").json()["results"]]

    assert (slugs(dispatcher), slugs(person), slugs(driver)) == (["town"], ["town"], [])


@pytest.mark.django_db
def test_query_counts_do_not_grow_with_stops_stations_trucks_or_runs():
    def queries(slug, size):
        system = make_town(slug, pairs=size, trucks=size)
        for n in range(size):
            plan = plan_town(system)
            run = start_run(
                system,
                "plan",
                time_limit=n + 1,
                user=make_member(system, "viewer", username=f"{slug}{n}"),
            )
        system.plans.update(run=run)
        for carrier in system.carriers.all():
            shift = Shift.objects.create(carrier=carrier, starts="06:00", ends="14:00")
            Break.objects.create(shift=shift, starts="10:00", ends="10:30")
        StatusReading.objects.bulk_create(
            StatusReading(station=station, at=DAWN, bikes=1) for station in system.stations.all()
        )
        truck = f"carriers/{Carrier.objects.filter(system=system).first().pk}"
        client = client_with_token(system, "dispatcher")
        client.get("/api/v1/")  # a token's first use is written down
        counts = []
        for address in [
            *("stations/", "carriers/", "runs/", f"runs/{run.pk}/", "plans/"),
            *(f"{truck}/{part}" for part in ("route/", "next-stop/", "route.gpx", "reports/")),
            *(f"plans/{DATE}/{part}" for part in ("", "trucks/", "versions/", "versions/1/")),
            *(f"plans/{DATE}/routes.{extension}" for extension in ("csv", "geojson", "gpx")),
        ]:
            with CaptureQueriesContext(connection) as captured:
                assert client.get(f"/api/v1/systems/{slug}/{address}").status_code == 200
            counts.append(len(captured))
        return Stop.objects.filter(route__plan=plan).count(), counts

    few_stops, few = queries("small", 1)
    many_stops, many = queries("large", 4)

    assert many_stops > 2 * few_stops > 0
    assert many == few
