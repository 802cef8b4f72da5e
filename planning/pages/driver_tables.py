"""The tables of tasks and loads, as the driver's page needs them for one truck."""

from typing import NamedTuple

from django.utils.translation import gettext as _

from planning.engine.model.loads import BIKES, LOADS, UPKEEP_LOADS
from planning.engine.model.places import DEPOT
from planning.engine.model.tasks import DROPOFF, PICKUP, TASKS
from stations.models import Carrier

# The page's script takes a drop-off for a pick-up of fewer than none.
_TASKS = [task for task in TASKS if task is not DROPOFF]
_FOR_THE_SCRIPT = {
    "tasks": [
        {
            "key": "change" if task is PICKUP else task.key,
            "reported": task.reported,
            "load": task.load and task.load.key,
            "sign": task.sign,
        }
        for task in _TASKS
    ],
    "loads": [
        {
            "key": load.key,
            "space": load.space,
            "restocked": load.is_restocked_at(DEPOT),
            "isSupply": load.is_supply,
        }
        for load in LOADS
    ],
}


class Counter(NamedTuple):
    key: str  # in a report
    most: int
    one: str
    many: str
    fewer: str
    more: str


def driver_tables(carrier: Carrier, has_upkeep: bool) -> dict[str, object]:
    """The template's context. A truck has counters only for the loads that it has room for."""
    loads = [load for load in LOADS if getattr(carrier, load.space)]
    work_counters = [
        Counter(
            task.reported,
            getattr(carrier, (task.load or BIKES).space),
            *map(_, (*task.words.counter, task.words.fewer, task.words.more)),
        )
        for task in _TASKS
        if task is PICKUP or (has_upkeep and task.load in (None, *loads))
    ]
    cargo_counters = [
        Counter(
            load.key, getattr(carrier, load.space), *map(_, (*load.name, load.fewer, load.more))
        )
        for load in loads
        if has_upkeep or load.is_supply or load is BIKES
    ]
    return {
        "task_table": _FOR_THE_SCRIPT,
        "work_counters": work_counters,
        "cargo_counters": cargo_counters,
        "upkeep_loads": [load for load in loads if load in UPKEEP_LOADS],
    }
