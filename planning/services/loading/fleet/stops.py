"""Stored stops in the engine's terms, and in words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from planning.engine.model import plan as engine
from planning.engine.model.clock import ServiceDay
from planning.engine.model.tasks import TASKS
from planning.engine.stock.projection import Visit
from planning.models import Stop
from stations.models import Carrier, Station

from ..day import PlanningDay


def engine_stop(row: Stop, day: ServiceDay, index: Mapping[int, int]) -> engine.Stop:
    """The stop as it was planned; or, once it is reported, at the time of the report."""
    arrival = day.elapsed(row.arrived_at or row.reported_at)
    work: dict[str, Any] = {**row.planned_work, "electric": row.ordered_electric}
    work["expected_electric"] = row.expected_electric
    station = index[row.station_id]
    return engine.Stop(
        station, arrival, target=row.target, key=row.key, hands_over=row.hands_over, **work
    )


def describe_stop(carrier: Carrier, time: str, stop: Stop | engine.Stop, station: Station) -> str:
    """A stop in words, named after its first task. One that is cut to nothing still counts."""
    tasks = stop.planned_work if isinstance(stop, Stop) else stop.tasks
    nouns = (task.words.noun for task in TASKS if tasks.get(task.key))
    work = next(nouns, "hand-over" if stop.hands_over else "stop")
    return f"{carrier}'s {time} {work} at {station}"


def set_drive(row: Stop, day: PlanningDay, origin: int) -> None:
    """Give a stored stop the drive that leads to it from the station `origin`."""
    problem, station = day.problem, day.index.get(row.station_id, origin)
    arrival = problem.day.elapsed(row.arrival)
    row.drive_km = float(problem.network.km[origin, station])
    row.drive_seconds = arrival - problem.latest_departure(origin, station, arrival)


def visits_made(
    begun: Iterable[Stop], day: ServiceDay, index: Mapping[int, int]
) -> Iterator[Visit]:
    """The begun stops as changes of stock, each dated halfway through its work."""
    for stop in begun:
        if stop.station_id not in index:
            continue
        half = (stop.departure - stop.arrival) / 2
        halfway = stop.finished_at - half if stop.finished_at else stop.reported_at + half
        target = None if stop.finished_at else stop.target
        revived, taken = min(stop.swapped or 0, stop.flat_known), stop.load_change  # by swaps
        electric = revived - max(min(taken, stop.split.electric), -stop.split.electric)
        yield Visit(day.elapsed(halfway), index[stop.station_id], revived - taken, target, electric)
