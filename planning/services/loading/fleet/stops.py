"""Stored stops in the engine's terms, and in words."""

from collections.abc import Iterable, Iterator, Mapping

from planning.engine.model import plan as engine
from planning.engine.model.clock import ServiceDay
from planning.engine.stock.projection import Visit
from planning.models import Stop
from stations.models import Carrier, Station

from ..day import PlanningDay

WORK = {
    "swap": "swap",
    "pickup": "pick-up",
    "lacks_room": "pick-up",
    "dropoff": "drop-off",
    "planned_bikes": "drop-off",  # one that is cut to nothing
    "collect": "collection",
    "hands_over": "hand-over",
}


def engine_stop(row: Stop, day: ServiceDay, index: Mapping[int, int]) -> engine.Stop:
    """The stop as it was planned; or, once it is reported, at the time of the report."""
    change = row.planned_change
    return engine.Stop(
        index[row.station_id],
        day.elapsed(row.arrived_at or row.reported_at),
        max(change, 0),
        max(-change, 0),
        row.target,
        row.key,
        row.swap,
        row.collect,
        row.hands_over,
    )


def describe_stop(carrier: Carrier, time: str, stop: Stop | engine.Stop, station: Station) -> str:
    work = next((word for task, word in WORK.items() if getattr(stop, task, 0)), "stop")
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
    """A reading taken while a driver was at work counts the bikes if it came after halfway."""
    for stop in begun:
        if stop.station_id not in index:
            continue
        half = (stop.departure - stop.arrival) / 2
        halfway = stop.finished_at - half if stop.finished_at else stop.reported_at + half
        target = None if stop.finished_at else stop.target
        left = min(stop.swapped or 0, stop.flat_known) - stop.load_change  # swaps revive bikes
        yield Visit(day.elapsed(halfway), index[stop.station_id], left, target)
