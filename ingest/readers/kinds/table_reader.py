"""The rows of a table with a known layout, and their dates and times in the right zone."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, time
from functools import cached_property
from itertools import permutations
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from ingest.errors import ImportRefused

from ..columns.fields import Kind
from ..detect.detection import lost_hours
from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..notes import Notes
from ..values import times
from ..values.cells import Column, Ints, Mask, column_of, is_blank, seconds
from ..values.times import MISSING, DateOrder, Instants, Stamps
from ..values.typed_logs import as_above, plain_clocks

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DATE_FIELDS = {"started_at": "start_date", "time": "date", "ended_at": "end_date"}
SHIFT_TIMES = ("shift_start", "shift_end")
# A few rows that fit only the other order are typos. More mean that the file mixes the orders.
TYPO_SHARE = 0.05


@dataclass
class TableReader:
    layout: Layout
    zone: ZoneInfo
    given_order: DateOrder | None = None
    advance: Callable[[float], None] = lambda fraction: None
    file_zone: ZoneInfo | None = None  # of its times without an offset, if not the system's

    @property
    def notes(self) -> Notes:
        return self.layout.table.notes

    @property
    def name(self) -> str:
        return self.layout.table.name

    def chunks(self) -> Iterator[Chunk]:
        for chunk in self.layout.chunks():
            yield chunk
            self.advance(chunk.fraction)

    def skip(self, chunk: Chunk, valid: Mask, faulty: Mask, reason: str) -> None:
        """Clear the faulty rows in `valid`, listing each under its first fault only."""
        self.notes.skip(reason, chunk.lines[valid & faulty])
        valid &= ~faulty

    def filled_rows(self, chunk: Chunk, key: str) -> Mask:
        """The rows that are not blank. Other columns are searched only if a `key` is blank."""
        blank = is_blank(chunk[key])
        if blank.any():
            for column in chunk.columns.values():
                blank = blank & is_blank(column)
        return ~blank

    def time_text(self, chunk: Chunk, name: str) -> Column:
        if name in DATE_FIELDS and self.layout.holds_clock_times(name):
            dates = (DATE_FIELDS[name], "start_date", "date")
            date = next((date for date in dates if date in self.layout), dates[0])
            if self.layout.kind == Kind.MOVES:
                return times.join_date_and_clock(as_above(chunk[date]), plain_clocks(chunk[name]))
            return times.join_date_and_clock(chunk[date], chunk[name])
        return chunk[name]

    def instants(self, chunk: Chunk, name: str) -> Instants:
        stamps = times.parse_stamps(self.time_text(chunk, name), self.date_order)
        if name in self.layout and "utc" in self.layout.concepts(name):
            stamps = Stamps(stamps.values, np.ones_like(stamps.absolute))
        return times.localise(stamps, self.file_zone or self.zone)

    def require_hours(self, name: str, moments: Ints) -> bool:
        """Refuse times that a spreadsheet saved as bare dates, or without their AM and PM.

        False if these are too few to tell.
        """
        if len(moments) < 3 or np.ptp(moments) < times.DAY:
            return False
        sample = moments[:: len(moments) // 500 + 1]
        hours = [times.as_datetime(at).astimezone(self.file_zone or self.zone) for at in sample]
        if all(moment.time() == time() for moment in hours):
            raise lost_hours(self.layout, name, "they all say midnight")
        if len(hours) >= 100 and {moment.hour for moment in hours} == set(range(1, 13)):
            raise lost_hours(self.layout, name, "they run from 1 to 12, without AM or PM")
        return True

    def days(self, chunk: Chunk, name: str) -> Ints:
        """A field's local dates, in days since 1970."""
        values, absolute = times.parse_stamps(chunk[name], self.date_order)
        for row in np.flatnonzero(absolute & (values != MISSING)):
            local = times.as_datetime(values[row]).astimezone(self.zone)
            values[row] = times.as_microseconds(local.replace(tzinfo=UTC))
        return np.where(values == MISSING, MISSING, values // times.DAY)

    @cached_property
    def date_order(self) -> DateOrder | None:
        """The order of day, month and year, settled from the whole file if its dates need it."""
        dated = (*DATE_FIELDS, *DATE_FIELDS.values(), *SHIFT_TIMES)
        fields = [name for name in dated if name in self.layout]
        cells = [cell for name in fields for cell in self.layout.sample(name).cells]
        orders = sorted(times.possible_orders(column_of(cells))) if cells else []
        if not orders:
            return self.given_order
        evidence = _Evidence(orders)
        timed = [name for name in DATE_FIELDS if name in self.layout]
        timed = timed or (["date"] if "date" in self.layout else list(SHIFT_TIMES))
        for chunk in self.layout.chunks(*fields, "duration"):
            evidence.weigh([self.time_text(chunk, name) for name in timed], chunk)
            self.advance(0)
        return self._settle(evidence)

    def _settle(self, evidence: "_Evidence") -> DateOrder:
        readable = evidence.unbeaten(evidence.orders, evidence.unreadable, TYPO_SHARE)
        if self.given_order and (self.given_order in readable or len(readable) != 1):
            return self.given_order
        fitting = evidence.unbeaten(readable, evidence.implausible, TYPO_SHARE)
        if not readable:
            raise ImportRefused(
                f"{self.name} mixes dates with the day first and dates with the month first, as a "
                "spreadsheet leaves them. Export it again, or choose with --date-order dmy or mdy; "
                "rows that do not fit are then skipped.",
                option="date_order",
            )
        for pair in permutations(fitting or readable, 2):
            if pair in evidence.examples:
                choices = " or ".join(f"--date-order {order}" for order in pair)
                raise ImportRefused(
                    f"The dates in {self.name} fit two orders: {evidence.examples[pair]}. "
                    f"Choose with {choices}.",
                    option="date_order",
                )
        order = (fitting or readable)[0]
        if self.given_order:
            self.notes.warn(
                f"The dates can only be {ORDER_NAMES[order]}, so they were read that way in spite "
                f"of --date-order {self.given_order}."
            )
        return order


class _Evidence:
    """Counts, for each pair of date orders, the rows against the first and for the second."""

    def __init__(self, orders: list[DateOrder]) -> None:
        self.orders = orders
        self.unreadable: Counter[tuple[str, ...]] = Counter()
        self.implausible: Counter[tuple[str, ...]] = Counter()
        self.examples: dict[tuple[str, ...], str] = {}

    def weigh(self, columns: list[Column], chunk: Chunk) -> None:
        read = {o: [self._parse(column, o) for column in columns] for o in self.orders}
        readable = {o: np.all(np.array(read[o]) != MISSING, axis=0) for o in self.orders}
        for pair in permutations(self.orders, 2):
            one, other = pair
            self.unreadable[pair] += int((readable[other] & ~readable[one]).sum())
            both = readable[one] & readable[other]
            spans = [np.where(both, read[o][-1] - read[o][0], 0) / times.SECOND for o in pair]
            if (rows := np.flatnonzero(spans[0] != spans[1])).size:
                stated = seconds(pc.take(chunk["duration"], rows), 1)
                errors = [_implausibility(span[rows], stated) for span in spans]
                self.implausible[pair] += int((errors[0] > errors[1]).sum())
            if (rows := np.flatnonzero(both & (read[one][0] != read[other][0]))).size:
                row = int(rows[0])
                readings = " or ".join(
                    f"{times.as_datetime(read[o][0][row]):%d %B %Y} ({ORDER_NAMES[o]})"
                    for o in pair
                )
                example = f"“{columns[0][row]}” on line {chunk.lines[row]} is {readings}"
                self.examples.setdefault(pair, example)

    @staticmethod
    def _parse(column: Column, order: DateOrder) -> Ints:
        values = times.parse_stamps(column, order).values
        if order == "ymd":  # 25-03-21 is seldom year first, and 31-03-21 is not yet
            values[values > times.as_microseconds(datetime.now(UTC))] = MISSING
        return values

    @staticmethod
    def unbeaten(
        orders: list[DateOrder], against: Counter[tuple[str, ...]], tolerance: float
    ) -> list[DateOrder]:
        return [
            order
            for order in orders
            if all(against[order, other] <= tolerance * against[other, order] for other in orders)
        ]


def _implausibility(span: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """How unlikely each ride's span is: zero if it is the stated duration, else its length."""
    agrees = np.any([np.abs(span - stated * unit) <= 3660 for unit in (0.001, 1, 60)], axis=0)
    return np.where(agrees, 0, np.where(span < -3600, np.inf, np.abs(span)))
