"""A generated city that has run for some days, with its operator's records and the truth.

It is played by code of its own, so that the product's simulator is not its own referee.
"""

import datetime as dt
import heapq
from collections import Counter
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pyarrow as pa

from ingest.storage import bulk
from planning.engine.simulation.city import generate_city
from stations.models import Carrier, CrewMove, Station, StatusReading, Trip
from tests.factories import make_system
from tests.remembering import remembered

FIRST, LAST = dt.date(2025, 6, 10), dt.date(2025, 6, 12)
DATES = [FIRST + dt.timedelta(days) for days in range((LAST - FIRST).days + 1)]
CITY = generate_city(16, 1, 800, seed=3)
RETURN, VISIT, RENTAL, POLL = 0, 1, 2, -1
POLL_SECONDS, VISITS_APART = 300, 2900


@dataclass
class Records:
    rides: list = field(default_factory=list)  # start, end, origin, destination
    readings: list = field(default_factory=list)  # time, station, bikes
    moves: list = field(default_factory=list)  # time, station, bikes dropped off
    failures: Counter = field(default_factory=Counter)

    @property
    def bikes_moved(self):
        return sum(abs(bikes) for *_, bikes in self.moves)


@cache
def played(has_crew=True):
    """The days with one crew, which takes from the fullest station and gives to the emptiest."""
    stock, docks, load, records = CITY.stock.copy(), CITY.network.docks, 0, Records()
    events = []
    for date in DATES:
        day, trips = CITY.day(date), CITY.trips(date)
        rides = np.c_[trips.start, trips.end, trips.origin, trips.destination].tolist()
        events += [(start, RENTAL, *rest) for start, *rest in rides]
        events += [(day.start_epoch + s, POLL) for s in range(0, 86_400, POLL_SECONDS)]
        visits = range(day.at(dt.time(7)), day.at(dt.time(19)), VISITS_APART) if has_crew else ()
        events += [(day.start_epoch + second, VISIT) for second in visits]
    heapq.heapify(events)
    last_read = np.full(len(stock), -1)
    while events:
        now, kind, *details = heapq.heappop(events)
        if kind == POLL:
            due = np.flatnonzero((stock != last_read) | (now % 3600 == 0))
            records.readings += [(now, station, stock[station]) for station in due.tolist()]
            last_read = stock.copy()
        elif kind == VISIT:
            surplus = stock - docks // 2
            station = int(surplus.argmin() if load >= 5 else surplus.argmax())
            if bikes := int(np.clip(-surplus[station], load - 20, load)):
                stock[station], load = stock[station] + bikes, load - bikes
                records.moves.append((now, station, bikes))
        elif kind == RENTAL:
            end, origin, destination = details
            records.failures["lost"] += not stock[origin]
            if stock[origin]:
                stock[origin] -= 1
                heapq.heappush(events, (end, RETURN, now, origin, destination))
        else:
            start, origin, wished = details
            docked = next(n for n in CITY.network.km[wished].argsort() if stock[n] < docks[n])
            records.failures["failed"] += bool(docked != wished)
            stock[docked] += 1
            records.rides.append((start, now, origin, int(docked)))
    return records


@remembered
def make_street(*, has_crew=True, has_trips=True, has_log=False, has_carrier=True):
    """The system with ten days of history, and then the records of the days that were played."""
    system, network = make_system(timezone=CITY.zone.key, next_door_m=0), CITY.network
    stations = Station.objects.bulk_create(
        Station(system=system, code=code, name=name, lat=lat, lon=lon, docks=docks)
        for code, name, lat, lon, docks in zip(
            network.ids, network.names, network.lat, network.lon, network.docks, strict=True
        )
    )
    records, history = played(has_crew), CITY.history(FIRST, 10)

    keys = np.array([station.pk for station in stations])
    rides = np.c_[history.start, history.end, history.origin, history.destination].tolist()
    start, end, origin, destination = np.array(rides + records.rides * has_trips).T
    _store(
        Trip,
        system_id=np.full(len(start), system.pk),
        started_at=start.astype("M8[s]").astype("M8[us]"),
        ended_at=end.astype("M8[s]").astype("M8[us]"),
        start_station_id=keys[origin],
        end_station_id=keys[destination],
    )
    at, station, bikes = np.array(records.readings).T
    _store(
        StatusReading,
        station_id=keys[station],
        at=at.astype("M8[s]").astype("M8[us]"),
        bikes=bikes,
        free_docks=network.docks[station] - bikes,
        is_open=np.full(len(at), True),
        batch=np.full(len(at), 1),
    )
    CrewMove.objects.bulk_create(
        CrewMove(
            system=system,
            at=dt.datetime.fromtimestamp(at, dt.UTC),
            truck="Van 1",
            station=stations[n],
            picked_up=max(-bikes, 0),
            dropped_off=max(bikes, 0),
        )
        for at, n, bikes in records.moves * has_log
    )
    if has_carrier:
        van = Carrier.objects.create(
            system=system, name="Van 1", capacity=20, start_station=stations[0]
        )
        van.shifts.create(starts=dt.time(7), ends=dt.time(19))
    return system


def _store(model, **columns):
    """Store rows as an import does, which is much quicker than the ORM."""
    bulk.insert(model, pa.table(columns))
