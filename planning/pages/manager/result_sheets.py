"""Results as CSV. A heading says where its figure is an estimate."""

from collections.abc import Iterable, Sequence

from django.http import HttpResponse

from planning.engine.model.tasks import COLLECT, DOCK_FLAT, SWAP
from planning.services.results.totals import (
    BY_KIND,
    FROM_READINGS,
    DayResult,
    Figures,
    StationResult,
)
from stations.models import System
from stations.spreadsheets import sheet_response

FROM_TRIPS = ("rentals", "returns")
FROM_PLANS = ("stops_planned", "stops_done", "stops_skipped", "km_planned", "km_done")
# Each of these groups is there only if the period has any of it.
UPKEEP = ("rideable", SWAP.reported, COLLECT.reported)
CHARGING = (DOCK_FLAT.reported,)
# What a heading adds to its figure's name.
SUFFIXES = dict.fromkeys(
    ("service_level", "electric_level", "classic_level", "rideable"), "_percent"
)
SUFFIXES |= dict.fromkeys(("lost_rentals", "failed_returns", "km_done"), "_estimated")


def days(system: System, results: Iterable[DayResult], with_kinds: bool) -> HttpResponse:
    rows = (([day.date.isoformat()], day.figures) for day in results)
    return _sheet(f"{system.slug}-days.csv", ["date"], rows, with_kinds)


def stations(system: System, results: Iterable[StationResult], with_kinds: bool) -> HttpResponse:
    rows = (([each.station.code, each.station.name], each.figures) for each in results)
    return _sheet(f"{system.slug}-stations.csv", ["station_id", "name"], rows, with_kinds)


def _sheet(
    filename: str,
    keys: Sequence[str],
    rows: Iterable[tuple[Sequence[str], Figures]],
    with_kinds: bool,
) -> HttpResponse:
    rows = list(rows)
    total = Figures.total([figures for _, figures in rows])
    names = [*FROM_TRIPS, *FROM_READINGS, *FROM_PLANS]
    names += UPKEEP if total.has_upkeep or total.unusable_bike_minutes else ()
    names += BY_KIND if with_kinds else ()
    names += CHARGING if total.flat_moved else ()
    headings = [name + SUFFIXES.get(name, "") for name in names]
    cells = ([*labels, *(_cell(figures, name) for name in names)] for labels, figures in rows)
    return sheet_response(filename, [*keys, *headings], cells)


def _cell(figures: Figures, name: str) -> float | None:
    """A figure rounded for the sheet, or None where there were no readings to tell it."""
    value = figures.told(name)
    return None if value is None else round(value, 1)
