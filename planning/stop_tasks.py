"""A stored stop's tasks and a truck's cargo in words: for pages, files and the terminal."""

from collections.abc import Mapping
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.engine.model.cargo import Cargo
from planning.engine.model.loads import LOADS, UPKEEP_LOADS
from planning.engine.model.tasks import DROPOFF, PICKUP, TASKS, UPKEEP_TASKS, Task
from planning.engine.model.words import Phrase
from planning.models import Stop
from stations.models import Carrier


class Instruction(NamedTuple):
    icon: str
    words: str
    task: Task | None = None


def worded(phrase: Phrase, count: int) -> str:
    words = _(phrase) if isinstance(phrase, str) else ngettext(*phrase, count)
    return words % {"n": count}


def instructions(stop: Stop) -> list[Instruction]:
    """What the crew is to do at a stop, in the order of work."""
    found = [
        Instruction(load.icon if load.is_supply else "depot", _(load.restocking))
        for load in LOADS
        if load.is_restocked_at(stop.place) and stop.route.plan.has_upkeep
        if getattr(stop.route.carrier, load.space)
    ]
    for task in TASKS:
        if count := getattr(stop, task.key):
            found.append(Instruction(task.icon, worded(task.words.order, count), task))
        elif stop.planned_bikes and task is stop.move:
            none = {PICKUP: _("No room to pick up bikes"), DROPOFF: _("No bikes to drop off")}
            found.append(Instruction(task.icon, none[task]))
    if stop.hands_over:
        found.append(Instruction("user", _("Hand over the truck")))
    return found or [Instruction("depot", _("Stop at the depot"))]


def work(stop: Stop) -> str:
    return " · ".join(instruction.words for instruction in instructions(stop))


def hint(task: Task, swap_below_percent: int) -> str:
    return task.words.hint and _(task.words.hint) % {"percent": swap_below_percent}


class TaskCounts(NamedTuple):
    task: Task
    asked: int
    done: int | None


def upkeep_of(source: Stop | Mapping[str, int]) -> list[TaskCounts]:
    """Each task of upkeep, with its counts in a stop or in figures that have reports' keys."""
    counts = vars(source) if isinstance(source, Stop) else source
    return [TaskCounts(t, counts.get(t.key, 0), counts.get(t.reported)) for t in UPKEEP_TASKS]


def has_upkeep(figures: Mapping[str, int]) -> bool:
    return any(counts.done for counts in upkeep_of(figures))


def upkeep_cargo(cargo: Cargo, carrier: Carrier) -> list[str]:
    """What a truck carries beside its bikes, in words. Supplies are named even if used up."""
    return [
        worded(load.brief, cargo[load.index])
        for load in UPKEEP_LOADS
        if (getattr(carrier, load.space) if load.is_supply else cargo[load.index])
    ]
