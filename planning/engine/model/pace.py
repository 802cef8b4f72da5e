"""Works out how long drives take at each time of day.

Traffic bends the clock: on the *road clock* every drive takes its set time. So a truck that
leaves later never arrives sooner, and a drive can be reckoned backwards exactly. The search
compiles the functions below, which is why they take arrays and call nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..support.arrays import Floats, Ints, ReadOnlyArrays
from .clock import SLOT_SECONDS

Breaks = Sequence[tuple[int, int]] | Ints
Marks = Sequence[int] | Ints

# A replan times so much of the day for a crew that is so many standard deviations quicker.
OPTIMISTIC_SECONDS, OPTIMISM = 2 * 3600, 0.6


@dataclass(frozen=True, eq=False)
class Pace(ReadOnlyArrays):
    """Factors on the set times, by half hour of the day. The last holds from then on."""

    driving: Floats = field(default_factory=lambda: np.ones(1))
    parking: Floats = field(default_factory=lambda: np.ones(1))
    driving_spread: float = 0.0  # the standard deviation of real times, as a share of the mean
    parking_spread: float = 0.0

    def optimistic_from(self, now: int) -> "Pace":
        """The pace with the next hours timed for a quick crew, as one that is ahead must wait."""
        starts = np.arange(len(self.driving)) * SLOT_SECONDS
        haste = OPTIMISM * (starts < now + OPTIMISTIC_SECONDS)
        return replace(
            self,
            driving=self.driving * (1 - haste * self.driving_spread),
            parking=self.parking * (1 - haste * self.parking_spread),
        )

    @cached_property
    def marks(self) -> list[int]:
        """The road clock's time as each half hour begins, and as the last one ends."""
        covered = np.maximum(np.rint(SLOT_SECONDS / self.driving), 1).astype(np.int64)
        return [0, *np.cumsum(covered).tolist()]

    def parking_seconds(self, set_seconds: int, arrival: int) -> int:
        slot = min(max(arrival // SLOT_SECONDS, 0), len(self.parking) - 1)
        return round(set_seconds * self.parking.item(slot))

    def on_the_road_clock(self, breaks: Breaks) -> list[tuple[int, int]]:
        return [(road_time(self.marks, a), road_time(self.marks, b)) for a, b in breaks]

    def arrival(self, leaving: int, set_seconds: int, breaks: Breaks = ()) -> int:
        start = road_time(self.marks, leaving)
        end = after_driving(self.on_the_road_clock(breaks), start, set_seconds)
        return max(first_moment(self.marks, end), leaving)

    def latest_departure(self, arrival: int, set_seconds: int, breaks: Breaks = ()) -> int:
        end = road_time(self.marks, arrival)
        start = before_driving(self.on_the_road_clock(breaks), end, set_seconds)
        return min(first_moment(self.marks, start + 1) - 1, arrival)


def road_time(marks: Marks, moment: int) -> int:
    slot = min(max(moment // SLOT_SECONDS, 0), len(marks) - 2)
    into_slot = moment - slot * SLOT_SECONDS
    return marks[slot] + into_slot * (marks[slot + 1] - marks[slot]) // SLOT_SECONDS


def first_moment(marks: Marks, road_time: int) -> int:
    """The first real moment at which the road clock shows this time."""
    slot = min(max(road_time // SLOT_SECONDS, 0), len(marks) - 2)
    while slot > 0 and marks[slot] > road_time:
        slot -= 1
    while slot < len(marks) - 2 and marks[slot + 1] <= road_time:
        slot += 1
    covered = marks[slot + 1] - marks[slot]
    return slot * SLOT_SECONDS - (marks[slot] - road_time) * SLOT_SECONDS // covered


def after_driving(breaks: Breaks, leaving: int, seconds: int) -> int:
    """When a drive ends, given that it pauses for breaks."""
    now, left = leaving, seconds
    for n in range(len(breaks)):
        if breaks[n][1] > now and now + left > breaks[n][0]:
            left -= max(breaks[n][0] - now, 0)
            now = breaks[n][1]
    return now + left


def before_driving(breaks: Breaks, arrival: int, seconds: int) -> int:
    """When a drive must begin to end at `arrival`, given that it pauses for breaks."""
    now, left = arrival, seconds
    for n in range(len(breaks) - 1, -1, -1):
        if breaks[n][0] < now and now - left < breaks[n][1]:
            left -= max(now - breaks[n][1], 0)
            now = breaks[n][0]
    return now - left
