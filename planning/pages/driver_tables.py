"""The tables of tasks and loads, as the driver's page needs them for one truck."""

from collections.abc import Iterator
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.engine.model.bike_kinds import KIND_WORDS, BikeKind
from planning.engine.model.loads import BIKES, ELECTRIC, FLAT, Load, loads_in
from planning.engine.model.places import DEPOT
from planning.engine.model.scope import Scope
from planning.engine.model.tasks import DROPOFF, PICKUP, TASKS, Task
from planning.engine.model.words import Phrase
from stations.models import Carrier


class Counter(NamedTuple):
    key: str  # in a report, unless the script works out the report's count from it
    most: int
    one: str
    many: str
    fewer: str
    more: str
    is_optional: bool = False  # reports leave it out, until the script enables it
    kinds: tuple["Counter", ...] = ()  # those that can count the same bikes by kind instead


class Forms(NamedTuple):
    """A phrase for each count, with "{n}" in that count's place."""

    name: str
    one: str
    many: str
    none: str
    icon: str  # of the task that it orders


def driver_tables(carrier: Carrier, scope: Scope) -> dict[str, object]:
    """The template's context. A truck has counters only for the loads that it has room for."""
    loads = [load for load in loads_in(scope | Scope.UPKEEP) if getattr(carrier, load.space)]
    # The page's script takes a drop-off for a pick-up of fewer than none.
    tasks = [task for task in TASKS if task is not DROPOFF and task.scope in scope | Scope.UPKEEP]
    has_kinds = Scope.KINDS in scope
    beside_bikes = [load for load in loads if load.scope in scope and load is not BIKES]
    return {
        "task_table": _for_the_script(tasks, loads_in(scope | Scope.UPKEEP)),
        "work_counters": [
            _work_counter(task, carrier, has_kinds)
            for task in tasks
            if task is PICKUP or (task.scope in scope and task.load in (None, *loads))
        ],
        "cargo_counters": [
            _cargo_counter(load, carrier, has_kinds)
            for load in loads
            if (load.scope in scope or load.is_supply) and not load.part_of
        ],
        "other_loads": sorted(beside_bikes, key=lambda load: not load.part_of),
        "phrases": list(_phrases(scope)),
    }


def _for_the_script(tasks: list[Task], loads: list[Load]) -> dict[str, object]:
    return {
        "tasks": [
            {
                "key": "change" if task is PICKUP else task.key,
                "reported": task.reported,
                "load": task.load and task.load.key,
                "sign": task.sign,
                "atCharger": task.at_charger,
            }
            for task in tasks
        ],
        "loads": [
            {
                "key": load.key,
                "space": load.part_of.key if load.part_of else load.space,
                "isPart": bool(load.part_of),
                "restocked": load.is_restocked_at(DEPOT),
                "isSupply": load.is_supply,
            }
            for load in loads
        ],
    }


def _work_counter(task: Task, carrier: Carrier, has_kinds: bool) -> Counter:
    words, is_flat = task.words, task.load is FLAT
    one, many, fewer, more = map(_, (*words.counter, words.fewer, words.more))
    most = getattr(carrier, (task.load or BIKES).space)
    kinds = tuple(_moved(kind, most) for kind in BikeKind if has_kinds and task is PICKUP)
    key = task.key if is_flat else task.reported
    return Counter(key, most, one, many, fewer, more, is_flat, kinds)


def _cargo_counter(load: Load, carrier: Carrier, has_kinds: bool) -> Counter:
    one, many, fewer, more = map(_, (*load.name, load.fewer, load.more))
    most = getattr(carrier, load.space)
    kinds = tuple(_on_board(kind, most) for kind in BikeKind if has_kinds and load is BIKES)
    return Counter(load.key, most, one, many, fewer, more, kinds=kinds)


def _moved(kind: BikeKind, most: int) -> Counter:
    one, many, fewer, more = {
        BikeKind.ELECTRIC: (
            _("e-bike moved"),
            _("e-bikes moved"),
            _("One e-bike fewer"),
            _("One e-bike more"),
        ),
        BikeKind.CLASSIC: (
            _("classic bike moved"),
            _("classic bikes moved"),
            _("One classic bike fewer"),
            _("One classic bike more"),
        ),
    }[kind]
    return Counter(kind, most, one, many, fewer, more, is_optional=True)


def _on_board(kind: BikeKind, most: int) -> Counter:
    one, many, fewer, more = {
        BikeKind.ELECTRIC: map(_, (*ELECTRIC.name, ELECTRIC.fewer, ELECTRIC.more)),
        BikeKind.CLASSIC: (
            _("classic bike"),
            _("classic bikes"),
            _("One classic bike less"),
            _("Another classic bike"),
        ),
    }[kind]
    return Counter(f"{kind}_load", most, one, many, fewer, more, is_optional=True)


def _phrases(scope: Scope) -> Iterator[Forms]:
    """The words with which the script restates a stop, once it has cut its kinds or flat bikes."""
    for kind, words in KIND_WORDS.items() if Scope.KINDS in scope else ():
        yield _forms(f"{kind}-alone", words.alone)
        yield _forms(f"{kind}-part", words.part)
    for task in TASKS:
        if task.load is FLAT and task.scope in scope:
            yield _forms(f"{task.key}-order", task.words.order, _(task.words.none), task.icon)


def _forms(name: str, phrase: Phrase, none: str = "", icon: str = "") -> Forms:
    one, many = (ngettext(phrase[0], phrase[1], count) % {"n": "{n}"} for count in (1, 2))
    return Forms(name, one, many, none, icon)
