"""The stations that can be planned, and the roads between them."""

import datetime as dt
from dataclasses import replace
from functools import lru_cache

import numpy as np

from planning.engine.model.network import Network
from planning.engine.support.errors import PlanningError
from stations.directory import directory_of
from stations.models import Station, System

from .docks import listed_docks
from .roads import on_roads


def load_network(system: System, date: dt.date) -> tuple[list[Station], Network, tuple[str, ...]]:
    """The stations that have a position, their network, and the notes that a plan should carry.

    A station without docks serves only to start or end at.
    """
    directory = directory_of(system)
    stations = [station for station in directory.stations.values() if station.lat is not None]
    docks = listed_docks(system, stations, date).tolist()
    if not any(docks):
        raise PlanningError(
            f"No station of {system} has a position and docks. Import a station list."
        )
    positions = tuple((station.lat, station.lon) for station in stations)
    network = replace(
        _straight_lines(positions, system.speed_kmh, system.detour_factor),
        ids=tuple(station.code for station in stations),
        names=tuple(station.name for station in stations),
        docks=np.array(docks, dtype=np.int64),
    )
    network, notes = on_roads(system, stations, network, directory.revision)
    return stations, replace(network, groups=tuple(station.group for station in stations)), notes


@lru_cache(maxsize=2)
def _straight_lines(
    positions: tuple[tuple[float | None, float | None], ...], speed_kmh: float, detour_factor: float
) -> Network:
    """The network by straight lines, cached because a large city has millions of pairs."""
    lat, lon = np.array(positions, dtype=float).T
    return Network.from_positions(
        (), (), lat, lon, (), speed_kmh=speed_kmh, detour_factor=detour_factor
    )
