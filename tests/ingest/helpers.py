"""A small invented town as files, and ways to look at what was stored."""

import csv
import io
import json
from zoneinfo import ZoneInfo

from django.core.management import call_command
from hypothesis import settings

from ingest.readers.columns.mappings import Mappings
from ingest.readers.detect.detection import detect_layout
from ingest.readers.files.tables import Row, table_of_rows
from ingest.readers.kinds.table_reader import TableReader
from ingest.readers.notes import Notes
from stations.models import CrewMove, Shift, Station, Trip

seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)

STATIONS = """\
station_id,name,lat,lon,capacity,bikes
11,Café Square,48.1,-1.68,20,8
12,"Mill Lane, North",48.11,-1.67,15,4
13,Old Bridge,48.12,-1.69,10,5
"""
HEADER = "started_at,ended_at,start_station_id,end_station_id\n"
TRIPS = f"""{HEADER}\
2024-05-13 08:00:00,2024-05-13 08:10:30,11,12
2024-05-13 17:45:10,2024-05-13 18:01:00,12,13
2024-05-14 00:05:00,2024-05-14 00:20:00,13,11
"""
STORED = [
    ("2024-05-13T08:00:00+02:00", "2024-05-13T08:10:30+02:00", "11", "12"),
    ("2024-05-13T17:45:10+02:00", "2024-05-13T18:01:00+02:00", "12", "13"),
    ("2024-05-14T00:05:00+02:00", "2024-05-14T00:20:00+02:00", "13", "11"),
]
LOG = """\
time,truck,station_id,picked_up,dropped_off
2024-05-13T06:10:00+02:00,Van A,11,7,0
2024-05-13T06:30:00+02:00,Van A,12,0,4
2024-05-13T06:50:00+02:00,Van A,13,0,3
"""
CARRIERS = "name,capacity,start_station_id\nVan A,20,11\n"
WHEN = "2024-05-13 08:00,2024-05-13 08:10"
NAMED = "started_at,ended_at,start_station_id,start_station_name,end_station_id,end_station_name\n"


def run(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output, verbosity=0)
    return output.getvalue()


def reader_of(text):
    """For tests that need no database."""
    rows = [Row(line, cells) for line, cells in enumerate(csv.reader(io.StringIO(text)), start=1)]
    table = table_of_rows("file.csv", lambda: iter(rows), len(rows), Notes())
    return TableReader(detect_layout(table, Mappings()), ZoneInfo("Europe/Paris"))


def exported(*options):
    rows = csv.reader(io.StringIO(run("export_trips", "--system", "town", *options)))
    return [tuple(row) for row in rows][1:]


def ends():
    return [row[2:] for row in exported()]


def with_column(table, heading, cells):
    lines = zip(table.splitlines(), (heading, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


def trips_on(*types, heading="rideable_type"):
    return with_column(TRIPS, heading, types)


def kinds():
    return list(Trip.objects.order_by("started_at", "pk").values_list("is_electric", flat=True))


def moves(**which):
    """The stored moves as local time, truck, station, and bikes picked up and dropped off."""
    return [
        (
            f"{move.at.astimezone(ZoneInfo('Europe/Paris')):%d %H:%M}",
            *(move.truck, move.station.code, move.picked_up, move.dropped_off),
        )
        for move in CrewMove.objects.filter(**which).order_by("at", "pk")
    ]


def charging():
    return sorted(Station.objects.filter(is_charging_station=True).values_list("code", flat=True))


def stations():
    return list(Station.objects.values_list("code", "name", "lat", "lon", "docks", "bikes"))


def station(code):
    return Station.objects.get(code=code)


def shifts():
    return [
        (
            str(shift),
            (shift.date and str(shift.date)) or shift.weekdays,
            *map(str, shift.breaks.all()),
        )
        for shift in Shift.objects.all()
    ]


def skipped(report):
    return {rows["reason"]: rows["lines"] for file in report.files for rows in file.skipped}


def warned(report, *words):
    return any(all(word in warning for word in words) for warning in report.warnings)


def gbfs(entries, **top):
    return json.dumps({"last_updated": 1715580000, "ttl": 0, "data": {"stations": entries}} | top)


def place(code, **fields):
    return {"station_id": code, "name": f"Stop {code}", "lat": 48.1, "lon": -1.6} | fields


def stock(code, bikes, free, **fields):
    return {"station_id": code, "num_bikes_available": bikes, "num_docks_available": free} | fields
