"""OSRM answers 400 whatever went wrong, and its `code` tells what."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.request import urlopen

import numpy as np
import pytest
from django.core.management import CommandError

from drrp_site import roads
from ingest.errors import RouterError
from ingest.routing.shapes import fetch_shapes
from stations import clock
from stations.models import RoadShape, Router
from stations.router_matrix import Point, stored_drives
from tests.factories import make_station
from tests.ingest.helpers import run
from tests.osrm import osrm_server, position

BY_THE_RIVER = position(0, 0), position(1, 0)


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    """A router that looks for streets within 100 m only, and takes small tables."""
    options = "--default-radius", "100", "--max-table-size", "10"
    with osrm_server(tmp_path_factory.mktemp("osrm"), *options) as address:
        yield address


@contextmanager
def server(answer):
    """Yields the address of a server that gives a status and a body for each path."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answer(self.path)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}"
        listening.shutdown()


def set_router(url):
    return run("set_router", "--system", "town", url)


def add_stations(town, count):
    for n in range(count):
        make_station(town, f"X{n}", "", 2 + n / 8, 0)


def drives_known(town):
    matrix = Router.objects.get(system=town).matrix
    drives = stored_drives(matrix, [Point(*row) for row in matrix.stations])
    return np.isfinite(drives.seconds).sum()


def test_stations_without_a_street_are_named_and_the_rest_are_stored(town, strict):
    make_station(town, "P", "Park", 0, -1)
    add_stations(town, 20)
    make_station(town, "B", "Beach", 3, 5)

    said = set_router(strict)

    assert "24 of 26 stations.\nOff its map (2): Beach (B), Park (P)." in said
    assert drives_known(town) == 24 * 24

    make_station(town, "F", "Farm", 9, 9)
    make_station(town, "N", "North", 5, 0)
    assert "25 of 28 stations.\nOff its map (3)" in run("set_router", "--system", "town")
    assert drives_known(town) == 25 * 25


def test_a_map_without_any_of_the_stations_is_refused(town, strict):
    town.stations.update(lat=48)

    with pytest.raises(CommandError, match="map of this city"):
        set_router(strict)


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        ("/k3y", r"InvalidUrl.*path in its address"),
        ("?key=k3y", r"InvalidQuery.*what follows “\?”"),
    ],
)
def test_a_mistaken_address_is_explained_and_replaces_no_good_one(town, strict, mistake, said):
    set_router(strict)

    with pytest.raises(CommandError, match=said) as refusal:
        set_router(strict + mistake)

    assert "k3y" not in str(refusal.value)
    assert Router.objects.get().url == strict


def test_a_limit_too_low_to_work_with_is_named(town, tmp_path):
    with (
        osrm_server(tmp_path, "--max-table-size", "3") as url,
        pytest.raises(CommandError, match=r"TooBig.*--max-table-size"),
    ):
        set_router(url)


def test_only_a_drive_without_a_route_is_stored_as_having_none(town, strict, tmp_path):
    router = Router.objects.create(system=town, url=strict)
    fetch_shapes(router, [(position(0, 0), end) for end in (position(0, -1), position(-3, 1))])
    assert [shape.points for shape in RoadShape.objects.all()] == [[], []]

    options = "--disable-feature-dataset", "ROUTE_GEOMETRY", "--threads", "1"
    with (
        osrm_server(tmp_path, *options) as router.url,
        pytest.raises(RouterError, match="without --disable-feature-dataset"),
    ):
        fetch_shapes(router, [BY_THE_RIVER])
    assert RoadShape.objects.count() == 2


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (b'{"code": "NotImplemented"}', "NotImplemented. It cannot give distances"),
        (b'{"code": "Unheard"}', "Unheard. Look in its log"),
        (b"<h1>\xff Bad Request</h1>", "HTTP 400, but not as OSRM does"),
    ],
)
def test_another_refusal_reaches_staff_and_starts_no_run(town, body, said):
    with server(lambda path: (400, body)) as url:
        roads.keep_up(Router.objects.create(system=town, url=url), clock.now())

    assert said in town.notices.get().text
    assert said in Router.objects.get().error
    assert not town.runs.exists()


def test_a_proxy_that_takes_only_short_addresses_gets_smaller_tables(town, strict):
    add_stations(town, 12)

    def proxy(path):
        if len(path) > 600:
            return 414, b""
        if "0.00000,0.00000" in path:
            return 400, b'{"code": "NoTable"}'
        with urlopen(strict + path) as answer:
            return 200, answer.read()

    with server(proxy) as url:
        assert "16 of 16 stations" in set_router(url)
