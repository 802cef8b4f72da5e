"""The generated city as stored rows."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
from django.db import transaction

from ingest.storage import bulk
from planning.engine.model.trips import UNKNOWN, Trips
from planning.engine.simulation.city import City
from planning.engine.simulation.city.generation import TRUCK_CAPACITY
from planning.engine.support.arrays import Ints
from planning.engine.support.errors import PlanningError
from stations.models import Break, Carrier, Shift, Station, StatusReading, System, Trip

SHIFT = (dt.time(5, 30), dt.time(22, 30))
BREAK_HOURS = (12, 13, 14)  # the trucks take turns
BREAK_MINUTES = 30


@dataclass(frozen=True, eq=False)
class StoredCity:
    """A generated city and its rows. `stations` and `carriers` are in the city's own order."""

    city: City
    system: System
    stations: list[Station]
    carriers: list[Carrier]

    @cached_property
    def station_keys(self) -> Ints:
        return np.array([station.pk for station in self.stations])

    def add_trips(self, trips: Trips) -> None:
        rows = {
            "system_id": np.full(len(trips), self.system.pk),
            "started_at": _moments(trips.start),
            "ended_at": _moments(trips.end),
            "start_station_id": self.station_keys[trips.origin],
            "end_station_id": self.station_keys[trips.destination],
            "is_electric": pa.array(trips.is_electric == 1, mask=trips.is_electric == UNKNOWN),
        }
        bulk.insert(Trip, pa.table(rows))

    def add_readings(
        self, station: Ints, epochs: Ints, bikes: Ints, disabled: Ints, ebikes: Ints | None = None
    ) -> None:
        rows = {
            "station_id": self.station_keys[station],
            "at": _moments(epochs),
            "bikes": bikes,
            "free_docks": self.city.network.docks[station] - bikes - disabled,
            "disabled_bikes": disabled,
            "is_open": np.ones(len(station), dtype=bool),
        }
        bulk.insert(StatusReading, pa.table(rows if ebikes is None else rows | {"ebikes": ebikes}))


@transaction.atomic
def store_city(city: City, slug: str) -> StoredCity:
    """Store a generated city with no history, in place of an earlier copy."""
    _remove_earlier(city, slug)
    system = System.objects.create(
        slug=slug,
        name="Demo City",
        timezone=city.zone.key,
        currency="EUR",
        cost_per_truck_day=120,
        trucks_keep_loads=False,
    )
    network = city.network
    columns = (network.ids, network.names, network.lat, network.lon, network.docks, city.stock)
    stations = Station.objects.bulk_create(
        Station(system=system, code=code, name=name, lat=lat, lon=lon, docks=docks, bikes=bikes)
        for code, name, lat, lon, docks, bikes in zip(
            *(np.asarray(column).tolist() for column in columns), strict=True
        )
    )
    for n in city.depots:
        stations[n].kind = Station.Kind.DEPOT
        stations[n].save(update_fields=["kind"])
    for n in city.chargers:
        stations[n].is_charging_station = True
        stations[n].save(update_fields=["is_charging_station"])
    carriers = [
        _store_truck(system, n, stations[s], city.batteries)
        for n, s in enumerate(city.truck_starts)
    ]
    return StoredCity(city, system, stations, carriers)


def _remove_earlier(city: City, slug: str) -> None:
    earlier = System.objects.filter(slug=slug).first()
    if earlier is None:
        return
    generated = set(zip(city.network.lat.tolist(), city.network.lon.tolist(), strict=True))
    stored = list(earlier.stations.values_list("lat", "lon"))
    if 2 * sum(position in generated for position in stored) <= len(stored):
        raise PlanningError(
            f"The system {slug!r} is not the generated city, so the demo will not replace it. "
            "Run the demo with DRRP_HOME set to a new folder, and without DATABASE_URL."
        )
    earlier.delete()


def _store_truck(system: System, number: int, start: Station, batteries: int) -> Carrier:
    carrier = Carrier.objects.create(
        system=system,
        name=f"Truck {number + 1}",
        capacity=TRUCK_CAPACITY,
        batteries=batteries,
        start_station=start,
    )
    shift = Shift.objects.create(carrier=carrier, starts=SHIFT[0], ends=SHIFT[1])
    hour = BREAK_HOURS[number % len(BREAK_HOURS)]
    Break.objects.create(shift=shift, starts=dt.time(hour), ends=dt.time(hour, BREAK_MINUTES))
    return carrier


def _moments(epochs: Ints) -> pa.Array:
    return pa.array(epochs.astype(np.int64) * 1_000_000, pa.timestamp("us"))
