"""Fill a router's matrix, asking only about the stations that are new or have moved."""

import datetime as dt
import hashlib
from collections.abc import Callable, Iterator, Sequence
from itertools import product

import numpy as np
from django.db import transaction

from ingest.errors import RouterError
from stations import clock, road_limits
from stations.models import Router, RouterMatrix
from stations.router_matrix import Drives, Point, Reach, points_of, stored_drives, stored_points

from .osrm import OFF_MAP_KM, DriveTable, NoRoute, NoSegment, Osrm, TooBig

LARGEST_BLOCK = 100  # OSRM's default limit on each side of a table
SMALLEST_BLOCK = 10
FILLED_ANEW_AFTER = dt.timedelta(days=30)  # the router's map may have been updated
SAME_PLACE_KM = 0.03
PATIENCE_SECONDS = 60

Progress = Callable[[float, str], None]


def is_due(router: Router) -> bool:
    points, matrix = _points(router), _current_matrix(router)
    return len(points) > 1 and len(stored_points(matrix, points)) < len(points)


def fill_matrix(
    router: Router, *, anew: bool = False, progress: Progress = lambda share, text: None
) -> list[Point]:
    """Fetch the missing drives, and then replace the stored matrix. Raises RouterError."""
    points = _points(router)
    if len(points) < 2:
        raise RouterError("Fewer than two stations have a position. Import a station list first.")
    matrix = None if anew else _current_matrix(router)
    known = stored_points(matrix, points)
    points = [known[n][1] if n in known else point for n, point in enumerate(points)]
    filler = _MatrixFiller(Osrm(router, PATIENCE_SECONDS), points, stored_drives(matrix, points))
    new = [n for n in range(len(points)) if n not in known]
    total, done = len(points) ** 2 - len(known) ** 2, 0
    for sources, destinations in ((new, list(range(len(points)))), (list(known), new)):
        for pairs in filler.ask(sources, destinations):
            done += pairs
            progress(done / total, f"{done:,} of {total:,} drives")
    points = filler.classified()
    if not any(point.reach == Reach.ROUTED for point in points):
        raise RouterError(
            "The router has no road between any two stations. Give it a map of this city, and "
            "check that latitudes and longitudes are not swapped."
        )
    _save(router, points, filler.drives, matrix)
    return points


def _points(router: Router) -> list[Point]:
    return points_of(list(router.system.stations.only("lat", "lon", "system").order_by("pk")))


def _source(router: Router) -> str:
    return hashlib.sha256(router.url.encode()).hexdigest()


def _current_matrix(router: Router) -> RouterMatrix | None:
    recent = RouterMatrix.objects.filter(filled_at__gt=clock.now() - FILLED_ANEW_AFTER)
    return recent.filter(router=router, source=_source(router)).defer("drives").first()


class _MatrixFiller:
    def __init__(self, osrm: Osrm, points: list[Point], drives: Drives) -> None:
        self.osrm, self.points, self.drives = osrm, points, drives
        self.places = np.array([point.position for point in points])
        self.is_off_map = np.array([point.reach == Reach.OFF_MAP for point in points])
        self.block = LARGEST_BLOCK

    def ask(self, sources: Sequence[int], destinations: Sequence[int]) -> Iterator[int]:
        """Fetch drives block by block, yielding how many. A router's limit shrinks the blocks."""
        for rows, columns in product(self._blocks(sources), self._blocks(destinations)):
            if max(len(rows), len(columns)) <= self.block:
                try:
                    self._fetch(rows, columns)
                except TooBig:
                    if self.block == SMALLEST_BLOCK:
                        raise
                    self.block = max(self.block // 2, SMALLEST_BLOCK)
                else:
                    yield len(rows) * len(columns)
                    continue
            yield from self.ask(rows, columns)

    def _blocks(self, indices: Sequence[int]) -> list[Sequence[int]]:
        return [indices[n : n + self.block] for n in range(0, len(indices), self.block)]

    def _fetch(self, rows: Sequence[int], columns: Sequence[int]) -> None:
        """Fetch one block. If a station without a street fails it, ask again without that one."""
        rows, columns = ([n for n in ns if not self.is_off_map[n]] for ns in (rows, columns))
        if not (rows and columns):
            return
        try:
            self._keep(rows, columns, self._table(rows, columns))
        except NoSegment:
            streetless = self._without_street(rows) + self._without_street(columns)
            if not streetless:
                raise
            self.is_off_map[streetless] = True
            self._fetch(rows, columns)
        except NoRoute:
            return  # the drives stay unknown

    def _without_street(self, stations: Sequence[int]) -> list[int]:
        """The stations that fail a table, found by halving: some OSRMs name the wrong one."""
        try:
            self._table(stations, stations[:1])
        except NoSegment:
            if half := len(stations) // 2:
                return self._without_street(stations[:half]) + self._without_street(stations[half:])
            return list(stations)
        except NoRoute:
            pass
        return []

    def _table(self, rows: Sequence[int], columns: Sequence[int]) -> DriveTable:
        return self.osrm.table(*([self.points[n].position for n in ns] for ns in (rows, columns)))

    def _keep(self, rows: Sequence[int], columns: Sequence[int], table: DriveTable) -> None:
        """Store what can be right. By default OSRM starts from the nearest street, however far."""
        self.is_off_map[rows] = ~(table.sources_off_km <= OFF_MAP_KM)
        self.is_off_map[columns] = ~(table.destinations_off_km <= OFF_MAP_KM)
        straight = road_limits.km_between(self.places[rows][:, None], self.places[columns][None, :])
        km = road_limits.plausible_km(table.km, straight)
        seconds = road_limits.plausible_seconds(table.seconds, straight)
        is_valid = (km >= 0) & (seconds >= 0) & ((seconds > 0) | (straight <= SAME_PLACE_KM))
        is_valid &= ~self.is_off_map[rows][:, None] & ~self.is_off_map[columns]
        self.drives.km[np.ix_(rows, columns)] = np.where(is_valid, km, np.nan)
        self.drives.seconds[np.ix_(rows, columns)] = np.where(is_valid, seconds, np.nan)

    def classified(self) -> list[Point]:
        """The points, marked as cut off if they have under half the routes of the best one."""
        has_route = ~np.isnan(self.drives.seconds) & ~np.eye(len(self.points), dtype=bool)
        routes = np.minimum(has_route.sum(axis=0), has_route.sum(axis=1))
        is_cut_off = (routes == 0) | (2 * routes < routes.max())
        reach = np.select(
            [self.is_off_map, is_cut_off], [Reach.OFF_MAP, Reach.CUT_OFF], Reach.ROUTED
        )
        return [p._replace(reach=r) for p, r in zip(self.points, reach.tolist(), strict=True)]


@transaction.atomic
def _save(router: Router, points: list[Point], drives: Drives, before: RouterMatrix | None) -> None:
    if not Router.objects.filter(pk=router.pk, url=router.url).update(error="", failed_at=None):
        raise RouterError("The router was changed or removed meanwhile. Nothing was stored.")
    now = clock.now()
    fields = {
        "stations": points,
        "drives": drives.packed(),
        "source": _source(router),
        "filled_at": before.filled_at if before else now,
        "updated_at": now,
    }
    RouterMatrix.objects.filter(router=router).only("pk").delete()
    RouterMatrix.objects.create(router=router, **fields)
    if before is None:
        router.shapes.filter(points=[]).delete()  # the map may have a route by now
