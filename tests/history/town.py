"""A town whose history is made as in service: by a feed's polls and by imported files."""

import datetime as dt
import random
from dataclasses import asdict
from itertools import count

import numpy as np

from ingest.feeds.storing import store_documents
from ingest.importing import import_files
from planning.models import Breach, StationDay
from planning.models.results import TALLIED
from planning.services.loading.day import service_day
from planning.services.loading.demand.learning import load_learned
from planning.services.results.measuring import measure_days
from planning.services.results.totals import by_day
from stations import clock
from stations.models import StatusReading

DOCKS = 10
_numbers = count()


def poll(system, moment, **stations):
    """Each station is given by its bikes, or by its entry in the feed."""

    def entry(code, status):
        status = status if isinstance(status, dict) else {"num_bikes_available": status}
        usual = {"station_id": code, "is_installed": 1, "is_renting": 1, "is_returning": 1}
        return usual | {"last_reported": int(moment.timestamp())} | status

    data = {"stations": [entry(*each) for each in stations.items()]}
    with clock.set_to(moment):
        document = {"last_updated": int(moment.timestamp()), "ttl": 0, "data": data}
        store_documents(system, {"station_status": document})


def busy_rows(stations, first, last, seed=0, minutes=15):
    """Readings as a feed leaves them, which is far quicker than polling it so often."""
    dice, step = random.Random(seed), dt.timedelta(minutes=minutes)
    for station in stations:
        bikes = dice.randrange(DOCKS)
        for n in range((last - first) // step):
            bikes = min(max(bikes + dice.choice([-2, -1, 0, 1, 2]), 0), DOCKS)
            at = first + n * step
            yield StatusReading(
                station=station,
                at=at,
                confirmed_at=at + step - dt.timedelta(minutes=1),
                bikes=bikes,
                disabled_bikes=int(bikes < DOCKS and dice.random() < 0.2),
            )


def import_trips(system, folder, trips):
    """Each trip as its start and two stations' codes."""
    rows = [(at, at + dt.timedelta(minutes=9), *ends) for at, *ends in trips]
    return import_table(system, folder, "started_at,ended_at,start_station_id,end_station_id", rows)


def import_readings(system, folder, readings):
    """Each reading as a station's code, a time and bikes."""
    return import_table(system, folder, "station_id,timestamp,bikes_available", readings)


def import_table(system, folder, header, rows):
    file = folder / f"{next(_numbers)}.csv"
    file.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    import_files(system.slug, [file])
    return system.imports.latest("pk")


def demand(system, date):
    """The learned rates, as [rentals or returns, station, half hour]."""
    learned = load_learned(system, list(system.stations.all()), service_day(system, date)).demand
    return np.stack([learned.rentals, learned.returns])


def results(system):
    """Each station's figures and breaches, by its pk and the date."""
    measure_days(system)
    days = StationDay.objects.filter(day__system=system).values("station", "day__date", *TALLIED)
    found = {(row.pop("station"), row.pop("day__date")): row for row in days}
    for breach in Breach.objects.filter(day__system=system).order_by("fined_from", "rule"):
        fined = (breach.rule_id, breach.side, breach.fined_from, breach.minutes)
        figures = found.setdefault((breach.station_id, breach.day.date), {})
        figures.setdefault("breaches", []).append(fined)
    return found


def totals(system):
    measure_days(system)
    return {day.date: asdict(day.figures) for day in by_day(system, dt.date.min, dt.date.max)}
