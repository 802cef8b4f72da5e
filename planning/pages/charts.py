"""Every chart on the site, laid out here and drawn by partials/chart.html.

Marks are placed in percent of the plot, so a chart fills any width and its text keeps its size.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.utils.formats import number_format
from django.utils.translation import gettext as _

from planning.engine.model.clock import ServiceDay
from stations import units

Point = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    labels: Mapping[float, str]

    def percent(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(100 * min(max(share, 0), 1), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        return [(self.percent(value), label) for value, label in self.labels.items()]


@dataclass(frozen=True)
class ChartMark:
    style: str  # a class in charts.css
    path: str
    label: str


@dataclass
class Chart:
    description: str
    x: Axis
    y: Axis
    marks: list[ChartMark] = field(default_factory=list)
    captions: list[tuple[float, float, str]] = field(default_factory=list)

    def caption(self, point: Point, text: str) -> None:
        """Write a text just above a point."""
        self.captions.append((self.x.percent(point[0]), self.y.percent(point[1]), text))

    def line(self, style: str, points: Iterable[Point], label: str = "") -> None:
        self.lines(style, [points], label)

    def lines(self, style: str, lines: Iterable[Iterable[Point]], label: str = "") -> None:
        parts = ("L".join(map(self._place, points)) for points in lines)
        if path := "".join(f"M{part}" for part in parts if part):
            self.marks.append(ChartMark(style, path, label))

    def band(
        self, style: str, xs: Sequence[float], lows: Sequence[float], highs: Sequence[float]
    ) -> None:
        there, back = zip(xs, lows, strict=True), zip(xs[::-1], highs[::-1], strict=True)
        self.line(style, [*there, *back])

    def _place(self, point: Point) -> str:
        return f"{self.x.percent(point[0]):g} {100 - self.y.percent(point[1]):.4g}"


def number_axis(low: float, high: float, *, whole: bool = False, snug: bool = False) -> Axis:
    """An axis with about five round ticks. Unless `snug`, it is widened to end on ticks."""
    high = high if high > low else low + 1
    rough = max((high - low) / 5, int(whole))
    unit = 10 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    ticks = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    if not snug:
        low, high = ticks[0], ticks[-1]
    decimals = max(-math.floor(math.log10(step)), 0)
    labels = {
        tick: number_format(round(tick, decimals), decimals, force_grouping=True)
        for tick in ticks
        if low <= tick <= high
    }
    return Axis(low, high, labels)


def time_axis(day: ServiceDay, end: int, every_hours: int) -> Axis:
    """An axis of the service day's seconds, labelled by the wall clock."""
    past_the_hour = day.start.minute * 60 + day.start.second
    hours = range(-past_the_hour, end + 1, 3600)
    moments = {second: day.moment(second) for second in hours if second >= 0}
    hour = units.current().hour
    labels = {float(s): hour(at) for s, at in moments.items() if at.hour % every_hours == 0}
    return Axis(0, end, labels)


def convergence_chart(history: Sequence[Mapping[str, Any]]) -> Chart | None:
    primal, bound = (
        [(point["number"], point[name]) for point in history if point.get(name) is not None]
        for name in ("primal", "bound")
    )
    if not primal + bound:
        return None
    numbers, values = zip(*primal, *bound, strict=True)
    chart = Chart(
        _("The best plan's value and its bound, by iteration"),
        number_axis(min(numbers), max(numbers), whole=True, snug=True),
        number_axis(min(values), max(values)),
    )
    chart.line("second", bound, _("Bound"))
    chart.line("first", primal, _("Best plan"))
    return chart
