"""A stored stop's tasks and a truck's cargo in words: for pages, files and the terminal."""

from collections.abc import Mapping
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.engine.model.bike_kinds import KIND_WORDS, BikeKind, Split
from planning.engine.model.cargo import Cargo
from planning.engine.model.loads import BIKES, FLAT, loads_in
from planning.engine.model.scope import Scope
from planning.engine.model.tasks import TASKS, Task, upkeep_tasks_in
from planning.engine.model.words import Phrase
from planning.models import Stop
from stations.models import Carrier


class Instruction(NamedTuple):
    icon: str
    order: str  # as in "Drop off 6"
    task: Task | None = None
    kinds: str = ""  # as in "4 electric, 2 classic", where both are asked for

    @property
    def words(self) -> str:
        if not self.kinds:
            return self.order
        return _("%(order)s: %(kinds)s") % {"order": self.order, "kinds": self.kinds}


def worded(phrase: Phrase, count: int) -> str:
    words = _(phrase) if isinstance(phrase, str) else ngettext(*phrase, count)
    return words % {"n": count}


def by_kind(bikes: int, electric: int) -> str:
    """The count of each kind in words, such as "4 electric, 2 classic", omitting any zero."""
    counts = zip(BikeKind, (electric, bikes - electric), strict=True)
    return ", ".join(worded(KIND_WORDS[kind].part, count) for kind, count in counts if count)


def instructions(stop: Stop) -> list[Instruction]:
    """What the crew is to do at a stop, in the order of work."""
    place = stop.place
    found = [
        Instruction(load.icon if load.is_supply else "depot", _(load.restocking))
        for load in (loads_in(stop.route.plan.scope) if place.restocks else ())
        if load.is_restocked_at(place) and getattr(stop.route.carrier, load.space)
    ]
    for task in TASKS:
        count = getattr(stop, task.key)
        if count and task is stop.move and stop.electric is not None:
            found.append(_move_by_kind(task, count, Split.of(stop).electric))
        elif count:
            found.append(Instruction(task.icon, worded(task.words.order, count), task))
        elif _is_cut_to_nothing(task, stop):
            found.append(Instruction(task.icon, _(task.words.none)))
    if stop.hands_over:
        found.append(Instruction("user", _("Hand over the truck")))
    return found or [Instruction("depot", _("Stop at the depot"))]


def _is_cut_to_nothing(task: Task, stop: Stop) -> bool:
    if task is stop.flat_task:
        return bool(stop.planned_flat)
    return bool(stop.planned_bikes) and task is stop.move


def _move_by_kind(task: Task, bikes: int, electric: int) -> Instruction:
    if 0 < electric < bikes:
        order = worded(task.words.order, bikes)
        return Instruction(task.icon, order, task, by_kind(bikes, electric))
    kind = BikeKind.ELECTRIC if electric else BikeKind.CLASSIC
    order = _(str(task.words.order)) % {"n": worded(KIND_WORDS[kind].alone, bikes)}
    return Instruction(task.icon, order, task)


def work(stop: Stop) -> str:
    return " · ".join(instruction.words for instruction in instructions(stop))


def hint(task: Task, swap_below_percent: int) -> str:
    return task.words.hint and _(task.words.hint) % {"percent": swap_below_percent}


class TaskCounts(NamedTuple):
    task: Task
    asked: int
    done: int | None


def upkeep_of(source: Stop | Mapping[str, int], scope: Scope | None = None) -> list[TaskCounts]:
    """Each count of upkeep that reports have, in a stop or in figures with reports' keys.

    Flat bikes are left out unless `scope`, or else the stop's plan, has charging. They have one
    entry, whose task is to dock them at a stop that charges, and otherwise to take them.
    """
    counts: Mapping[str, int]
    if isinstance(source, Stop):
        counts, charges = vars(source), source.place.charges
        scope = source.route.plan.scope if scope is None else scope
    else:
        counts, charges = source, False
    tasks = upkeep_columns(scope or Scope.BIKES, charges)
    return [TaskCounts(task, counts.get(task.key, 0), counts.get(task.reported)) for task in tasks]


def upkeep_columns(scope: Scope = Scope.UPKEEP, charges: bool = False) -> list[Task]:
    """The tasks that head the columns of `upkeep_of`: swaps, collections and perhaps flat bikes."""
    tasks = upkeep_tasks_in(scope | Scope.UPKEEP)
    found = [task for task in tasks if task.load is not FLAT]
    return found + [task for task in tasks if task.load is FLAT and task.at_charger == charges]


def has_upkeep(figures: Mapping[str, int]) -> bool:
    return any(counts.done for counts in upkeep_of(figures, Scope.CHARGING))


def upkeep_cargo(cargo: Cargo, carrier: Carrier, scope: Scope = ~Scope.BIKES) -> list[str]:
    """How many of a truck's bikes are e-bikes, and what else it carries, in words.

    A load of which it has none is left out, but supplies are named even if used up.
    """
    return [
        worded(load.brief, cargo[load.index])
        for load in sorted(loads_in(scope), key=lambda load: not load.part_of)
        if load is not BIKES
        if (getattr(carrier, load.space) if load.is_supply else cargo[load.index])
    ]
