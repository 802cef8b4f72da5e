"""A truck's shifts, breaks and days off, gathered from the rows of a fleet list."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ..columns.marks import yes_or_no
from ..columns.roster_columns import BREAK_FIELDS, SHIFT_FIELDS, Days, groups
from ..kinds.table_reader import TableReader
from ..notes import Notes
from ..values import hours
from ..values.hours import DAY, BreakText, Span
from ..values.weekdays import EVERY_DAY, THROUGH, are_weekdays, languages_of, weekdays, without
from .roster_cells import DATE, CellReader, Hours, is_off

MOST_DATES_IN_A_ROW = 366
LONG_BREAK = 150  # minutes; a longer one may be a window whose length is missing
ROUND_TO = 5
DATE_RANGE = re.compile(rf"({DATE})(?:{THROUGH.pattern})({DATE})")
IN_WINDOW = "Breaks placed within their windows"
IN_MIDDLE = "Breaks without a break_start, which were placed in the middle of the shift"
WITHOUT_HOURS = "Trucks without hours here; one that has no shift works the whole service day"


class ShiftRecord(NamedTuple):
    span: Span
    days: Days = Days()


Shifts = dict[ShiftRecord, set[Span]]  # with their breaks


class FloatingBreak(NamedTuple):
    shift: ShiftRecord
    window: Span | None  # None where the file gives only a length
    minutes: int


@dataclass
class Roster:
    shifts: Shifts = field(default_factory=dict)
    off: list[Days] = field(default_factory=list)
    on: list[Days] = field(default_factory=list)  # said to be worked, at the usual hours
    # What can be settled only once all of the truck's rows are known.
    without_hours: list[Days] = field(default_factory=list)
    called_off: list[tuple[Days, Span | None]] = field(default_factory=list)
    loose_breaks: list[tuple[Days, BreakText]] = field(default_factory=list)
    floating: list[FloatingBreak] = field(default_factory=list)

    def add_break(self, shifts: Iterable[ShiftRecord], written: BreakText) -> None:
        """Add a break to the shifts that it lies in. A bare length goes to the longest shift."""
        shifts = list(shifts)
        if written.start is None:
            longest = max(shift.span.length for shift in shifts)
            if (written.minutes or 0) >= longest:
                raise ValueError(f"a break of {written.minutes} minutes fills its whole shift.")
            self.floating += [
                FloatingBreak(shift, None, written.minutes or 0)
                for shift in shifts
                if shift.span.length == longest
            ]
            return
        placed = {shift: span for shift in shifts if (span := _span_in(shift.span, written))}
        if not placed:
            starts = dt.time(*divmod(written.start.minutes, 60))
            raise ValueError(
                f"the break at {starts:%H:%M} lies outside its shift. Correct the times."
            )
        for shift, span in placed.items():
            if (written.minutes or span.length) > span.length:
                raise ValueError(
                    f"a break of {written.minutes} minutes does not fit {span}. Correct its "
                    "break_minutes or its end."
                )
            if written.minutes in (None, span.length):
                self.shifts[shift].add(span)
            else:
                self.floating.append(FloatingBreak(shift, span, written.minutes or 0))


def _span_in(shift: Span, written: BreakText) -> Span | None:
    """The break's span within the shift, which settles whether `1-1:30` is in the afternoon."""
    assert written.start
    if written.end is None:
        spans = [Span.lasting(start, written.minutes or 0) for start in written.start.readings()]
    elif written.start.minutes == written.end.minutes:
        raise ValueError("a break ends as it starts. Correct its end, or leave it out.")
    else:
        spans = hours.possible_spans(written.start, written.end)
    return next((span for span in spans if shift.holds(span) and span.length < DAY // 2), None)


class RosterReader:
    def __init__(self, reader: TableReader, service_hours: Span) -> None:
        layout = reader.layout
        self.notes = reader.notes
        self.cells = CellReader(reader.zone, reader.date_order, service_hours)
        self.shift_groups, self.break_groups = (
            groups(layout.header, layout.samples, layout.columns, fields)
            for fields in (SHIFT_FIELDS, BREAK_FIELDS)
        )
        named = [layout.sample(name).cells for name in ("weekdays", "days_off") if name in layout]
        self.languages = languages_of(cell for cells in named for cell in cells)

    def add_row(self, roster: Roster, row: Mapping[str, str], works: bool | None) -> None:
        """Add a row's shifts, breaks and days off. If `works` is False, its hours are ignored."""
        days = self._days(row)
        roster.off += self._days_off(row.get("days_off", ""))
        own = [group.cells(row) for group in self.shift_groups if not group.days]
        is_dated_off = works is False and all(on.date for on in days)
        if is_dated_off or (any(map(_says_off, own)) and not any(map(_has_digits, own))):
            roster.off += days
            return
        usual = [each for cells in own if not _says_off(cells) for each in self.cells.shifts(cells)]
        self._warn_of_lengths(own, usual)
        if any(group.days for group in self.shift_groups):
            shifts = self._by_day(roster, row, usual, days)
        else:
            shifts = [ShiftRecord(h.span, on) for h in usual for on in _narrowed(days, h.days)]
            if not shifts and days != [Days()] and works is not False:
                (roster.on if works else roster.without_hours).extend(days)
        if works is False:
            called_off = [(shift.days, shift.span) for shift in shifts]
            roster.called_off += called_off or [(on, None) for on in days]
            return
        for shift in shifts:
            roster.shifts.setdefault(shift, set())
        self._add_breaks(roster, row, shifts, days)

    def _warn_of_lengths(self, own: list[dict[str, str]], usual: list[Hours]) -> None:
        """Warn if a shift's stated length differs from its hours by more than a long break."""
        worked = sum(each.span.length for each in usual)
        given = [cells["shift_hours"] for cells in own if cells["shift_hours"]]
        if given and abs(worked - sum(hours.minutes(t, unit=60) or 0 for t in given)) > LONG_BREAK:
            self.notes.warn_of(
                "Shifts whose stated length is not that of their hours; the hours hold",
                (f"{each.span} (“{given[0]}”)" for each in usual),
            )

    def _days(self, row: Mapping[str, str]) -> list[Days]:
        on = weekdays(row.get("weekdays", ""), self.languages)
        if not row.get("date"):
            if row.get("end_date"):
                raise ValueError(f"the end_date “{row['end_date']}” has no start. Add a date.")
            return [Days(on)]
        first = self.cells.date(row["date"])
        if not row.get("end_date") and 1 < len(on) < len(EVERY_DAY):
            raise ValueError(
                f"“{row['weekdays']}” is many days, and “{row['date']}” is one. Add an end_date, "
                "or leave the date out."
            )
        last = self.cells.date(row["end_date"]) if row.get("end_date") else first
        if not 0 <= (last - first).days < MOST_DATES_IN_A_ROW:
            raise ValueError(f"“{row['end_date']}” is not within a year after “{row['date']}”.")
        if last == first or ((last - first).days == 1 and self._is_overnight(row)):
            return [Days(date=first)]
        dates = (first + dt.timedelta(n) for n in range((last - first).days + 1))
        return [Days(date=date) for date in dates if str(date.isoweekday()) in on]

    def _is_overnight(self, row: Mapping[str, str]) -> bool:
        worked = (group.cells(row) for group in self.shift_groups)
        found = [h for cells in worked if _has_digits(cells) for h in self.cells.shifts(cells)]
        return any(each.span.end <= each.span.start for each in found)

    def _days_off(self, text: str) -> list[Days]:
        if not text or (is_off(text) and text.lower() != "fri"):
            return []
        with suppress(ValueError):
            return [Days(weekdays(text, self.languages))]
        return [days for part in re.split("[,;]", text) for days in self._listed_off(part.strip())]

    def _listed_off(self, text: str) -> list[Days]:
        """Read days off like `Sun`, `2025-12-25` or `2025-08-01 to 2025-08-15`."""
        if are_weekdays(text):
            return [Days(weekdays(text, self.languages))] if text else []
        if ends := DATE_RANGE.fullmatch(text):
            return self._days({"date": ends[1], "end_date": ends[2]})
        return [Days(date=self.cells.date(text))]

    def _by_day(
        self, roster: Roster, row: Mapping[str, str], usual: list[Hours], days: list[Days]
    ) -> list[ShiftRecord]:
        """The shifts of a row with a cell for each day: hours, a tick, or empty for a day off."""
        by_day = [(group.days, group.cells(row)) for group in self.shift_groups if group.days]
        gives_hours = any(_has_digits(cells) for _, cells in by_day)
        ticked = [each.span for each in usual] or [self.cells.service_hours]
        spans: defaultdict[Days, list[Span]] = defaultdict(list)
        for on, cells in by_day:
            if is_off(cells["shift"]):  # whatever hours stand beside it
                spans[on] += []
            elif yes_or_no(cells["shift"]) and not cells["shift_start"]:
                # Among hours, a cross strikes the day out.
                spans[on] += [] if gives_hours and cells["shift"].lower() == "x" else ticked
            else:
                spans[on] += [] if _says_off(cells) else [h.span for h in self.cells.shifts(cells)]
        if usual and (gives_hours or not any(spans.values())) and len(spans) < 5:
            # `Shift` beside `Saturday`: the days without a column keep the usual hours.
            rest = "".join(d for d in days[0].weekdays if all(d not in on.weekdays for on in spans))
            spans.update({Days(rest): ticked} if rest else {})
        roster.off += [on for on, worked in spans.items() if not worked]
        return [ShiftRecord(span, on) for on, worked in spans.items() for span in worked]

    def _add_breaks(
        self, roster: Roster, row: Mapping[str, str], shifts: list[ShiftRecord], days: list[Days]
    ) -> None:
        for group in self.break_groups:
            for written in self.cells.breaks(group.cells(row)):
                if found := [s for s in shifts if not group.days or s.days.overlaps(group.days)]:
                    roster.add_break(found, written)
                elif not shifts and not any(each.days for each in self.shift_groups):
                    roster.loose_breaks += [(group.days or on, written) for on in days]

    def finish(self, name: str, roster: Roster) -> None:
        """Settle a truck's days without hours: off if it has hours on others, else worked whole."""
        for on, span in roster.called_off:  # a day stays worked if another row gives other hours
            others = [
                s.days for s in roster.shifts if span not in (None, s.span) and not s.days.date
            ]
            left = without(on.weekdays, "".join(days.weekdays for days in others))
            roster.off += [on] if on.date else [Days(left)]
        if roster.on:
            self.notes.warn_of("Trucks that work on days without hours, as they usually do", [name])
        if roster.shifts:
            worked = [shift.days for shift in roster.shifts]
            roster.off += [on for on in roster.without_hours if not _is_worked(on, worked)]
        else:
            days = roster.without_hours or [on for on, _ in roster.loose_breaks]
            roster.shifts = {ShiftRecord(self.cells.service_hours, on): set() for on in days}
            if self.shift_groups and not roster.off:
                self.notes.warn_of(WITHOUT_HOURS, [name])
        for on, written in roster.loose_breaks:
            if found := [shift for shift in roster.shifts if shift.days.overlaps(on)]:
                roster.add_break(found, written)
        spans = {shift.span for shift in roster.shifts}
        if Span(0, 0) in spans and len(spans) > 1:
            self.notes.warn_of("Shifts from midnight to midnight; for a day off, write off", [name])
        breaks = {span for each in roster.shifts.values() for span in each}
        self.notes.warn_of(
            "Long breaks; if one is a window, add its break_minutes",
            (f"{name} {span}" for span in sorted(breaks) if span.length > LONG_BREAK),
        )


def _narrowed(days: list[Days], named: Days | None) -> list[Days]:
    """The days that a shift's own cell names, within the dates of its row."""
    if named and not named.date and any(on.date for on in days):
        return [on for on in days if on.overlaps(named)] or days
    return [named] if named else days


def _is_worked(days: Days, worked: list[Days]) -> bool:
    """Whether some shift covers the days. Only a dated shift covers a date."""
    return days in worked if days.date else any(map(days.overlaps, worked))


def _says_off(cells: Mapping[str, str]) -> bool:
    filled = [text for text in cells.values() if text]
    return bool(filled) and all(map(is_off, filled))


def _has_digits(cells: Mapping[str, str]) -> bool:
    return any(len(text) > 1 and any(map(str.isdigit, text)) for text in cells.values())


def place_floating_breaks(rosters: Mapping[str, Roster], notes: Notes) -> None:
    """Give times to breaks that have only a length. Trucks that share a window take turns."""
    sharing: defaultdict[tuple[Span | None, int], list[str]] = defaultdict(list)
    for name, roster in rosters.items():
        for key in dict.fromkeys((each.window, each.minutes) for each in roster.floating):
            sharing[key].append(name)
    for name, roster in rosters.items():
        loose = Counter(each.shift for each in roster.floating if not each.window)
        placed: Counter[ShiftRecord] = Counter()
        for shift, window, minutes in roster.floating:
            trucks = sharing[window, minutes]
            placed[shift] += not window
            turn = (trucks.index(name) + 0.5) / len(trucks)
            share = turn if window else placed[shift] / (loose[shift] + 1)
            span = _free_span(window or shift.span, minutes, share, roster.shifts[shift])
            roster.shifts[shift].add(span)
            notes.warn_of(IN_WINDOW if window else IN_MIDDLE, [f"{name} {span}"])


def _free_span(window: Span, minutes: int, share: float, taken: set[Span]) -> Span:
    """The span nearest to that share of the window that overlaps none of the other breaks."""
    slack = window.length - minutes
    offsets = sorted(range(0, slack + 1, ROUND_TO), key=lambda offset: abs(offset - share * slack))
    spans = [Span.lasting(window.start + offset, minutes) for offset in offsets]
    return next((span for span in spans if not any(map(span.overlaps, taken))), spans[0])


def merged_weekdays(shifts: Shifts) -> Shifts:
    """The shifts, with weekly ones of the same hours and breaks made one."""
    weekly: defaultdict[tuple[Span, frozenset[Span]], str] = defaultdict(str)
    for shift, breaks in shifts.items():
        if not shift.days.date:
            weekly[shift.span, frozenset(breaks)] += shift.days.weekdays
    return {shift: breaks for shift, breaks in shifts.items() if shift.days.date} | {
        ShiftRecord(span, Days("".join(day for day in EVERY_DAY if day in days))): set(breaks)
        for (span, breaks), days in weekly.items()
        if days
    }
