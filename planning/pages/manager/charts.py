"""Charts for the manager's pages: SVG whose words stay text, and the same figures as a table."""

import io
import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from django.utils.safestring import SafeString

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH, HEIGHT = 540, 250
MOST_LABELS = 7
MOST_MARKERS = 40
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
EMPTY = Look("#c2571a", marker="v")
FULL = Look("#2f66b0", "///", "^", "--")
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

    @property
    def number_format(self) -> str:
        return f"{self.decimals}g"

    @property
    def rows(self) -> list[tuple[str, list[float | None]]]:
        columns = [series.values for series in self.series]
        return [(label, values) for label, *values in zip(self.labels, *columns, strict=True)]

    @property
    def svg(self) -> SafeString:
        series = tuple(Series(each.name, tuple(each.values), each.look) for each in self.series)
        return _draw(tuple(self.labels), series, self.form, self.goal[1] if self.goal else None)


@lru_cache(maxsize=64)
def _draw(
    labels: tuple[str, ...], series: tuple[Series, ...], form: str, goal: float | None
) -> SafeString:
    import matplotlib
    from matplotlib.figure import Figure

    out = io.StringIO()
    with _style_lock, matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(WIDTH / 72, HEIGHT / 72), layout="constrained")
        axes = figure.subplots()
        if form == "lines":
            _lines(axes, series)
        else:
            _bars(axes, series, stacked=form == "stacked")
        if goal is not None:
            axes.axhline(goal, color="#17242b", linewidth=1, linestyle=(0, (4, 3)))
        _frame(axes, labels)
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
        )


def _bars(axes: "Axes", series: Sequence[Series], *, stacked: bool) -> None:
    count = len(series[0].values)
    group = min(0.76, 0.2 * count)  # a lone bar does not fill the chart
    width = group if stacked else group / len(series)
    tops = [0.0] * count
    for number, each in enumerate(series):
        heights = [value or 0 for value in each.values]
        shift = 0 if stacked else (number + 0.5) * width - group / 2
        places = [place + shift for place in range(count)]
        axes.bar(places, heights, width, tops, color=each.look.colour, hatch=each.look.hatch)
        if stacked:
            tops = [top + height for top, height in zip(tops, heights, strict=True)]


def _frame(axes: "Axes", labels: Sequence[str]) -> None:
    from matplotlib.ticker import MaxNLocator

    room = MOST_LABELS * (2 if max(map(len, labels)) <= 3 else 1)
    every = -(-len(labels) // room)
    axes.set_xticks(range(0, len(labels), every), labels[::every])
    axes.set_xlim(-0.6, len(labels) - 0.4)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.tick_params(length=0, pad=6)
    axes.grid(axis="y", color="#e6eaec")
    axes.set_axisbelow(True)
    axes.spines[["top", "left", "right"]].set_visible(False)
