"""The stations that can be planned, and the roads between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Floats, Ints, ReadOnlyArrays

EARTH_RADIUS_KM = 6371.0

Position = tuple[float, float]  # latitude and longitude


def great_circle_km(
    lat_a: Floats | float, lon_a: Floats | float, lat_b: Floats | float, lon_b: Floats | float
) -> Floats:
    """Distances between positions in degrees; the arguments broadcast."""
    north_a, north_b = np.radians(lat_a), np.radians(lat_b)
    east = np.radians(lon_b) - np.radians(lon_a)
    haversine = (
        np.sin((north_b - north_a) / 2) ** 2
        + np.cos(north_a) * np.cos(north_b) * np.sin(east / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine))


@dataclass(frozen=True, eq=False)
class Network(ReadOnlyArrays):
    """The stations and the drives between them. A station is its index into these arrays."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lat: Floats
    lon: Floats
    docks: Ints
    km: Floats  # [from, to]
    drive_seconds: Floats  # [from, to]
    groups: tuple[str, ...] = ()  # staff's grouping for `clustered`; "" where they gave none

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {station_id: station for station, station_id in enumerate(self.ids)}

    def label(self, station: int) -> str:
        """A station's name and id, as messages give them."""
        name, station_id = self.names[station], self.ids[station]
        return f"{name} ({station_id})" if name and name != station_id else f"station {station_id}"

    def km_from(self, position: Position) -> Floats:
        """How far each station is from a position, as the crow flies."""
        return great_circle_km(*position, self.lat, self.lon)

    def seconds_from(self, position: Position, destination: int) -> float:
        """The seconds to drive from a position, scaled from those of a station near it."""
        away = self.km_from(position)
        to_go = self.km_from((self.lat[destination], self.lon[destination]))
        # The way from the destination's next door says little of a drive from further off.
        is_alike = to_go >= min(away[destination] / 2, to_go.max())
        like = np.where(is_alike, away, np.inf).argmin()
        share = away[destination] / max(to_go[like], 1e-9)
        return float(self.drive_seconds[like, destination] * share)

    @classmethod
    def from_positions(
        cls,
        ids: Sequence[str],
        names: Sequence[str],
        lat: Sequence[float] | Floats,
        lon: Sequence[float] | Floats,
        docks: Sequence[int] | Ints,
        *,
        speed_kmh: float = 20.0,
        detour_factor: float = 1.3,
    ) -> "Network":
        """A network whose roads are straight lines, stretched by the detour factor."""
        north, east = np.array(lat, dtype=float), np.array(lon, dtype=float)
        km = great_circle_km(north[:, None], east[:, None], north, east) * detour_factor
        sizes = np.array(docks, dtype=np.int64)
        return cls(tuple(ids), tuple(names), north, east, sizes, km, km / speed_kmh * 3600)
