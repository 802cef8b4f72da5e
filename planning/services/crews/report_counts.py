"""Refuses a report whose counts cannot be true."""

from itertools import chain

from planning.engine.model.loads import BATTERIES, BIKES, LOADS
from planning.engine.model.tasks import TAKES_ON, UPKEEP_TASKS
from planning.engine.support.errors import PlanningError
from planning.models import Report, Stop
from stations.plurals import counted
from stations.ranges import MOST_BATTERIES

MOST_FOUND = 99  # broken bikes in one place, unless it has more docks
# The counts that are part of another.
PARTS = {"electric": "bikes"} | {load.key: load.part_of.key for load in LOADS if load.part_of}


def check_counts(report: Report, stop: Stop | None) -> None:
    carrier = report.carrier
    moved = () if report.kind == Report.Kind.BROKEN else ("bikes",)
    holds = f"{carrier} holds {counted(carrier.capacity, 'bike')}"
    loads, tasks = _counts_in(BIKES.space)
    for name in (*moved, *loads, *tasks, *PARTS):
        _require_at_most(carrier.capacity, holds, report, name)
    _require_at_most(carrier.capacity, holds, report, *loads)
    for part, whole in PARTS.items():
        _require_within(report, part, whole)
    if stop:
        _require_at_most(carrier.capacity, holds, report, *_taken_on(stop))
    if rack := carrier.batteries:
        holds = f"{carrier} holds {counted(rack, 'battery', 'batteries')}"
        for name in chain(*_counts_in(BATTERIES.space)):
            _require_at_most(rack, holds, report, name)
    else:
        # A crew may swap by its own sense, from a rack that the planner has not been told of.
        _require_at_most(
            MOST_BATTERIES, f"No truck holds over {MOST_BATTERIES}", report, "batteries"
        )
        if report.swapped and stop:
            docks = min(stop.station.docks or MOST_BATTERIES, MOST_BATTERIES)
            _require_at_most(docks, f"{stop.station} has room for {docks}", report, "swapped")
    if report.kind == Report.Kind.BROKEN:
        most = max(MOST_FOUND, (report.station and report.station.docks) or 0)
        _require_at_most(most, f"At most {most} can be found in one place", report, "bikes")


def _counts_in(space: str) -> tuple[list[str], list[str]]:
    """A report's keys for the loads in one of a truck's spaces, and for the upkeep on those."""
    loads = [load for load in LOADS if load.space == space and not load.part_of]
    return [load.key for load in loads], [t.reported for t in UPKEEP_TASKS if t.load in loads]


def _taken_on(stop: Stop) -> list[str]:
    """A report's keys for the bikes that a truck takes on board at this stop."""
    tasks = (t for t in UPKEEP_TASKS if t.sign == TAKES_ON and t.suits(stop.place))
    return [*(["bikes"] if stop.picks_up else []), *(task.reported for task in tasks)]


def _require_within(report: Report, part: str, whole: str) -> None:
    some, total = getattr(report, part), getattr(report, whole)
    if some is not None and total is not None and some > total:
        raise PlanningError(
            f"“{part}” is a part of “{whole}”, so it cannot be {some} of {total}. "
            f"Count both kinds of bike in “{whole}”."
        )


def _require_at_most(most: int, limit: str, report: Report, *names: str) -> None:
    total = sum(getattr(report, name) or 0 for name in names)
    if not 0 <= total <= most:
        counts = " plus ".join(f"“{name}”" for name in names if getattr(report, name))
        raise PlanningError(
            f"{limit}, so {counts} cannot be {total}. "
            "Correct the count, or have a manager correct the limit."
        )
