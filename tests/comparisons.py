"""Days that real crews worked, and a comparison's result for pages to show."""

import datetime as dt

from stations.models import StatusReading
from tests.factories import DATE

LAST = DATE - dt.timedelta(1)


def read_hamlet(system, days):
    """Store readings for the last days, in which the hamlet's home runs empty and its office full.

    A crew then brings five bikes back, at 09:15. The first five riders of `make_town` fit them.
    """
    home, work = (system.stations.get(code=code) for code in ("H1", "W1"))
    stock = {6 * 60: 5, **{7 * 60 + 10 * n + 9: 4 - n for n in range(5)}, 9 * 60 + 15: 5, 599: 5}
    StatusReading.objects.bulk_create(
        StatusReading(station=station, at=_at(system, age, minute), bikes=n, free_docks=10 - n)
        for age in range(days)
        for minute, bikes in stock.items()
        for station, n in ((home, bikes), (work, 10 - bikes))
    )


def _at(system, age, minute):
    return dt.datetime.combine(LAST - dt.timedelta(age), dt.time(*divmod(minute, 60)), system.zone)


def store_comparison(system, no_trucks=900, actual=400, planned=100, verdict="better", fines=0):
    """A finished comparison of one day, whose failures all fell at the first station."""

    def side(failures, stops, km):
        figures = {"failures": failures, "lost_rentals": failures, "failed_returns": 0, "km": km}
        figures |= {"service_level": 95.0, "stops": stops, "bikes_moved": 4 * stops}
        figures |= {"breach_minutes": fines, "fines": fines}
        ranges = {key: [value, value] for key, value in figures.items() if value is not None}
        return figures | {"ranges": ranges | {"failures": [failures * 0.9, failures * 1.1]}}

    def at_station(station, share):
        row = {"id": station.code, "name": station.name, "lat": station.lat, "lon": station.lon}
        row |= {way: failures * share for way, failures in ways.items()}
        row |= {"actual_lost_rentals": actual * share, "actual_failed_returns": 0}
        return row | {"actual_stops": 1, "planned_stops": 2.5}

    ways = {"no_trucks": no_trucks, "actual": actual, "planned": planned}
    stations = list(system.stations.order_by("code"))
    visit = {"at": f"{LAST}T06:11:06-04:00", "station": stations[0].code, "name": stations[0].name}
    visit |= {"truck": None, "picked_up": 5, "dropped_off": 0}
    days = {"first": str(LAST), "last": str(LAST)}
    result = days | {
        **{"method": "search", "effort": 30, "time_limit": None, "replan_every": 60, "draws": 3},
        "riders": {"from": "trips", "served": 2000, "put_back": 300, "redirected": 20},
        "moves": {"from": "readings", "certainty": "good", "basis": "From the readings."},
        "crews": {"from": "carriers", "shifts": 2, "hours": 16.0},
        "no_trucks": side(no_trucks, 0, 0),
        "actual": side(actual, 20, None),
        "planned": side(planned, 30, 80),
        "difference": {"failures": planned - actual, "margin": 50, "verdict": verdict},
        "saved": {"failures": no_trucks - actual, "margin": 60, "fines": 0},
        "days": [{"date": str(LAST), **ways}],
        "hours": [{"hour": 7, **ways}],
        "stations": [at_station(each, int(each is stations[0])) for each in stations],
        "needless_visits": {"count": 1, "bikes": 5, "visits": [visit]},
        "notes": [],
    }
    return system.runs.create(kind="comparison", state="succeeded", inputs=days, result=result)
