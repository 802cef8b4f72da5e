"""The drives between stations: imported ones, else the router's, else the straight line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planning.engine.model.network import Network
from planning.engine.model.roads import like_neighbours
from planning.engine.support.arrays import Floats
from stations import road_limits
from stations.models import RouterMatrix, Station, System
from stations.roads import road_matrix
from stations.router_matrix import points_of, stored_drives

NAMED_IN_NOTE = 3


@dataclass(frozen=True)
class _KnownRoads:
    km: Floats
    seconds: Floats
    estimated: list[int]  # the stations that lack roads, where most have them


_cache: dict[int, tuple[object, _KnownRoads | None]] = {}


def on_roads(
    system: System, stations: Sequence[Station], network: Network, revision: int
) -> tuple[Network, tuple[str, ...]]:
    """The network of straight lines with what is known of its roads, and a note on the rest.

    The roads are read once for each `revision` of the system's set-up.
    """
    key = revision, system.speed_kmh, system.detour_factor
    if _cache.get(system.pk, (None,))[0] != key:
        _cache[system.pk] = key, _roads(system, stations, network)
    roads = _cache[system.pk][1]
    if roads is None:
        return network, ()
    lacking = [n for n in roads.estimated if network.docks[n] and not stations[n].closed]
    return replace(network, km=roads.km, drive_seconds=roads.seconds), _note(network, lacking)


def _roads(system: System, stations: Sequence[Station], network: Network) -> _KnownRoads | None:
    matrix = RouterMatrix.objects.filter(router__system=system).first()
    imported = road_matrix(system, stations)
    if matrix is None and imported is None:
        return None
    straight = np.asarray(network.km / system.detour_factor, np.float64)
    km, seconds = network.km, network.drive_seconds
    is_measured = np.zeros(km.shape, bool)
    if matrix:
        drives = stored_drives(matrix, points_of(stations))
        is_measured |= ~np.isnan(drives.seconds)
        km = _or(like_neighbours(drives.km, straight), km)
        seconds = _or(like_neighbours(drives.seconds, straight), seconds)
    if imported:
        # An import checks them too, but stations move, and rows may be older than that check.
        given_km = road_limits.plausible_km(imported[0], straight)
        given_seconds = road_limits.plausible_seconds(imported[1], straight)
        is_measured |= ~np.isnan(given_km) | ~np.isnan(given_seconds)
        km = _or(given_km, km)
        # A length without a time is driven at the usual speed.
        seconds = _or(given_seconds, _or(given_km / system.speed_kmh * 3600, seconds))
    for values in (km, seconds, is_measured):
        np.fill_diagonal(values, 0)
    counts = np.minimum(is_measured.sum(axis=0), is_measured.sum(axis=1))
    lacking = np.flatnonzero((counts == 0) | (2 * counts < np.median(counts))).tolist()
    return _KnownRoads(km, seconds, lacking if matrix or 2 * len(lacking) < len(stations) else [])


def _or(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)


def _note(network: Network, lacking: list[int]) -> tuple[str, ...]:
    if not lacking:
        return ()
    names = ", ".join(network.label(station) for station in lacking[:NAMED_IN_NOTE])
    more = f" and {len(lacking) - NAMED_IN_NOTE:,} more" * (len(lacking) > NAMED_IN_NOTE)
    return (
        f"No road is known to or from {names}{more}. Those drives are estimated from the "
        "straight line.",
    )
