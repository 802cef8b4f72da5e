import datetime as dt
import re

from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning.models import Plan, Stop
from stations.models import Membership, Station, StationAlias, Token, Trip
from stations.tokens import use_token
from tests.factories import DATE, make_station, make_trips
from tests.planned import DAWN, plan_town
from tests.stations.admin.pages import url


def act(client, action, rows, **answers):
    selection = {"action": action, "_selected_action": [row.pk for row in rows]}
    if answers:
        answers["answered"] = "yes"
    return client.post(url(type(rows[0]), "changelist"), selection | answers, follow=True)


def test_a_dispatcher_plans_a_day(client, log_in, town):
    user = log_in("dispatcher")
    assert "Service date" in act(client, "plan_a_day", [town]).text

    act(client, "plan_a_day", [town], date=DATE, method="greedy")

    run = town.runs.first()
    assert (run.kind, run.date, run.method, run.started_by) == ("plan", DATE, "greedy", user)
    act(client, "cancel", [run])
    assert "already ended" in act(client, "cancel", [run]).text
    act(client, "retry", [run])
    assert [run.state for run in town.runs.all()[:2]] == ["queued", "cancelled"]


def test_publishing_takes_a_dispatcher_of_that_system(client, log_in, town, elsewhere):
    Membership.objects.create(user=log_in("dispatcher"), system=elsewhere, role="viewer")
    waiting = [plan_town(system, publish_now=False) for system in (town, elsewhere)]

    page = act(client, "publish", waiting)

    assert "does not allow this" in page.text
    published = Plan.objects.filter(state="published")
    assert dict(published.values_list("system__slug", "version")) == {"town": 2, "elsewhere": 1}


def test_a_plan_shows_its_itineraries_in_local_time(client, log_in, town):
    log_in("viewer")
    stop = Stop.objects.first()

    page = client.get(url(Plan, "change", stop.route.plan_id)).text

    assert re.search(rf"{stop.arrival.astimezone(town.zone):%H:%M}</td>\s*<td>{stop.station}", page)


def test_merging_asks_which_station_to_keep(client, log_in, town):
    log_in("manager")
    home, twin = town.stations.get(code="H1"), make_station(town, "H1-old", "Twin", 0, 0)
    make_trips(twin, home, DAWN, 1)

    assert "two or more stations" in act(client, "merge", [home]).text
    assert "Station to keep" in act(client, "merge", [home, twin]).text
    act(client, "merge", [home, twin], keep=home.pk)

    assert not town.stations.filter(pk=twin.pk).exists()
    assert town.trips.get(started_at=DAWN).start_station == home


def test_a_new_station_takes_its_aliases_into_its_system(client, log_in, town):
    log_in("manager")
    station = {"system": town.pk, "code": "N", "kind": "public"}
    for inline, rows in [("aliases", 1), ("dock_counts", 0)]:
        station |= {f"{inline}-TOTAL_FORMS": rows, f"{inline}-INITIAL_FORMS": 0}

    client.post(url(Station, "add"), station | {"aliases-0-kind": "id", "aliases-0-value": "old"})

    assert StationAlias.objects.get(value="old").system == town


def test_a_code_that_is_taken_is_a_form_error(client, log_in, town):
    log_in("manager")
    station = {"code": "W1", "kind": "public"}
    for inline in ("aliases", "dock_counts"):
        station |= {f"{inline}-TOTAL_FORMS": 0, f"{inline}-INITIAL_FORMS": 0}

    page = client.post(url(Station, "change", town.stations.get(code="H1").pk), station)

    assert "already exists" in page.text


def test_a_token_is_shown_once_and_revoked(client, log_in, town):
    log_in("manager")

    page = client.post(url(Token, "add"), {"system": town.pk, "role": "viewer"})

    secret = re.search(r"drrp_\w{48}", page.text)[0]
    token = use_token(secret)
    assert secret not in client.get(url(Token, "change", token.pk)).text
    act(client, "revoke", [token])
    assert use_token(secret) is None


def test_trips_are_found_by_station_and_day_and_never_counted_whole(client, log_in, town):
    log_in("viewer")
    busy = make_station(town, "B", "Busy corner", 5, 5)
    make_trips(busy, busy, DAWN, 300, every_minutes=60)
    trips = url(Trip, "changelist")

    with CaptureQueriesContext(connection) as captured:
        assert "250+ trips" in client.get(trips).text
    assert {"LIMIT" in q["sql"] for q in captured if "stations_trip" in q["sql"]} == {True}

    found = client.get(trips, {"q": "corner", "started_at__lt": DATE + dt.timedelta(days=1)})
    assert len(found.context["cl"].result_list) == 20  # from 04:00 to local midnight
    assert client.get(trips, {"started_at__lt": "soon"}).status_code == 302


def test_deleting_a_system_counts_its_trips_instead_of_listing_them(admin_client, town):
    page = admin_client.get(url(type(town), "delete", town.pk)).text
    assert f"Trips: {town.trips.count()}" in page
    assert "Trip at" not in page

    admin_client.post(url(type(town), "delete", town.pk), {"post": "yes"})
    assert not Trip.objects.exists()


def test_a_station_on_a_route_is_not_deleted(client, log_in):
    log_in("manager")
    station = Stop.objects.first().station

    page = client.post(url(Station, "delete", station.pk), {"post": "yes"})

    assert "protected related objects" in page.text
