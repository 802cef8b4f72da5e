"""The engine's clock: seconds elapsed since service starts, which clock changes do not bend."""

import datetime as dt
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from zoneinfo import ZoneInfo

SLOT_SECONDS = 1800
DAY_SECONDS = 86_400

Span = tuple[int, int]


@dataclass(frozen=True)
class ServiceDay:
    """The hours of service that start on `date`. They end next day if `closes` <= `opens`.

    A day is stretched beyond those hours where crews work outside them.
    """

    date: dt.date
    zone: ZoneInfo
    opens: dt.time = dt.time(5)
    closes: dt.time = dt.time(0)
    earlier: int = 0  # seconds before opening; whole half hours, so that rates keep their slots
    later: int = 0  # seconds after closing

    @cached_property
    def start_epoch(self) -> int:
        return int(dt.datetime.combine(self.date, self.opens, self.zone).timestamp()) - self.earlier

    @cached_property
    def seconds(self) -> int:
        return self.span(self.opens, self.closes)[1] + self.later

    @property
    def service(self) -> "ServiceDay":
        """The same day with only the hours of service, however far shifts stretch it."""
        return replace(self, earlier=0, later=0)

    def covering(self, first: int, last: int) -> "ServiceDay":
        """The day, stretched as far as it takes to include these seconds of it."""
        earlier = self.earlier + math.ceil(max(-first, 0) / SLOT_SECONDS) * SLOT_SECONDS
        return replace(self, earlier=earlier, later=self.later + max(last - self.seconds, 0))

    @property
    def start(self) -> dt.datetime:
        return self.moment(0)

    @property
    def end(self) -> dt.datetime:
        return self.moment(self.seconds)

    @property
    def slots(self) -> int:
        """How many half hours cover the day."""
        return math.ceil(self.seconds / SLOT_SECONDS)

    def moment(self, elapsed: float) -> dt.datetime:
        return dt.datetime.fromtimestamp(self.start_epoch + elapsed, self.zone)

    def elapsed(self, moment: dt.datetime) -> int:
        return round(moment.timestamp()) - self.start_epoch

    def at(self, time: dt.time, days_later: int = 0) -> int:
        """When the wall clock shows `time`; the first time, if it does so twice."""
        date = self.date + dt.timedelta(days=days_later)
        return self.elapsed(dt.datetime.combine(date, time, self.zone))

    def span(self, start: dt.time, end: dt.time) -> tuple[int, int]:
        """A period that starts on this date and may run past midnight."""
        return self.at(start), self.at(end, days_later=int(end <= start))


def joined(spans: Iterable[Span]) -> list[Span]:
    """Sort the spans, and merge those that touch or overlap."""
    result: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        else:
            result.append((start, end))
    return result
