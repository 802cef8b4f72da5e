"""What the first values of a column look like, to check the header's words against."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ..values import times
from ..values.cells import (
    TWO_PART_CLOCK,
    clean,
    column_of,
    number,
    spelled_km,
    spelled_seconds,
    words_of,
)
from ..values.contract_cells import rule_kind
from ..values.hours import holds_span, is_clock
from ..values.states import BROKEN, state_of
from ..values.typed_logs import is_bare_clock
from ..values.weekdays import are_weekdays

SAMPLE_CELLS = 200
# Enough readable values to trust a heading. The other rows are listed as skipped.
MIN_SHARE = 0.25
CLOCK = re.compile(r"(1899-\S+[T ])?\d{1,2}([:h](\d\d.{0,16})?| ?[ap]\.?m\.?)", re.IGNORECASE)
STATE_IN_JSON = re.compile(r'"(is_)?(renting|returning|installed|status|online)"\s*:')


def _when(share: float, fits: Callable[[str], object]) -> cached_property[bool]:
    """A property of `Sample` that holds when at least this share of its cells fit."""
    return cached_property(lambda sample: sample._share(fits) >= share)


def _is_spelled_duration(cell: str) -> bool:
    return not np.isnan(spelled_seconds(cell)) or bool(TWO_PART_CLOCK.fullmatch(cell))


def _is_state_word(cell: str) -> bool:
    return len(cell) > 3 and state_of(cell) is not None and cell.lower() not in ("true", "false")


class Sample:
    """A column's first cells. Each property says how well they fit a type of value.

    0 or False means not at all. An empty column fits anything.
    """

    anything = True
    clock = _when(MIN_SHARE, CLOCK.fullmatch)
    bare_clock = _when(0.9, is_bare_clock)
    hours = _when(MIN_SHARE, holds_span)
    epochs = _when(0.9, lambda cell: re.fullmatch(r"[12]\d{9}(\d{3})?", cell))
    weekdays = _when(0.9, lambda cell: not cell.isdigit() and are_weekdays(cell))
    number = _when(MIN_SHARE, lambda cell: not np.isnan(number(cell)))
    small_counts = _when(0.9, lambda cell: re.fullmatch(r"\d{1,3}(\.0)?", cell))
    _has_colons = _when(MIN_SHARE, lambda cell: ":" in cell)
    _spelled_duration = _when(MIN_SHARE, _is_spelled_duration)
    spelled_distance = _when(0.9, lambda cell: not np.isnan(spelled_km(cell)))
    latitude = _when(0.5, lambda cell: abs(number(cell)) <= 90)
    longitude = _when(0.5, lambda cell: abs(number(cell)) <= 180)
    position = _when(0.5, lambda cell: len(re.findall(r"\d\.\d", cell)) == 2)
    identifier = _when(0.7, lambda cell: " " not in cell and re.search(r"\d", cell))
    flag = _when(0.5, lambda cell: state_of(cell) is not None)

    def __init__(self, cells: Iterable[str]) -> None:
        texts = list(map(clean, cells))
        self.cells, self.has_gaps = list(filter(None, texts))[:SAMPLE_CELLS], not all(texts)

    def _share(self, fits: Callable[[str], object]) -> float:
        return sum(bool(fits(cell)) for cell in self.cells) / len(self.cells) if self.cells else 1

    def is_as_varied_as(self, other: "Sample") -> bool:
        """Whether it tells as many stations apart as the other: names do, districts do not."""
        cells = [cell for cell in self.cells if cell != "0"] or self.cells  # 0 is for no number
        return len(set(cells)) * len(other.cells) >= 0.8 * len(set(other.cells)) * len(cells)

    @cached_property
    def words(self) -> set[str]:
        """The different cells that begin with a letter, as `words_of` gives them."""
        return {words_of(cell) for cell in set(self.cells) if cell[0].isalpha()}

    @cached_property
    def _stamps(self) -> list[int]:
        if not self.cells:
            return []
        column = column_of(self.cells)
        either = np.maximum(*(times.parse_stamps(column, o).values for o in ("dmy", "mdy")))
        readable = either[either != times.MISSING].tolist()
        return readable if len(readable) >= MIN_SHARE * len(self.cells) else []

    @cached_property
    def date(self) -> int:
        return int(not self.cells or bool(self._stamps))

    @cached_property
    def day(self) -> int:
        """Whether the cells are dates without times."""
        return int(self.date and not any(stamp % times.DAY for stamp in self._stamps))

    @cached_property
    def moment(self) -> int:
        """How well the cells fit dates with times. Those that all say midnight rank low."""
        if any(stamp % times.DAY for stamp in self._stamps):
            return 7
        return int(self.date and (self.epochs or self._has_colons))

    @cached_property
    def spelled_moment(self) -> bool:
        return self._has_colons and bool(self._stamps)

    @cached_property
    def moment_or_clock(self) -> int:
        return 4 if self.cells and self.clock else self.moment

    @cached_property
    def time_of_day(self) -> int:
        """Whether the cells are times of day as people type them, perhaps with a date."""
        typed = self._share(lambda cell: is_clock(cell) or re.fullmatch(r"0[.,]\d+", cell))
        return int(bool(self.clock or self.spelled_moment or typed >= MIN_SHARE))

    @cached_property
    def duration(self) -> int:
        # Plain numbers rank above `24m 50s`, which is often rounded.
        return 2 if self.plain_number else int(self._spelled_duration)

    @cached_property
    def plain_number(self) -> bool:
        return bool(self.number) and not self._spelled_duration

    @cached_property
    def lost_hours(self) -> bool:
        """Whether a spreadsheet has saved times as `mm:ss.0`, without their date and hour."""
        tenths = self._share(lambda cell: re.fullmatch(r"[0-5]?\d:[0-5]\d[.,]\d+", cell))
        minutes = self._share(lambda cell: re.fullmatch(r"[3-5]\d:[0-5]\d", cell))
        return bool(self.cells) and (tenths >= MIN_SHARE or minutes >= 0.2)

    @cached_property
    def type_words(self) -> bool:
        """Whether the cells are several different words, as types of bike would be."""
        return len(set(self.cells)) > 1 and not self.number

    @cached_property
    def conditions(self) -> bool:
        """Whether some cell says “broken” or the like, as only a bike's condition does."""
        return any(map(BROKEN.fullmatch, self.words))

    @cached_property
    def rule_kinds(self) -> bool:
        return bool(self.cells) and self._share(rule_kind) >= 0.5

    @cached_property
    def state_words(self) -> bool:
        """Whether the cells are states like “In service”, and not a mere yes or no."""
        return self._share(STATE_IN_JSON.search) >= MIN_SHARE or self._share(_is_state_word) >= 0.5

    @cached_property
    def is_row_number(self) -> bool:
        return self.cells in [[str(n + first) for n in range(len(self.cells))] for first in (0, 1)]

    @property
    def not_row_number(self) -> int:
        return int(not self.is_row_number)
