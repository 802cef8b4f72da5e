"""The timetable's rules and the costs of driving, in the form that kernels need."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel
from ..problem import Problem
from ..stock.chain.state import NONE, Stops

NEVER = 1 << 40
# In failures. Keeps a stop from asking for bikes that are seldom moved or do no good.
BIKE_COST = 0.002


class Driving(NamedTuple):
    """Costs are counted in failures."""

    seconds: Ints  # [from, to]
    cost: Floats  # [from, to]
    breaks: Ints  # [truck, break, (begins, ends)], padded with NEVER
    parking_seconds: int
    seconds_per_bike: int
    stop_cost: float
    day_end: int

    @classmethod
    def of(cls, problem: Problem) -> "Driving":
        rules, trucks = problem.rules, problem.trucks
        most_breaks = max((len(truck.breaks) for truck in trucks), default=0)
        breaks = np.full((len(trucks), most_breaks + 1, 2), NEVER)
        for n, truck in enumerate(trucks):
            breaks[n, : len(truck.breaks)] = np.reshape(truck.breaks, (-1, 2))
        cost = problem.network.km * (rules.cost_per_km / rules.value_per_failure)
        return cls(
            np.ceil(problem.network.drive_seconds).astype(np.int32, order="C"),
            cost.astype(np.float32, order="C"),
            breaks,
            int(rules.parking_seconds),
            int(rules.seconds_per_bike),
            rules.cost_per_stop / rules.value_per_failure,
            problem.day.seconds,
        )


@kernel
def leg_cost(driving: Driving, origin: int, destination: int) -> float:
    return 0.0 if destination == NONE else float(driving.cost[origin, destination])


@kernel
def after_driving(breaks: Ints, leaving: int, seconds: int) -> int:
    """As `Truck.after_driving`."""
    now, left = leaving, seconds
    for n in range(len(breaks) - 1):
        if breaks[n, 1] > now and now + left > breaks[n, 0]:
            left -= max(breaks[n, 0] - now, 0)
            now = breaks[n, 1]
    return now + left


@kernel
def _latest_departure(breaks: Ints, arrival: int, seconds: int) -> int:
    """The inverse of `after_driving`."""
    now, left = arrival, seconds
    for n in range(len(breaks) - 2, -1, -1):
        if breaks[n, 0] < now and now - left < breaks[n, 1]:
            left -= max(now - breaks[n, 1], 0)
            now = breaks[n, 0]
    return now - left


@kernel
def working_spell(breaks: Ints, earliest: int, seconds: int) -> tuple[int, int]:
    """When work of this length can start, and when the next break ends that spell."""
    for n in range(len(breaks)):
        if earliest + max(seconds, 1) <= breaks[n, 0]:
            return earliest, breaks[n, 0]
        earliest = max(earliest, breaks[n, 1])
    return earliest, NEVER


@kernel
def leave_by(driving: Driving, stops: Stops, station: int, next_stop: int) -> int:
    """When a truck must leave a station to keep its next stop, and its shift."""
    record = stops.table[next_stop]
    seconds = 0 if record["station"] == NONE else driving.seconds[station, record["station"]]
    shift_ends = stops.table[2 * record["truck"] + 1]["arrival"]
    breaks = driving.breaks[record["truck"]]
    return min(_latest_departure(breaks, record["arrival"], seconds), shift_ends)
