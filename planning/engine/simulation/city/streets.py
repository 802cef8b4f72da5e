"""The generated city's map: stations at the corners of a street grid."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...model.network import EARTH_RADIUS_KM, Network
from ...support.arrays import Floats, Ints
from ...support.errors import PlanningError

CENTRE_LAT, CENTRE_LON = 39.768, -86.158  # flat land, so that no station is drawn in the sea
BLOCK_KM = 0.25
CORNERS_A_STATION = 4
STATIONS_A_DISTRICT = 110
DISTRICT_KM = 1.0
TREES = (
    *("Alder", "Birch", "Cedar", "Dogwood", "Elm", "Fir", "Ginkgo", "Hazel", "Ironwood"),
    *("Juniper", "Larch", "Maple", "Nutmeg", "Oak", "Pine", "Quince", "Rowan", "Spruce"),
    *("Tupelo", "Walnut", "Yew"),
)
WAYS = ("St", "Rd", "Way", "Row", "Walk", "Lane")


@dataclass(frozen=True, eq=False)
class Streets:
    names: tuple[str, ...]
    points: Floats  # kilometres east and north of the centre
    km: Floats  # [from, to], in a straight line
    centrality: Floats  # 1 at the heart of a business district, falling to 0

    def network(self, docks: Ints) -> Network:
        east, north = np.degrees(self.points.T / EARTH_RADIUS_KM)
        lat = np.round(CENTRE_LAT + north, 6)
        lon = np.round(CENTRE_LON + east / math.cos(math.radians(CENTRE_LAT)), 6)
        ids = [str(101 + n) for n in range(len(docks))]
        return Network.from_positions(ids, self.names, lat, lon, docks)


def lay_out(stations: int, random: np.random.Generator) -> Streets:
    if stations < 2:
        raise PlanningError(f"A city needs at least 2 stations, not {stations}.")
    side = math.ceil(math.sqrt(stations * CORNERS_A_STATION * 4 / math.pi))
    grid = np.indices((side, side)).reshape(2, -1).T
    corners = (grid - (side - 1) / 2) * BLOCK_KM
    radius = side * BLOCK_KM / 2
    inside = np.flatnonzero(np.hypot(*corners.T) <= radius)
    further_districts = random.choice(inside, stations // STATIONS_A_DISTRICT)
    districts = np.vstack([[0, 0], corners[further_districts] * 0.85])
    centrality = np.exp(-((cdist(corners, districts).min(axis=1) / DISTRICT_KM) ** 2) / 2)
    odds = 1 + centrality[inside]
    chosen = np.sort(random.choice(inside, stations, replace=False, p=odds / odds.sum()))
    points = corners[chosen] + random.normal(0, BLOCK_KM / 10, (stations, 2))
    names = tuple(_corner_name(*corner) for corner in grid[chosen].tolist())
    return Streets(names, points, cdist(points, points), centrality[chosen])


def _corner_name(street: int, avenue: int) -> str:
    way, tree = divmod(street, len(TREES))
    return f"{TREES[tree]} {WAYS[way % len(WAYS)]} & Avenue {avenue + 1}"
