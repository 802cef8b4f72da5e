"""A card that shows series of figures as a chart, and as a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby
from typing import Literal

from django.utils.translation import gettext as _

from ..charts import Axis, Chart, Point, number_axis

MOST_LABELS = 6
MOST_DOTS = 40
MOST_BARS_SIDE_BY_SIDE = 42


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float | None]
    style: str = "first"  # a class in charts.css


@dataclass(frozen=True)
class ChartCard:
    title: str
    label_name: str  # what the labels are, such as "Day"
    labels: Sequence[str]
    series: Sequence[Series]
    form: Literal["bars", "stacked", "lines"] = "bars"
    basis: Literal["measured", "estimated", "replayed", ""] = ""
    note: str = ""
    goal: tuple[str, float] | None = None  # a level line, and its name
    decimals: int = 0
    from_zero: bool = True

    @property
    def number_format(self) -> str:
        return f"{self.decimals}g"

    @property
    def rows(self) -> list[tuple[str, list[float | None]]]:
        columns = [series.values for series in self.series]
        return [(label, values) for label, *values in zip(self.labels, *columns, strict=True)]

    def trimmed(self) -> "ChartCard":
        """A copy without the labels at either end for which no series has a value."""
        known = [at for at, (_label, values) in enumerate(self.rows) if set(values) != {None}]
        kept = slice(known[0], known[-1] + 1)
        series = [replace(each, values=each.values[kept]) for each in self.series]
        return replace(self, labels=self.labels[kept], series=series)

    @property
    def chart(self) -> Chart:
        description = _("Chart: %s. Its figures follow as a table.") % self.title
        chart = Chart(description, self._label_axis(), self._value_axis())
        # Bars that stand side by side give way to lines where they would be too thin to read.
        bars = len(self.labels) * len(self.series)
        crowded = len(self.series) > 1 and bars > MOST_BARS_SIDE_BY_SIDE
        if self.form == "lines" or (self.form == "bars" and crowded):
            self._draw_lines(chart)
        else:
            self._draw_bars(chart)
        if self.goal:
            name, level = self.goal
            chart.line("goal", [(chart.x.low, level), (chart.x.high, level)], name)
        return chart

    def _label_axis(self) -> Axis:
        room = MOST_LABELS * (2 if max(map(len, self.labels), default=0) <= 3 else 1)
        every = math.ceil(len(self.labels) / room) or 1
        return Axis(-0.6, len(self.labels) - 0.4, dict(list(enumerate(self.labels))[::every]))

    def _value_axis(self) -> Axis:
        rows = [[value for value in values if value is not None] for _label, values in self.rows]
        heights = list(map(sum, rows) if self.form == "stacked" else chain(*rows))
        heights += [0] * self.from_zero + ([self.goal[1]] if self.goal else [])
        return number_axis(min(heights), max(heights), whole=not self.decimals)

    def _draw_lines(self, chart: Chart) -> None:
        """Draw each series as a line that breaks at missing values. A lone value is a dot."""
        for series in self.series:
            spells = groupby(enumerate(series.values), lambda point: point[1] is None)
            runs = [[(x, y or 0) for x, y in run] for missing, run in spells if not missing]
            chart.lines(series.style, runs, series.name)
            dotted = (run for run in runs if len(run) == 1 or len(self.labels) <= MOST_DOTS)
            chart.lines(f"{series.style} dots", ([dot, dot] for run in dotted for dot in run))

    def _draw_bars(self, chart: Chart) -> None:
        stacked = self.form == "stacked"
        group = min(0.76, 0.2 * len(self.labels))  # a lone bar does not fill the chart
        width = group if stacked else group / len(self.series)
        floors = [0.0] * len(self.labels)
        for number, series in enumerate(self.series):
            bars: list[list[Point]] = []
            for place, value in enumerate(series.values):
                left = place - group / 2 + (0 if stacked else number * width)
                floor, top = floors[place], floors[place] + (value or 0)
                bars.append(
                    [(left, floor), (left, top), (left + width, top), (left + width, floor)]
                )
                floors[place] = top if stacked else 0
            chart.lines(f"{series.style} bars", bars, series.name)
