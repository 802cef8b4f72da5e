"""Which stations are next door to each other."""

from functools import lru_cache

import numpy as np

from ..model.contract import Clusters, clusters_of
from ..model.problem import Problem


def next_door(problem: Problem) -> Clusters:
    """Each station that has another next door, with its pool: itself and those others.

    A station belongs to none if it has no riders or no docks, or is or will be closed.
    """
    if not problem.rules.next_door_m:
        return {}
    network = problem.network
    is_open = problem.has_riders & problem.admits_trucks & (network.docks > 0)
    for shutdown in problem.shutdowns:
        is_open[list(shutdown.stations)] &= shutdown.end <= problem.now
    positions = np.array([network.lat, network.lon], dtype=float).tobytes()
    return _pools(positions, is_open.tobytes(), problem.rules.next_door_m)


@lru_cache(maxsize=8)
def _pools(positions: bytes, is_open: bytes, metres: int) -> Clusters:
    lat, lon = np.frombuffer(positions).reshape(2, -1)
    stations = np.flatnonzero(np.frombuffer(is_open, dtype=bool)).tolist()
    clusters = clusters_of(lat, lon, stations, metres, nearest=0)
    return {station: pool for station, pool in clusters.items() if len(pool) > 1}
