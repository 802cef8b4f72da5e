from collections.abc import Sequence

import numpy as np

from .models import Road, Station, System
from .road_limits import Floats


def road_matrix(system: System, stations: Sequence[Station]) -> tuple[Floats, Floats] | None:
    """Kilometres and seconds between the stations, NaN where unknown; None without any roads."""
    roads = Road.objects.filter(origin__system=system)
    if not stations or not roads.exists():
        return None
    index = {station.pk: position for position, station in enumerate(stations)}
    matrix = np.full((len(stations), len(stations), 2), np.nan)
    rows = roads.values_list("origin", "destination", "km", "seconds").iterator(50_000)
    for origin, destination, km, seconds in rows:
        if origin in index and destination in index:
            matrix[index[origin], index[destination]] = km, seconds
    return matrix[:, :, 0].copy(), matrix[:, :, 1].copy()
