"""OSRM's table and route services, under the same rules as a feed's server."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np

from ingest.errors import FeedError, RouterError
from ingest.fetching import Fetcher, shown
from ingest.readers.cells import Floats
from stations.geography import Position
from stations.models import Router

BAD_REQUEST = 400  # OSRM's answer to a table that is too large, and where there is no route
SERVICE = re.compile(r"/(?:table|route|nearest)/v1/(\w+).*")
OFF_MAP_KM = 0.3  # from a station to the street that the router takes for it


class Refused(RouterError):
    """The router works, but not for this request."""


class Table(NamedTuple):
    km: Floats  # [source, destination]; NaN where there is no route
    seconds: Floats
    sources_off_km: Floats
    destinations_off_km: Floats


class Osrm:
    def __init__(self, router: Router, patience: float = 0) -> None:
        self.fetcher = Fetcher(router.url, router.authorization, patience)
        parts = urlsplit(router.url)
        service = SERVICE.search(parts.path)  # in an address that was copied from an example
        self.profile = service[1] if service else "driving"
        self.root = f"{parts.scheme}://{parts.netloc}{SERVICE.sub('', parts.path).rstrip('/')}"
        self.own_query = f"&{parts.query}" if parts.query and not service else ""

    def table(self, sources: Sequence[Position], destinations: Sequence[Position]) -> Table:
        count, total = len(sources), len(sources) + len(destinations)
        query = (
            f"sources={_indices(range(count))}&destinations={_indices(range(count, total))}"
            "&annotations=duration,distance"
        )
        with self._answer("table", [*sources, *destinations], query) as answer:
            metres, seconds = (
                np.array(answer[key], float).reshape(count, len(destinations))
                for key in ("distances", "durations")
            )
            off = np.array(
                [p["distance"] for p in answer["sources"] + answer["destinations"]], float
            )
            off = off.reshape(total) / 1000
            return Table(metres / 1000, seconds, off[:count], off[count:])

    def route(self, start: Position, end: Position) -> list[Position]:
        """Empty where there is no route, or an end is off the map."""
        try:
            with self._answer("route", [start, end], "geometries=geojson") as answer:
                if max(point["distance"] for point in answer["waypoints"]) > OFF_MAP_KM * 1000:
                    return []
                line = np.array(answer["routes"][0]["geometry"]["coordinates"], float)
                return [
                    (lat, lon)
                    for lon, lat in line.round(5).tolist()
                    if abs(lat) <= 90 and abs(lon) <= 180
                ]
        except Refused:
            return []

    @contextmanager
    def _answer(self, service: str, places: Sequence[Position], query: str) -> Iterator[Any]:
        coordinates = ";".join(f"{lon:.5f},{lat:.5f}" for lat, lon in places)
        url = f"{self.root}/{service}/v1/{self.profile}/{coordinates}?{query}&generate_hints=false"
        try:
            body = self.fetcher.get(url + self.own_query)
        except FeedError as error:
            message = str(error).replace(shown(url), "The router")
            raise (Refused if error.status == BAD_REQUEST else RouterError)(message) from None
        try:
            yield json.loads(body)
        except (ValueError, LookupError, TypeError, RecursionError):
            raise RouterError(
                "The router's answer is not OSRM's. Give the address of osrm-routed, such as "
                "http://osrm:5000."
            ) from None


def _indices(numbers: range) -> str:
    return ";".join(map(str, numbers))
