"""The stations that can be planned, and the roads between them."""

import datetime as dt
from dataclasses import replace

import numpy as np

from planning.engine.arrays import Floats
from planning.engine.errors import PlanningError
from planning.engine.network import Network
from stations.models import Station, System
from stations.roads import road_matrix

from .docks import listed_docks


def load_network(system: System, date: dt.date) -> tuple[list[Station], Network]:
    """Every station with a position. Those without docks serve only to start or end at."""
    stations = list(system.stations.filter(lat__isnull=False).order_by("pk"))
    docks = listed_docks(system, stations, date).tolist()
    if not any(docks):
        raise PlanningError(
            f"No station of {system} has a position and docks. Import a station list."
        )
    network = Network.from_positions(
        [station.code for station in stations],
        [station.name for station in stations],
        np.array([station.lat for station in stations], dtype=float),
        np.array([station.lon for station in stations], dtype=float),
        docks,
        speed_kmh=system.speed_kmh,
        detour_factor=system.detour_factor,
    )
    if measured := road_matrix(system, stations):
        network = _on_roads(network, *measured, system.speed_kmh)
    return stations, replace(network, groups=tuple(station.group for station in stations))


def _on_roads(network: Network, km: Floats, seconds: Floats, speed_kmh: float) -> Network:
    """Measured drives where there are any; a length without a time is driven at the usual speed."""
    km = np.where(np.isnan(km), network.km, km)
    seconds = np.where(np.isnan(seconds), km / speed_kmh * 3600, seconds)
    np.fill_diagonal(km, 0)
    np.fill_diagonal(seconds, 0)
    return replace(network, km=km, drive_seconds=seconds)
