"""The charts of a comparison, which plays the same riders in up to three ways."""

import datetime as dt
from typing import Any, NamedTuple

from django.template.defaultfilters import floatformat
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from stations import units

from ..charts import Axis, Chart, Point, number_axis
from .charts import ChartCard, Series
from .result_charts import daily_chart

Json = dict[str, Any]

HALF_A_BAR, HALF_A_CAP = 0.3, 0.07


class Way(NamedTuple):
    key: str  # in a comparison's JSON
    name: StrOrPromise
    style: str  # a class in charts.css


WAYS = (
    Way("no_trucks", _("No trucks"), "plain"),
    Way("actual", _("Your crews"), "second"),
    Way("planned", _("DRRP"), "first"),
)


def ways_of(comparison: Json) -> list[Way]:
    return [way for way in WAYS if comparison[way.key]]


def ways_chart(comparison: Json) -> Chart:
    """A bar of failures for each way that was played, with its range over the draws."""
    ways = ways_of(comparison)
    sides = [comparison[way.key] for way in ways]
    figures = [floatformat(side["failures"], "0g") for side in sides]
    spoken = "; ".join(f"{way.name}: {figure}" for way, figure in zip(ways, figures, strict=True))
    chart = Chart(
        _("Chart of failures. %s.") % spoken,
        Axis(-0.5, len(ways) - 0.5, {place: str(way.name) for place, way in enumerate(ways)}),
        number_axis(0, max(side["ranges"]["failures"][1] for side in sides), whole=True),
    )
    ranges: list[list[Point]] = []
    for place, (way, side) in enumerate(zip(ways, sides, strict=True)):
        left, right, top = place - HALF_A_BAR, place + HALF_A_BAR, side["failures"]
        chart.line(f"{way.style} bars", [(left, 0), (left, top), (right, top), (right, 0)])
        least, most = side["ranges"]["failures"]
        if least < most:
            ranges.append([(place, least), (place, most)])
            ranges += [[(place - HALF_A_CAP, y), (place + HALF_A_CAP, y)] for y in (least, most)]
        chart.caption((place, most), figures[place])
    chart.lines("range", ranges)
    return chart


def by_hour(comparison: Json) -> ChartCard:
    hours = comparison["hours"]
    return ChartCard(
        str(_("Failures by hour")),
        str(_("Hour")),
        [units.current().hour(dt.time(each["hour"])) for each in hours],
        _series(comparison, hours),
        form="lines",
        basis="replayed",
        note=str(_("In the hour that starts then, summed over the days.")),
    )


def by_day(comparison: Json) -> ChartCard:
    days = comparison["days"]
    return daily_chart(dt.date.fromisoformat(day["date"]) for day in days)(
        _("Failures by day"),
        series=_series(comparison, days),
        basis="replayed",
        note=_("Each day starts with the stock that the day before left."),
    )


def _series(comparison: Json, rows: list[Json]) -> list[Series]:
    return [
        Series(str(way.name), [row[way.key] for row in rows], way.style)
        for way in ways_of(comparison)
    ]
