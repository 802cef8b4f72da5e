"""Charts for the manager's pages: SVG whose words stay text, and the same figures as a table."""

import io
import math
import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal, cast

from django.utils.safestring import SafeString

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH, HEIGHT = 540, 250
PLOT_AREA = (0.105, 0.13, 0.87, 0.83)  # left, bottom, width, height; fitting it would be slow
MOST_LABELS = 7
MOST_MARKERS = 40
MOST_BARS_SIDE_BY_SIDE = 42
# Laid out for the large type that phones need; the stylesheet sets the size that is shown.
STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 15,
    "xtick.color": "#56666f",
    "ytick.color": "#56666f",
    "axes.edgecolor": "#85939b",
    "hatch.color": "#ffffff",
}
_style_lock = threading.Lock()  # Matplotlib's settings belong to the whole process


@dataclass(frozen=True)
class Look:
    """Series differ in pattern as well as colour."""

    colour: str
    hatch: str = ""
    marker: str = "o"
    dashes: str = "-"

    @property
    def slant(self) -> int:
        """The angle of a CSS gradient that draws the hatching, for the legend."""
        return {"/": 135, "\\": 45, "|": 90}.get(self.hatch[:1], 0)


BRAND = Look("#0b6b62")
PLAIN = Look("#96a3ab", "///", "s", "--")
EMPTY = Look("#c2341f", marker="v")  # as on the map
FULL = Look("#1d559e", "///", "^", "--")
LOOKS = (
    BRAND,
    Look("#2f66b0", "\\" * 3, "^", "-."),
    Look("#c2571a", "---", "v", ":"),
    Look("#7a4fa3", "|||", "D", "--"),
    Look("#8a6d00", "//", "P", "-."),
    Look("#a8326a", "--", "X", ":"),
)


@dataclass(frozen=True)
class Series:
    name: str
    values: Sequence[float | None]
    look: Look = BRAND


@dataclass(frozen=True)
class Chart:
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

    @property
    def has_lines(self) -> bool:
        """Bars that stand side by side give way to lines where they would be too thin to read."""
        crowded = len(self.labels) * len(self.series) > MOST_BARS_SIDE_BY_SIDE
        return self.form == "lines" or (self.form == "bars" and len(self.series) > 1 and crowded)

    def trimmed(self) -> "Chart":
        """Without the labels at either end for which no series has a value."""
        known = [at for at, (_, values) in enumerate(self.rows) if set(values) != {None}]
        kept = slice(known[0], known[-1] + 1)
        series = [replace(each, values=each.values[kept]) for each in self.series]
        return replace(self, labels=self.labels[kept], series=series)

    @property
    def svg(self) -> SafeString:
        series = tuple(replace(each, values=tuple(each.values)) for each in self.series)
        return _draw(replace(self, labels=tuple(self.labels), series=series))


@lru_cache(maxsize=64)
def _draw(chart: Chart) -> SafeString:
    import matplotlib
    from matplotlib.figure import Figure

    out = io.StringIO()
    with _style_lock, matplotlib.rc_context(cast(Any, STYLE)):
        figure = Figure(figsize=(WIDTH / 72, HEIGHT / 72))
        axes = figure.add_axes(PLOT_AREA)
        if chart.has_lines:
            _lines(axes, chart.series)
        else:
            _bars(axes, chart.series, stacked=chart.form == "stacked")
        if chart.goal:
            axes.axhline(chart.goal[1], color="#17242b", linewidth=1, linestyle=(0, (4, 3)))
        _label_axis(axes, chart.labels)
        _value_axis(axes, from_zero=chart.from_zero)
        figure.savefig(out, format="svg", transparent=True)
    # Inside a page, the file's prologue is out of place and its style rule would reach everything.
    svg = re.sub(r"<(metadata|style)\b.*?</\1>", "", out.getvalue(), flags=re.DOTALL)
    return SafeString(svg[svg.index("<svg") :])


def _lines(axes: "Axes", series: Sequence[Series]) -> None:
    for each in series:
        axes.plot(
            [float("nan") if value is None else value for value in each.values],
            color=each.look.colour,
            linestyle=each.look.dashes,
            linewidth=2,
            marker=each.look.marker,
            markersize=5 if len(each.values) <= MOST_MARKERS else 1.5,
            clip_on=False,
        )


def _bars(axes: "Axes", series: Sequence[Series], *, stacked: bool) -> None:
    """One collection to a series, which draws many times faster than an artist for each bar."""
    from matplotlib.collections import PolyCollection

    count = len(series[0].values)
    group = min(0.76, 0.2 * count)  # a lone bar does not fill the chart
    width = group if stacked else group / len(series)
    floors = [0.0] * count
    for number, each in enumerate(series):
        lefts = [place - group / 2 + (0 if stacked else number * width) for place in range(count)]
        tops = [floor + (value or 0) for floor, value in zip(floors, each.values, strict=True)]
        bars = [
            [(left, floor), (left, top), (left + width, top), (left + width, floor)]
            for left, floor, top in zip(lefts, floors, tops, strict=True)
        ]
        look = each.look
        axes.add_collection(PolyCollection(bars, facecolor=look.colour, hatch=look.hatch, lw=0))
        if stacked:
            floors = tops


def _label_axis(axes: "Axes", labels: Sequence[str]) -> None:
    room = MOST_LABELS * (2 if max(map(len, labels)) <= 3 else 1)
    every = math.ceil(len(labels) / room)
    axes.set_xticks(range(0, len(labels), every), labels[::every])
    axes.set_xlim(-0.6, len(labels) - 0.4)
    axes.tick_params(length=0, pad=8)
    axes.spines[["top", "left", "right"]].set_visible(False)


def _value_axis(axes: "Axes", *, from_zero: bool) -> None:
    """It ends on round numbers, but gives a loss only the room that it needs."""
    from matplotlib.ticker import MaxNLocator

    low, high = axes.dataLim.intervaly
    if from_zero:
        low, high = min(low, 0), max(high, 0)
    if low == high:
        low, high = (0, 1) if from_zero else (low - 1, high)
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    axes.set_yticks(ticks, [f"{tick + 0:,.10g}" for tick in ticks])
    axes.set_ylim(1.1 * low if low < 0 else ticks[0], ticks[-1])
    axes.grid(axis="y", color="#e6eaec")
    axes.set_axisbelow(True)
