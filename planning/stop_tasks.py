"""A stored stop's tasks in words, in the order of work: for pages, files and the terminal."""

from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.models import Stop

MOVES = ("pickup", "dropoff")


class Task(NamedTuple):
    kind: str  # also the name of its icon
    words: str


def tasks(stop: Stop) -> list[Task]:
    found = _depot_tasks(stop) if stop.at_depot and stop.route.plan.has_upkeep else []
    if stop.swap:
        words = ngettext("Swap %(n)d battery", "Swap %(n)d batteries", stop.swap)
        found.append(Task("swap", words % {"n": stop.swap}))
    if stop.pickup:
        found.append(Task("pickup", _("Pick up %(bikes)s") % {"bikes": stop.pickup}))
    if stop.dropoff:
        found.append(Task("dropoff", _("Drop off %(bikes)s") % {"bikes": stop.dropoff}))
    if stop.planned_bikes and not stop.bikes:
        none = _("No room to pick up bikes") if stop.picks_up else _("No bikes to drop off")
        found.append(Task("pickup" if stop.picks_up else "dropoff", none))
    if stop.collect:
        words = ngettext("Collect %(n)d broken bike", "Collect %(n)d broken bikes", stop.collect)
        found.append(Task("collect", words % {"n": stop.collect}))
    if stop.hands_over:
        found.append(Task("user", _("Hand over the truck")))
    return found or [Task("depot", _("Stop at the depot"))]


def work(stop: Stop) -> str:
    return " · ".join(task.words for task in tasks(stop))


def _depot_tasks(stop: Stop) -> list[Task]:
    carrier = stop.route.carrier
    return [
        *([Task("depot", _("Unload broken bikes"))] if carrier.capacity else []),
        *([Task("swap", _("Take on batteries"))] if carrier.batteries else []),
    ]
