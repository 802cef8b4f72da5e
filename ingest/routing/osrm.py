"""OSRM's table and route services, under the same rules as a feed's server."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np

from ingest.errors import FeedError, RouterError
from ingest.fetching import Fetcher, shown
from ingest.readers.values.cells import Floats
from stations.geography import Position
from stations.models import Router

SERVICE = re.compile(r"/(?:table|route|nearest)/v1/(\w+).*")
CODE = re.compile(r'"code"\s*:\s*"(\w{1,40})"')
OFF_MAP_KM = 0.3  # from a station to the street that the router takes for it
ADDRESS_ADVICE = "Give the address of osrm-routed, such as http://osrm:5000."


class TooBig(RouterError):
    """The router takes only smaller requests."""


class NoRoute(RouterError):
    """The router works, but has no route between the places of this request."""


class NoSegment(NoRoute):
    """One of the places has no street within the router's own radius."""


WRONG_PATH = RouterError, f"It does not know the path in its address. {ADDRESS_ADVICE}"
WRONG_OPTIONS = (
    RouterError,
    "It does not accept the options. Remove from its address what follows “?”, and use "
    "OSRM 5.22 or later.",
)
NO_ROUTE = NoRoute, "It has no route between the stations. Give it a map of this city."
# By OSRM's `code`. Its `message` is never shown, as it may quote a key from the address.
REFUSALS: dict[str, tuple[type[RouterError], str]] = {
    "TooBig": (TooBig, "Its limit on a table is too low. Raise --max-table-size to 100."),
    "NoSegment": (NoSegment, "It finds no street near a station. Give it a map of this city."),
    **dict.fromkeys(["NoRoute", "NoTable"], NO_ROUTE),
    **dict.fromkeys(["InvalidUrl", "InvalidService", "InvalidVersion"], WRONG_PATH),
    **dict.fromkeys(["InvalidQuery", "InvalidOptions", "InvalidValue"], WRONG_OPTIONS),
    "NotImplemented": (RouterError, "It cannot give distances. Use OSRM 5.22 or later."),
    "DisabledDataset": (
        RouterError,
        "It has loaded only part of its map. Start it without --disable-feature-dataset.",
    ),
}


class DriveTable(NamedTuple):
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

    def table(self, sources: Sequence[Position], destinations: Sequence[Position]) -> DriveTable:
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
            return DriveTable(metres / 1000, seconds, off[:count], off[count:])

    def route(self, start: Position, end: Position) -> list[Position]:
        """The points of a drive's streets. Empty if there is no route, or an end is off the map."""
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
        except NoRoute:
            return []

    @contextmanager
    def _answer(self, service: str, places: Sequence[Position], query: str) -> Iterator[Any]:
        coordinates = ";".join(f"{lon:.5f},{lat:.5f}" for lat, lon in places)
        url = f"{self.root}/{service}/v1/{self.profile}/{coordinates}?{query}&generate_hints=false"
        try:
            body = self.fetcher.get(url + self.own_query)
        except FeedError as error:
            if error.status == HTTPStatus.BAD_REQUEST:
                raise _refusal(error.body) from None
            if error.status == HTTPStatus.REQUEST_URI_TOO_LONG:
                raise TooBig(
                    "A proxy in front of the router finds its addresses too long. Allow 8 kB."
                ) from None
            raise RouterError(str(error).replace(shown(url), "The router")) from None
        try:
            yield json.loads(body)
        except (ValueError, LookupError, TypeError, RecursionError):
            raise RouterError(f"The router's answer is not OSRM's. {ADDRESS_ADVICE}") from None


def _refusal(body: bytes) -> RouterError:
    """The error for an answer with the status 400, which OSRM gives whatever went wrong."""
    found = CODE.search(body.decode(errors="replace"))
    if not found:
        return RouterError(
            f"The router answered HTTP 400, but not as OSRM does. {ADDRESS_ADVICE} "
            "A proxy in front of it must allow addresses of 8 kB."
        )
    kind, advice = REFUSALS.get(found[1], (RouterError, "Look in its log for the cause."))
    return kind(f"The router answered {found[1]}. {advice}")


def _indices(numbers: range) -> str:
    return ";".join(map(str, numbers))
