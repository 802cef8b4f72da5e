"""The timetable's rules and the costs of driving, in the form that kernels need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model import pace
from ..model.clock import SLOT_SECONDS
from ..model.problem import Problem
from ..model.tasks import UPKEEP_TASKS
from ..stock.chain.state import NONE, Stops
from ..stock.chain.transitions import STEP_SECONDS
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import subroutine
from ..support.references import by_reference

NEVER = 1 << 40

road_time, first_moment = subroutine(pace.road_time), subroutine(pace.first_moment)
after_driving, before_driving = subroutine(pace.after_driving), subroutine(pace.before_driving)


@by_reference
class Driving(NamedTuple):
    """Drive times, breaks and bans, and the costs of driving and stopping in failures."""

    seconds: Ints  # [from, to], on the road clock
    cost: Floats  # [from, to]
    marks: Ints  # of the road clock
    breaks: Ints  # [truck, break, (begins, ends)], padded with NEVER
    road_breaks: Ints  # the same on the road clock
    parking_seconds: Ints  # [half hour]
    seconds_per_bike: int
    task_seconds: Ints  # [kind]
    allowed: Bools  # [truck, station]
    open_until: Ints  # [station, step], when the next ban begins; or began, if one is in force
    stop_cost: float
    day_end: int

    @classmethod
    def of(cls, problem: Problem) -> "Driving":
        rules, breaks = problem.rules, [truck.breaks for truck in problem.trucks]
        cost = problem.network.km * (rules.cost_per_km / rules.value_per_failure)
        slots = range(0, problem.day.seconds + SLOT_SECONDS, SLOT_SECONDS)
        return cls(
            np.ceil(problem.network.drive_seconds).astype(np.int32, order="C"),
            cost.astype(np.float32, order="C"),
            np.array(problem.pace.marks),
            _padded(breaks),
            _padded([problem.pace.on_the_road_clock(own) for own in breaks]),
            np.array([problem.pace.parking_seconds(rules.parking_seconds, at) for at in slots]),
            int(rules.seconds_per_bike),
            np.array([task.seconds(rules) for task in UPKEEP_TASKS], dtype=np.int64),
            problem.allowed,
            _open_until(problem),
            rules.cost_per_stop / rules.value_per_failure,
            problem.day.seconds,
        )


def _open_until(problem: Problem) -> Ints:
    steps = problem.day.seconds // STEP_SECONDS + 2
    table = np.full((len(problem.network), steps), np.iinfo(np.int32).max, dtype=np.int32)
    earliest = np.arange(steps) * STEP_SECONDS - STEP_SECONDS // 2  # arrival in each step
    for ban in problem.bans:
        row = table[ban.station, : np.searchsorted(earliest, ban.end)]
        np.minimum(row, ban.start, out=row)
    return table


def _padded(breaks: Sequence[Sequence[tuple[int, int]]]) -> Ints:
    table = np.full((len(breaks), max(map(len, breaks), default=0), 2), NEVER)
    for truck, own in enumerate(breaks):
        table[truck, : len(own)] = np.reshape(own, (-1, 2))
    return table


@subroutine
def leg_cost(driving: Driving, origin: int, destination: int) -> float:
    return 0.0 if destination == NONE else float(driving.cost[origin, destination])


@subroutine
def parking_at(driving: Driving, arrival: int) -> int:
    return driving.parking_seconds[min(arrival // SLOT_SECONDS, len(driving.parking_seconds) - 1)]


@subroutine
def working_spell(breaks: Ints, earliest: int, seconds: int) -> tuple[int, int]:
    """When work of this length can start, and when the next break ends that spell."""
    for n in range(len(breaks)):
        if earliest + max(seconds, 1) <= breaks[n, 0]:
            return earliest, breaks[n, 0]
        earliest = max(earliest, breaks[n, 1])
    return earliest, NEVER


@subroutine
def leave_by(driving: Driving, stops: Stops, station: int, next_stop: int) -> int:
    """The last moment at which a truck can leave a station and keep its next stop and shift."""
    record = stops.table[next_stop]
    truck, arrival = record["truck"], record["arrival"]
    seconds = 0 if record["station"] == NONE else driving.seconds[station, record["station"]]
    start = before_driving(driving.road_breaks[truck], road_time(driving.marks, arrival), seconds)
    shift_ends = stops.table[2 * truck + 1]["arrival"]
    return min(first_moment(driving.marks, start + 1) - 1, arrival, shift_ends)
