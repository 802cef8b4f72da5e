"""What compose.yaml asks of its containers, as far as it can be tried without them."""

import os
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.osrm import installed, town_map, unused_port

SERVICES = yaml.safe_load((Path(__file__).parents[2] / "compose.yaml").read_text())["services"]


class RouterService:
    """The service's own script on OSRM's own programs. The server loads the map, and ends."""

    def __init__(self, scratch):
        self.home, self.programs, self.map = installed(), scratch / "bin", scratch / "map"
        self.programs.mkdir()
        self.map.mkdir()
        self.file = self.map / "city.osm.pbf"
        self.file.write_text(town_map())
        real = self.home / "bin"
        wrappers = {
            # The town is in XML, which OSRM tells by the file's name.
            "osrm-extract": f'cp "$3" city.osm; exec {real}/osrm-extract -t 1 "$1" "$2" city.osm',
            "osrm-contract": f'[ -z "$CUT_SHORT" ] && exec {real}/osrm-contract -t 1 "$@"',
            "osrm-routed": '[ "$1" = --version ] && [ "$VERSION" ] && exec echo "$VERSION"\n'
            f'exec {real}/osrm-routed --trial --ip 127.0.0.1 --port {unused_port()} "$@"',
        }
        for name, script in wrappers.items():
            (self.programs / name).write_text(f"#!/bin/sh\necho {name} ran >&2\n{script}\n")
            (self.programs / name).chmod(0o755)

    def start(self, **variables):
        """What it did: "prepared" or "served" if the map loads, else what it printed."""
        *shell, script = SERVICES["osrm"]["command"]
        assert "$" not in script.replace("$$", ""), "Compose would fill this variable in"
        done = subprocess.run(
            [*shell, script.replace("$$", "$").replace("/opt/osrm", str(self.home))],
            cwd=self.map,
            env={"PATH": f"{self.programs}:{os.environ['PATH']}"} | variables,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            return done.stderr
        return "prepared" if "osrm-extract ran" in done.stderr else "served"


@pytest.fixture
def router(tmp_path):
    return RouterService(tmp_path)


def test_the_map_is_prepared_again_for_another_version_of_osrm(router):
    assert router.start(VERSION="v5.27.1") == "prepared"
    graph = router.map / "city.osrm.hsgr"  # its fingerprint holds the version that made it
    older, count = re.subn(rb"(?s)OSR[NP]...", b"OSRP\x05\x1b\x01", graph.read_bytes())
    graph.write_bytes(older)
    assert count == 1

    assert router.start() == "prepared"
    assert router.start() == "served"


def test_the_map_is_prepared_from_a_new_file_of_any_date_until_that_succeeds(router):
    assert router.start() == "prepared"
    router.file.write_text(town_map().replace("residential", "primary"))
    os.utime(router.file, (0, 0))  # a download may keep the server's date

    assert "osrm-contract ran" in router.start(CUT_SHORT="1")
    assert router.start() == "prepared"

    router.file.unlink()
    assert router.start() == "served"


def test_a_missing_map_is_named(router):
    router.file.unlink()

    assert "There is no map/city.osm.pbf" in router.start()


def test_postgresql_has_shared_memory_for_parallel_queries():
    amount, unit = re.fullmatch(r"(\d+)([mg])b?", SERVICES["database"]["shm_size"]).groups()

    assert int(amount) * {"m": 1, "g": 1024}[unit] >= 256
