"""A real OSRM on loopback, with a map of a town whose river has one bridge, far to the north."""

import contextlib
import os
import socket
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from tests.workers import wait_for

# Rows and columns of the grid of `factories.make_station`. The river runs along column 1.
WEST, EAST, BRIDGE = 0, 2, 6
STREETS = [
    [(row, WEST) for row in range(-1, BRIDGE + 1)],
    [(row, EAST) for row in range(-1, BRIDGE + 1)],
    [(BRIDGE, WEST), (BRIDGE, EAST)],
    [(-4, 1), (-3, 1)],  # on an island
]


def position(row, column):
    return 42 + row / 200, -71 + column / 150


def town_map():
    ids = dict(zip(dict.fromkeys(p for street in STREETS for p in street), count(1)))
    nodes = [
        '<node id="{}" lat="{:.6f}" lon="{:.6f}"/>'.format(n, *position(*p)) for p, n in ids.items()
    ]
    ways = [
        f'<way id="{n}">'
        + "".join(f'<nd ref="{ids[place]}"/>' for place in street)
        + '<tag k="highway" v="residential"/></way>'
        for n, street in enumerate(STREETS, start=1)
    ]
    return "\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>"])


def installed():
    folder = Path(os.environ.get("DRRP_OSRM_DIR") or Path(sys.prefix, "osrm")) / "osrm"
    if not (folder / "bin/osrm-routed").exists():
        pytest.skip("There is no OSRM: run `make osrm`")
    return folder


def unused_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def osrm_server(scratch, *options):
    """Yields its address."""
    home, port = installed(), unused_port()
    (scratch / "town.osm").write_text(town_map())
    for program, *arguments in (
        ("osrm-extract", "--profile", home / "share/profiles/car.lua", "town.osm"),
        ("osrm-contract", "town.osrm"),
    ):
        command = [home / "bin" / program, "--threads", "1", *arguments]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True)
    command = [home / "bin/osrm-routed", "--ip", "127.0.0.1", "--port", str(port), *options]
    with subprocess.Popen(
        [*command, "town.osrm"], cwd=scratch, stdout=subprocess.DEVNULL
    ) as server:
        try:
            wait_for(lambda: _is_listening(port), "OSRM")
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def _is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0
