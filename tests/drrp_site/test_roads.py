"""Real roads, from a real OSRM through to the plan, the board and the exports."""

import datetime as dt
import json
from itertools import pairwise
from xml.etree import ElementTree as xml

import numpy as np
import pytest
from django.core.management import CommandError

from drrp_site import roads
from ingest.routing import matrix
from planning.engine.model.budget import Budget
from planning.exports import as_geojson, as_gpx
from planning.models import Run, Stop
from planning.services.loading.problems import load_day
from planning.services.nightly import plan_day
from planning.services.versions.storage import published_plan
from stations import clock
from stations.models import Road, Router
from tests.factories import DATE, make_station
from tests.ingest.helpers import run
from tests.osrm import BRIDGE, osrm_server, position, unused_port

BRIDGE_LAT = position(BRIDGE, 1)[0]
OVER_THE_BRIDGE = 7.78  # km from H1 to W1: six blocks north, two east and six south


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with osrm_server(tmp_path_factory.mktemp("osrm"), "--max-table-size", "12") as address:
        yield address


@pytest.fixture
def routed(town, url):
    run("set_router", "--system", "town", url)
    return town


def drive(system, origin, destination):
    day = load_day(system, DATE)
    network = day.problem.network
    pair = network.index[origin], network.index[destination]
    return network.km[pair], network.drive_seconds[pair]


def keep_up(system, now=None):
    roads.keep_up(Router.objects.get(system=system), now or clock.now())


def make_plan(system):
    plan_day(system, DATE, "search", Budget(iterations=30), publish_now=True)
    return published_plan(system, DATE)


def test_the_plan_uses_the_bridge(routed, manager):
    plan = make_plan(routed)
    keep_up(routed)

    routes = [route for route in plan.routes.all() if len(route.stops.all()) > 1]
    crossings = [
        (before, after)
        for route in routes
        for before, after in pairwise(route.stops.all())
        if before.station.code[0] != after.station.code[0]
    ]
    assert crossings
    assert all(
        after.arrival - before.departure > dt.timedelta(minutes=10) for before, after in crossings
    )
    assert drive(routed, "H1", "W1")[0] == pytest.approx(OVER_THE_BRIDGE, abs=0.05)

    line = json.loads(as_geojson(plan, routes))["features"][0]["geometry"]["coordinates"]
    track = xml.fromstring(as_gpx(plan, routes)).findall(".//{*}trk[1]//{*}trkpt")
    assert [[float(p.get("lon")), float(p.get("lat"))] for p in track] == pytest.approx(
        np.array(line), abs=1e-6
    )
    over_water = [(a, b) for a, b in pairwise(line) if abs(a[0] - b[0]) > 0.005]
    assert over_water
    assert all(a[1] == b[1] == pytest.approx(BRIDGE_LAT) for a, b in over_water)

    streets = manager.open("board", date=DATE).context["map"]["streets"]
    assert max(lat for points in streets.values() for lat, _ in points) == pytest.approx(BRIDGE_LAT)


def test_stations_off_the_map_or_cut_off_are_named_and_estimated(town, url, manager):
    make_station(town, "P", "Park", 0, -1)
    make_station(town, "I", "Island", -3.5, 1)

    said = run("set_router", "--system", "town", url)

    assert (
        "4 of 6 stations.\nOff its map (1): Park (P).\nCannot be reached (1): Island (I)." in said
    )
    assert "No road is known to or from Park (P), Island (I)." in " ".join(
        load_day(town, DATE).notes
    )
    # Like its neighbour H1, the park has the river between it and W1, but not between it and H2.
    assert drive(town, "P", "W1")[0] > OVER_THE_BRIDGE
    assert 0.7 < drive(town, "P", "H2")[0] < drive(town, "P", "W1")[0] / 2
    assert dict(manager.open("router").context["lacking"]).keys() == {
        "Off the router's map",
        "No route to or from most stations",
    }


