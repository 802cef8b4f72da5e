"""Turns a comparison's stored result into its answer, its tables and its map."""

import datetime as dt
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from django.http import Http404, HttpResponse
from django.template.defaultfilters import floatformat
from django.utils.translation import gettext as _

from planning.models.runs import Method, Run
from stations import units
from stations.models import System
from stations.spreadsheets import sheet_response

from ..map_data import background
from .comparison_charts import by_day, by_hour, ways_chart, ways_of

Json = dict[str, Any]

ROWS_SHOWN = 10


class Figure(NamedTuple):
    value: str
    spread: str = ""  # its range over the draws, unless they all agree


def headline(comparison: Json) -> str:
    facts = {key: _whole(comparison[key]["failures"]) for key in ("actual", "planned")}
    return {
        "better": _("DRRP does better: %(planned)s failures against %(actual)s"),
        "worse": _("DRRP does worse: %(planned)s failures against %(actual)s"),
        "unclear": _("No clear difference: %(planned)s failures against %(actual)s"),
    }[comparison["difference"]["verdict"]] % facts


def findings(comparison: Json, system: System) -> Json:
    actual, gap = comparison["actual"], abs(comparison["difference"]["failures"])
    has_failures = any(comparison[way.key]["failures"] for way in ways_of(comparison))
    keys = dict(system.stations.values_list("code", "pk"))
    stations = [each | {"pk": keys.get(each["id"])} for each in comparison["stations"]]
    worst = [each for each in stations[:ROWS_SHOWN] if round(each["actual"])]
    needless = comparison["needless_visits"]
    visits = [
        visit | {"at": dt.datetime.fromisoformat(visit["at"]), "pk": keys.get(visit["station"])}
        for visit in needless["visits"][:ROWS_SHOWN]
    ]
    return {
        "found": comparison,
        "gap": gap,
        "gap_percent": _percent(gap, actual["failures"]),
        "has_failures": has_failures,
        "has_fines": _has_fines(comparison),
        "method": Method(comparison["method"]).label,
        "ways": ways_of(comparison),
        "ways_chart": ways_chart(comparison),
        "figures": list(_figures(comparison)),
        "map": _map(stations, len(worst), system) if has_failures else None,
        "worst": worst,
        "worst_percent": _percent(sum(each["actual"] for each in worst), actual["failures"]),
        "charts": [by_hour(comparison), by_day(comparison)] if has_failures else [],
        "visits": visits,
        "names_trucks": any(visit["truck"] for visit in visits),
        "needless_percent": _percent(needless["count"], actual["stops"]),
        "assumptions": comparison["notes"],
    }


def sheet(run: Run, name: str) -> HttpResponse:
    """A comparison's "stations" or its needless "visits" as a spreadsheet."""
    if run.state != Run.State.SUCCEEDED:
        raise Http404
    tables = {"stations": run.result["stations"], "visits": run.result["needless_visits"]["visits"]}
    if not (rows := tables.get(name)):
        raise Http404
    filename = f"comparison-{run.pk}-{name}.csv"
    columns = list(rows[0])
    return sheet_response(filename, columns, ([row[key] for key in columns] for row in rows))


def _whole(number: float) -> str:
    return floatformat(number, "0g")


def _percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def _has_fines(comparison: Json) -> bool:
    sides = (comparison[way.key] for way in ways_of(comparison))
    return any(side["fines"] or side["breach_minutes"] for side in sides)


def _figures(comparison: Json) -> Iterator[tuple[str, list[Figure]]]:
    """The rows of the table that sets the ways side by side."""
    own = units.current()
    rows: list[tuple[str, str, Callable[[float], str]]] = [
        (_("Failures"), "failures", _whole),
        (_("Lost rentals"), "lost_rentals", _whole),
        (_("Failed returns"), "failed_returns", _whole),
        (_("Service level (%)"), "service_level", lambda level: floatformat(level, 1)),
    ]
    if _has_fines(comparison):
        rows.append((_("Minutes in breach"), "breach_minutes", _whole))
        rows.append((_("Fines"), "fines", lambda amount: own.money(amount, 0)))
    rows += [
        (_("Stops"), "stops", _whole),
        (_("Bikes moved"), "bikes_moved", _whole),
        (_("Distance (%s)") % own.distance_unit, "km", lambda km: _whole(own.from_km(km))),
    ]
    sides = [comparison[way.key] for way in ways_of(comparison)]
    for label, key, written in rows:
        yield label, [_figure(side, key, written) for side in sides]


def _figure(side: Json, key: str, written: Callable[[float], str]) -> Figure:
    if side[key] is None:
        return Figure(_("Not known"))
    least, most = map(written, side["ranges"][key])
    return Figure(written(side[key]), f"{least}–\u200b{most}" if least != most else "")


def _map(stations: list[Json], ranked: int, system: System) -> Json | None:
    """What comparison-map.js draws. None if no station has a position."""
    placed = [
        {
            "name": each["name"],
            "at": [each["lat"], each["lon"]],
            "rank": rank if rank <= ranked else None,
            **{key: each[key] for key in ("no_trucks", "actual", "planned")},
        }
        for rank, each in enumerate(stations, 1)
        if None not in (each["lat"], each["lon"])
    ]
    return background(system) | {"stations": placed} if placed else None
