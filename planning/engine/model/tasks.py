"""The kinds of task that a stop can hold: each one's time, effects and words.

The checker, the simulator, the search, documents, exports and pages all read this table.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from .loads import BATTERIES, BIKES, BROKEN, FLAT, Load
from .places import Place
from .scope import Scope
from .words import Phrase, gettext_noop, ngettext_noop

Work = Mapping[str, int]  # how often each task is done, by its key
TAKES_ON, GIVES_AWAY = 1, -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Words:
    """The words of a task. Those that drivers read are marked for translation."""

    noun: str  # as in "Truck 1's 09:30 swap at the harbour"
    verb: str  # as in "Truck 1 swaps 3 batteries"
    order: Phrase  # what the driver is told
    none: str = ""  # what the driver is told instead, once the cargo has cut the count to nothing
    counter: tuple[str, str]  # the label of the driver's counter, for one and for many
    fewer: str  # that counter's buttons
    more: str
    done: str = ""  # the heading of a column of what was done
    hint: str = ""  # for the driver, beneath the order
    meaning: str = ""  # of its count, for those who write an app


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    key: str  # its count in the engine's `Stop`, in a stored stop and in documents
    reported: str  # what was really done, in a report; and for upkeep, in a stored stop
    time: str  # the field of `Rules` that says how many seconds one takes
    load: Load | None = None  # the load that each one changes by one,
    sign: int = 0  # as the truck TAKES_ON or GIVES_AWAY
    # The bikes at the station that upkeep works on, most urgent first, as fields of `Upkeep`.
    # Work on one of the first kind frees its dock, or else returns it to service.
    works_on: tuple[str, ...] = ()
    returns_to_service: bool = False
    at_charger: bool | None = None  # it is done only where bikes charge, or only where they do not
    scope: Scope = Scope.UPKEEP
    icon: str
    words: Words

    def seconds(self, rules: object) -> int:
        """How long one takes, by the engine's `Rules` or by a system's settings."""
        return getattr(rules, self.time)

    @property
    def backlog(self) -> str:
        """The unusable bikes at a station that the task is for: "flat", "broken" or none."""
        return self.works_on[0] if self.works_on else ""

    def suits(self, place: Place) -> bool:
        """Whether the task can be done at this place. Its load must not just be left there."""
        is_left = self.scope is Scope.CHARGING and self.load and self.load.is_restocked_at(place)
        return self.at_charger in (None, place.charges) and not is_left


def _move(key: str, sign: int, noun: str, verb: str, order: str, none: str) -> Task:
    """A task that moves working bikes. A stop has only one, so they share a count in reports."""
    words = Words(
        noun=noun,
        verb=verb,
        order=order,
        none=none,
        counter=(gettext_noop("bike really moved"), gettext_noop("bikes really moved")),
        fewer=gettext_noop("One bike fewer"),
        more=gettext_noop("One bike more"),
    )
    return Task(
        key=key,
        reported="bikes",
        time="seconds_per_bike",
        load=BIKES,
        sign=sign,
        scope=Scope.BIKES,
        icon=key,
        words=words,
    )


PICKUP = _move(
    "pickup",
    TAKES_ON,
    "pick-up",
    "picks up",
    gettext_noop("Pick up %(n)s"),
    gettext_noop("No room to pick up bikes"),
)
DROPOFF = _move(
    "dropoff",
    GIVES_AWAY,
    "drop-off",
    "drops off",
    gettext_noop("Drop off %(n)s"),
    gettext_noop("No bikes to drop off"),
)
SWAP = Task(
    key="swap",
    reported="swapped",
    time="seconds_per_swap",
    load=BATTERIES,
    sign=GIVES_AWAY,
    works_on=("flat", "low"),
    returns_to_service=True,
    at_charger=False,
    icon="swap",
    words=Words(
        noun="swap",
        verb="swaps",
        order=ngettext_noop("Swap %(n)d battery", "Swap %(n)d batteries"),
        counter=(gettext_noop("battery swapped"), gettext_noop("batteries swapped")),
        fewer=gettext_noop("One battery fewer"),
        more=gettext_noop("One battery more"),
        done=gettext_noop("Swapped"),
        hint=gettext_noop("Emptiest first, and only below %(percent)s%%"),
        meaning="The most batteries to swap, emptiest first, before bikes are moved.",
    ),
)
COLLECT = Task(
    key="collect",
    reported="collected",
    time="seconds_per_bike",
    load=BROKEN,
    sign=TAKES_ON,
    works_on=("broken",),
    icon="collect",
    words=Words(
        noun="collection",
        verb="collects",
        order=ngettext_noop("Collect %(n)d broken bike", "Collect %(n)d broken bikes"),
        counter=(gettext_noop("broken bike collected"), gettext_noop("broken bikes collected")),
        fewer=gettext_noop("One broken bike fewer"),
        more=gettext_noop("One broken bike more"),
        done=gettext_noop("Collected"),
        meaning="The most broken bikes to take on board, after bikes are moved.",
    ),
)
DOCK_FLAT = Task(
    key="dropoff_flat",
    reported="flat_moved",
    time="seconds_per_bike",
    load=FLAT,
    sign=GIVES_AWAY,
    at_charger=True,
    scope=Scope.CHARGING,
    icon="charging",
    words=Words(
        noun="drop-off of flat bikes",
        verb="docks",
        order=ngettext_noop("Dock %(n)s flat bike to charge", "Dock %(n)s flat bikes to charge"),
        none=gettext_noop("No flat bikes to dock"),
        counter=(gettext_noop("flat bike docked"), gettext_noop("flat bikes docked")),
        fewer=gettext_noop("One flat bike fewer"),
        more=gettext_noop("One flat bike more"),
        done=gettext_noop("Flat moved"),
        meaning="The most flat e-bikes to dock here to charge, before bikes are moved.",
    ),
)
TAKE_FLAT = Task(
    key="pickup_flat",
    reported="flat_moved",
    time="seconds_per_bike",
    load=FLAT,
    sign=TAKES_ON,
    works_on=("flat",),
    at_charger=False,
    scope=Scope.CHARGING,
    icon="flat",
    words=Words(
        noun="pick-up of flat bikes",
        verb="takes",
        order=ngettext_noop("Take %(n)s flat bike", "Take %(n)s flat bikes"),
        none=gettext_noop("No room for flat bikes"),
        counter=(gettext_noop("flat bike taken"), gettext_noop("flat bikes taken")),
        fewer=gettext_noop("One flat bike fewer"),
        more=gettext_noop("One flat bike more"),
        done=gettext_noop("Flat moved"),
        meaning="The most flat e-bikes to take on board, after all other work.",
    ),
)

# In the order of work: a swapped bike can be moved, and a drop-off makes room to collect.
TASKS = (SWAP, DOCK_FLAT, PICKUP, DROPOFF, COLLECT, TAKE_FLAT)
MOVES = (PICKUP, DROPOFF)
UPKEEP_TASKS = tuple(task for task in TASKS if task not in MOVES)
UPKEEP_REPORTED = tuple(dict.fromkeys(task.reported for task in UPKEEP_TASKS))


def upkeep_tasks_in(scope: Scope) -> list[Task]:
    """The tasks, beside moving bikes, that are shown with a plan of this scope."""
    return [task for task in UPKEEP_TASKS if task.scope in scope]


def work_of(stop: object) -> dict[str, int]:
    """The tasks that the engine's stop, or a stored one, asks for, in the order of work."""
    return {task.key: count for task in TASKS if (count := getattr(stop, task.key))}


def asks_for_upkeep(stop: object) -> bool:
    """Whether the engine's stop, or a stored one, has any task beside moving bikes."""
    return any(getattr(stop, task.key) for task in UPKEEP_TASKS)


def upkeep_reported(row: object, place: Place) -> dict[str, int]:
    """The upkeep of which a report, or a stored stop, says how much was really done.

    Flat bikes have one count, and the place tells whether they were docked or taken.
    """
    tasks = (task for task in UPKEEP_TASKS if task.load is not FLAT or task.suits(place))
    counts = {task.key: getattr(row, task.reported) for task in tasks}
    return {key: count for key, count in counts.items() if count is not None}


def work_on(bikes: str, work: Work) -> int:
    """How much of this work is meant for one kind of unusable bike: "flat" or "broken"."""
    return sum(work.get(task.key, 0) for task in UPKEEP_TASKS if task.backlog == bikes)


def handling_seconds(work: Work, rules: object) -> int:
    """How long this work takes, once the truck is parked."""
    return sum(task.seconds(rules) * work[task.key] for task in TASKS if task.key in work)