def test_a_run_keeps_up_with_stations_that_come_and_move(routed, monkeypatch):
    keep_up(routed)
    assert not routed.runs.exists()

    make_station(routed, "N", "North", 5, 0)
    routed.stations.filter(code="W1").update(lat=position(4, 2)[0])
    keep_up(routed)
    keep_up(routed)
    assert routed.runs.get().kind == Run.Kind.ROADS

    shown = []
    matrix.fill_matrix(routed.router, progress=lambda share, text: shown.append(text))
    assert shown[-1] == "16 of 16 drives"  # not the nine between the three that stayed
    assert drive(routed, "N", "W1")[0] == pytest.approx(2.77, abs=0.05)


def test_a_router_with_a_low_limit_gets_smaller_tables(town, url):
    for n in range(12):
        make_station(town, f"X{n}", "", 2 + n / 4, 0)

    assert "16 of 16 stations" in run("set_router", "--system", "town", url)


def test_a_router_that_is_down_stops_no_plan(routed):
    down = f"http://127.0.0.1:{unused_port()}"
    with pytest.raises(CommandError, match="The router could not be fetched"):
        run("set_router", "--system", "town", down)
    Router.objects.update(url=down)

    plan = make_plan(routed)
    keep_up(routed)

    assert drive(routed, "H1", "W1")[0] == pytest.approx(OVER_THE_BRIDGE, abs=0.05)
    assert b"<trk>" not in as_gpx(plan, list(plan.routes.all()))
    assert not routed.runs.exists()
    assert "Plans go on" in routed.notices.get().text
    assert "may be down" in Router.objects.get().error


def test_a_map_of_another_city_is_refused(town, url):
    town.stations.update(lat=48)

    with pytest.raises(CommandError, match="map of this city"):
        run("set_router", "--system", "town", url)


def test_an_imported_road_overrules_the_routers_unless_it_cannot_be_right(routed):
    h1, w1 = (routed.stations.get(code=code) for code in ("H1", "W1"))
    Road.objects.create(origin=h1, destination=w1, km=1.2, seconds=600)  # a ferry
    Road.objects.create(origin=w1, destination=h1, km=0, seconds=4294967295)

    assert drive(routed, "H1", "W1") == (1.2, 600)
    assert drive(routed, "W1", "H1")[0] == pytest.approx(OVER_THE_BRIDGE, abs=0.05)


def test_drivers_reports_calibrate_the_routers_times(routed):
    route = make_plan(routed).routes.first()
    route.stops.all().delete()
    stations = [routed.stations.get(code=code) for code in ("H1", "H2")]
    routers = dt.timedelta(seconds=drive(routed, "H1", "H2")[1])
    left = route.starts_at
    for n in range(60):
        planned, arrived = left + routers, left + 2 * routers
        left = arrived + dt.timedelta(minutes=5)
        times = {"arrival": planned, "departure": left, "arrived_at": arrived, "finished_at": left}
        Stop.objects.create(
            route=route,
            position=n,
            key=n,
            station=stations[n % 2],
            pickup=2,
            moved=2,
            load_after=2,
            state="done",
            **times,
        )

    with clock.set_to(left):
        problem = load_day(routed, DATE).problem

    h1, w1 = (problem.network.index[code] for code in ("H1", "W1"))
    assert problem.drive(h1, w1, 7200) == pytest.approx(
        2 * problem.network.drive_seconds[h1, w1], rel=0.15
    )


@pytest.mark.django_db(transaction=True)
def test_an_administrator_sets_the_address_on_the_site(administrator, manager, town, url):
    assert manager.send("router", url=url).status_code == 403
    assert "valid URL" in administrator.send("router", url="file:///etc/hosts").text

    page = administrator.send_and_wait("router", url=f"{url}/route/v1/car/")

    assert "4 of 4" in page.text
    assert url not in manager.open("router").text
    administrator.send("delete_router")
    assert drive(town, "H1", "W1")[0] < 2
