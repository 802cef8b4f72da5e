"""Stored stops in the engine's terms."""

from collections.abc import Iterable, Iterator, Mapping

from planning.engine import plan as engine
from planning.engine.clock import ServiceDay
from planning.engine.stock.drift import Move
from planning.models import Stop

from ..versions.stop_states import reported_at


def engine_stop(row: Stop, day: ServiceDay, index: Mapping[int, int]) -> engine.Stop:
    """As it was planned; or, once it is reported, at the time of the report."""
    bikes = row.bikes if row.planned_bikes is None else row.planned_bikes
    return engine.Stop(
        index[row.station_id],
        day.elapsed(row.arrived_at or reported_at(row)),
        pickup=bikes if row.pickup else 0,
        dropoff=bikes if row.dropoff else 0,
        target=row.target,
        key=row.key,
        swap=row.swap,
        collect=row.collect,
        hands_over=row.hands_over,
    )


def moves_made(
    reported: Iterable[Stop], day: ServiceDay, index: Mapping[int, int]
) -> Iterator[Move]:
    """A reading taken while a driver was at work counts the bikes if it came after halfway."""
    for stop in reported:
        if stop.station_id not in index:
            continue
        half = (stop.departure - stop.arrival) / 2
        halfway = stop.finished_at - half if stop.finished_at else reported_at(stop) + half
        target = None if stop.finished_at else stop.target
        taken = stop.load_change - min(stop.swapped or 0, stop.flat_known)  # swaps revive bikes
        yield Move(day.elapsed(halfway), index[stop.station_id], taken, target)
