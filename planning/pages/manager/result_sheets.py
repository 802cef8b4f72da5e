"""Results as CSV. A heading says where its figure is an estimate."""

from collections.abc import Iterable, Sequence

from django.http import HttpResponse

from planning.engine.model.tasks import COLLECT, DOCK_FLAT, SWAP, UPKEEP_REPORTED
from planning.services.results.totals import DayResult, Figures, StationResult
from stations.models import System
from stations.spreadsheets import sheet_response

FROM_TRIPS = ("rentals", "returns")
FROM_READINGS = (
    *("minutes_seen", "minutes_empty", "minutes_full", "times_empty", "times_full"),
    *("service_level", "lost_rentals", "failed_returns"),
)
FROM_PLANS = ("stops_planned", "stops_done", "stops_skipped", "km_planned", "km_done")
# Each of these groups is there only if the period has any of it.
UPKEEP = ("rideable", SWAP.reported, COLLECT.reported)
KINDS = (
    *("minutes_kinds_seen", "minutes_no_electric", "minutes_no_classic"),
    *("electric_level", "classic_level"),
)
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
    names += KINDS if with_kinds else ()
    names += CHARGING if total.flat_moved else ()
    headings = [name + SUFFIXES.get(name, "") for name in names]
    cells = ([*labels, *(_cell(figures, name) for name in names)] for labels, figures in rows)
    return sheet_response(filename, [*keys, *headings], cells)


def _cell(figures: Figures, name: str) -> float | None:
    """A figure rounded for the sheet, or None where there were no readings to tell it."""
    value = figures.upkeep[name] if name in UPKEEP_REPORTED else getattr(figures, name)
    if value is None or (name in FROM_READINGS and not figures.minutes_seen):
        return None
    if name in KINDS and not figures.minutes_kinds_seen:
        return None
    return round(value, 1)
