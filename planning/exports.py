"""Routes as files: CSV for spreadsheets, GeoJSON for maps, GPX for navigation devices.

Each writer takes routes of one plan, with their stops and stations already loaded.
"""

import datetime as dt
import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree as xml

from django.utils.text import slugify

from planning.engine.model.scope import Scope
from planning.models import Plan, Route, Stop
from planning.services.documents import stop_document, stop_keys
from planning.stop_tasks import work
from stations.geography import Position
from stations.models import Station
from stations.shapes import legs_through, stored_shapes, street_line
from stations.spreadsheets import as_sheet

CSV_COLUMNS = (
    *("date", "version", "carrier", "number", "id", "station", "name", "lat", "lon"),
    *("arrival", "departure", "pickup", "dropoff", "target", "load_after", "state", "moved"),
)
# After the columns of upkeep and before those of other scopes, where programs know them.
REMARK_COLUMNS = ("pinned", "note", "station_note", "skip_reason")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

Waypoints = list[tuple[Station, Stop | None]]


def as_csv(plan: Plan, routes: Sequence[Route]) -> bytes:
    rows = (row for route in routes for row in _stop_rows(plan, route))
    upkeep, others = (stop_keys(plan.scope & part) for part in (Scope.UPKEEP, ~Scope.UPKEEP))
    columns = (*CSV_COLUMNS, *upkeep, *REMARK_COLUMNS, *others)
    return as_sheet(columns, ([row[column] for column in columns] for row in rows))


def as_geojson(plan: Plan, routes: Sequence[Route]) -> bytes:
    ways = {route: _waypoints(route, route.stop_list) for route in routes}
    features, streets = [], _streets(plan, ways)
    for route, waypoints in ways.items():
        straight = [(station.lat, station.lon) for station, _stop in waypoints]
        line = [[lon, lat] for lat, lon in streets.get(route, straight)]
        if len(line) > 1:
            properties = {"carrier": route.carrier.name, "distance_km": round(route.distance_km, 2)}
            features.append(_feature("LineString", line, properties))
        for row in _stop_rows(plan, route):
            point = [row.pop("lon"), row.pop("lat")]
            features.append(_feature("Point", None if None in point else point, row))
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def as_gpx(plan: Plan, routes: Sequence[Route]) -> bytes:
    """The stops that are left to drive, as GPX. A device would revisit any finished ones."""
    from planning.services.loading.fleet.trucks import statuses_of  # loads the engine

    # As at the day's start, so that no stop is left out merely because its time has come.
    trucks = statuses_of(routes, dt.datetime.min.replace(tzinfo=dt.UTC))
    ways = {t.route: _waypoints(t.route, t.remaining, from_start=not t.begun) for t in trucks}
    gpx = xml.Element(
        "gpx", version="1.1", creator="DRRP", xmlns="http://www.topografix.com/GPX/1/1"
    )
    for route, waypoints in ways.items():
        element = _add(gpx, "rte")
        _add(element, "name", f"{route.carrier.name}, {plan}")
        for station, stop in waypoints:
            point = _add(element, "rtept", lat=f"{station.lat:.6f}", lon=f"{station.lon:.6f}")
            if stop:
                _add(point, "time", f"{stop.arrival.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%SZ}")
            _add(point, "name", str(station))
            if stop and stop.note:
                _add(point, "cmt", stop.note)
            if stop:
                _add(point, "desc", work(stop))
    # Devices route by themselves between a route's points, and draw a track as it is.
    for route, line in _streets(plan, ways).items():
        track = _add(gpx, "trk")
        _add(track, "name", f"{route.carrier.name}, {plan}")
        segment = _add(track, "trkseg")
        for lat, lon in line:
            _add(segment, "trkpt", lat=f"{lat:.6f}", lon=f"{lon:.6f}")
    xml.indent(gpx)
    return xml.tostring(gpx, encoding="utf-8", xml_declaration=True)


class Format(NamedTuple):
    media_type: str
    write: Callable[[Plan, Sequence[Route]], bytes]


FORMATS = {
    "csv": Format("text/csv", as_csv),
    "geojson": Format("application/geo+json", as_geojson),
    "gpx": Format("application/gpx+xml", as_gpx),
}


def file_name(plan: Plan, routes: Sequence[Route], extension: str) -> str:
    truck = routes[0].carrier.name if len(routes) == 1 else ""
    return f"{slugify(f'{plan.system.slug} {plan.date} v{plan.version} {truck}')}.{extension}"


def _stop_rows(plan: Plan, route: Route) -> Iterator[dict[str, Any]]:
    shared = {"date": plan.date.isoformat(), "version": plan.version, "carrier": route.carrier.name}
    for number, stop in enumerate(route.stop_list, start=1):
        document = stop_document(stop, plan.system.zone, plan.scope)
        yield shared | {"number": number} | document | {"skip_reason": stop.skip_reason}


def _waypoints(route: Route, stops: Sequence[Stop], *, from_start: bool = True) -> Waypoints:
    """The start, the stops and the end, as far as their positions are known."""
    start = route.start_station if from_start else None
    places = [(start, None), *((stop.station, stop) for stop in stops), (route.end_station, None)]
    return [(station, stop) for station, stop in places if station and station.lat is not None]


def _streets(plan: Plan, ways: dict[Route, Waypoints]) -> dict[Route, list[Position]]:
    """The line along the streets of each route for which any shape is stored."""
    legs = {route: legs_through(station for station, _stop in way) for route, way in ways.items()}
    shapes = stored_shapes(plan.system, (leg for each in legs.values() for leg in each))
    return {
        route: street_line(each, shapes)
        for route, each in legs.items()
        if any(map(shapes.get, each))
    }


def _feature(kind: str, coordinates: list[Any] | None, properties: object) -> dict[str, Any]:
    geometry = coordinates and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _add(parent: xml.Element, tag: str, text: str = "", **attributes: str) -> xml.Element:
    element = xml.SubElement(parent, tag, attributes)
    element.text = _NOT_XML.sub("", text)
    return element
