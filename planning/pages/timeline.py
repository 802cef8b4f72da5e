"""Each truck's day as a strip: pick-ups rise from the line, and drop-offs hang from it.

A strip is a few SVG paths, however many stops it has. They are 100 wide and run from -10 to 10.
Marks for flat bikes lie just beyond: above for those taken, and below for those docked.
"""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from planning.models import Stop
from planning.services.loading.fleet.trucks import TruckStatus

from .charts import Axis, time_axis
from .viewing import ViewedDay

LAYERS = (
    "shift",
    "break",
    "delay",
    "drive",
    "driven",
    "planned",
    "done",
    "skipped",
    "electric",
    "flat",
)
LABELS = {
    "electric": _("E-bikes"),
    "flat": _("Flat bikes"),
    "done": _("Done"),
    "skipped": _("Skipped"),
    "break": _("Break"),
    "delay": _("Delay"),
}


@dataclass(frozen=True)
class Strip:
    truck: TruckStatus
    paths: dict[str, str]  # by layer, from the bottom up
    stops: int
    done: int


@dataclass(frozen=True)
class Timeline:
    axis: Axis
    now: float | None
    strips: list[Strip]

    @property
    def key(self) -> list[tuple[str, StrOrPromise]]:
        drawn = {layer for strip in self.strips for layer in strip.paths}
        return [(layer, label) for layer, label in LABELS.items() if layer in drawn]


def timeline(viewed: ViewedDay) -> Timeline:
    day = viewed.day
    end = max([day.seconds, *(day.elapsed(truck.route.ends_at) for truck in viewed.trucks)])
    axis = time_axis(day, end, every_hours=2)
    now = axis.percent(day.elapsed(viewed.now)) if viewed.is_under_way else None
    return Timeline(axis, now, [_strip(viewed, truck, axis) for truck in viewed.trucks])


def _strip(viewed: ViewedDay, truck: TruckStatus, axis: Axis) -> Strip:
    boxes: dict[str, list[str]] = defaultdict(list)
    opens, percent = viewed.day.start.astimezone(dt.UTC), dt.timedelta(seconds=axis.high / 100)

    def draw(layer: str, starts: dt.datetime, ends: dt.datetime, top: float, bottom: float) -> None:
        left, right = (starts - opens) / percent, (ends - opens) / percent
        boxes[layer].append(f"M{left:.2f} {top:.1f}H{right:.2f}V{bottom:.1f}H{left:.2f}z")

    route, stops, capacity = truck.route, truck.stops, max(truck.carrier.capacity, 1)
    draw("shift", route.starts_at, route.ends_at, -10, 10)
    for pause in route.break_times:
        draw("break", *pause, -10, 10)
    for stop in stops:
        starts, ends = _times(stop)
        leaves = starts - dt.timedelta(seconds=stop.drive_seconds)
        draw("driven" if stop.is_begun else "drive", leaves, starts, -0.6, 0.6)
        if stop.state == "skipped":
            draw("skipped", starts, ends, -10, 10)
        else:
            height = 2.5 + 7 * min(abs(stop.load_change) / capacity, 1)
            layer = "done" if stop.state == "done" else "planned"
            top, bottom = (-height, 0.6) if stop.picks_up else (-0.6, height)
            draw(layer, starts, ends, *((top, bottom) if stop.bikes else (-2.5, 2.5)))
            # A guess at the kinds that a crew will choose is not drawn.
            electric = stop.electric if stop.electric_moved is None else stop.electric_moved
            if electric and stop.load_change:
                share = min(electric / abs(stop.load_change), 1)
                draw("electric", starts, ends, top * share, bottom * share)
            has_flat = stop.pickup_flat or stop.dropoff_flat
            if stop.finished_at:
                has_flat = stop.flat_moved or stop.flat_estimated or 0
            if has_flat:
                draw("flat", starts, ends, *((10, 12) if stop.place.charges else (-12, -10)))
    if viewed.is_tracked and truck.next_stop and truck.is_delayed:
        due = truck.next_stop.arrival
        draw("delay", due, due + dt.timedelta(seconds=truck.delay_seconds), -10, 10)

    paths = {layer: "".join(boxes[layer]) for layer in LAYERS if layer in boxes}
    return Strip(truck, paths, len(stops), len(boxes["done"]))


def _times(stop: Stop) -> tuple[dt.datetime, dt.datetime]:
    """When a stop starts and ends: as reported, with the plan filling in what was not."""
    length = stop.departure - stop.arrival
    if stop.finished_at:
        starts = stop.arrived_at or stop.finished_at - length
        return starts, max(stop.finished_at, starts + length / 2)
    starts = stop.arrived_at or stop.arrival
    return starts, starts + length
