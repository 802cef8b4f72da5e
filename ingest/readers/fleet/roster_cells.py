"""Read the cells of one shift or one break. What cannot be read raises ValueError."""

import datetime as dt
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ..columns.marks import ABSENT
from ..columns.roster_columns import Days
from ..values import hours, times
from ..values.cells import column_of, fold, number, truth
from ..values.hours import DAY, LONGEST_BREAK, BreakText, Clock, Span
from ..values.weekdays import DASH, are_weekdays, weekdays, without

OFF = re.compile(rf"{ABSENT.pattern}|closed|no break|ferme|aucune?|keine?|geen|fri|없음|[-–—/]+")
ALL_DAY = re.compile(
    r"(all|full|whole) day|24 ?(h|hours|/7|h/24)|toute la journee|todo el dia|종일"
)
# The hour around which a shift of that name lies.
SHIFT_NAMES = {
    9: "early|morning|am|matin|manana|fruh",
    13: "day|jour",
    18: "late|afternoon|evening|pm|apres-midi|soir|tarde|spat",
    2: "night|overnight|nuit|noche|nacht",
}
_NAMED = "|".join(SHIFT_NAMES.values())
SHIFT_NAME = re.compile(rf"(({_NAMED})( shift)?:? |[^\d(]+(?=\())")
NEXT_DAYS = re.compile(r"(?: ?[,/|] ?)(?=[^\W\d]{2})")
DATE = (
    r"\d{4}-\d\d-\d\d|\d{1,4}[/.]\d\d?[/.]\d{4}|\d{1,4}/\d\d?/\d\d|\d\d?-\d\d?-\d{4}"
    r"|\d\d?[ -][^\W\d]{3,}[ -]\d{4}"
)
PLACEHOLDER_DATE = re.compile(r"^(1899|1900|1904|1970)-\d\d-\d\d[T ]")  # before a bare time
OFFSET = re.compile(r"(?P<clock>.*\d:\d\d) ?(?:z|utc|gmt|(?P<offset>[-+]\d\d(?::?\d\d)?))")
_WITH_OFFSET = r"(?:\S{8,10}[T ])?\d\d(?::\d\d)?:\d\d ?(?:Z|UTC|[-+]\d\d:?\d\d)"
SPAN_WITH_OFFSETS = re.compile(rf"({_WITH_OFFSET}) ?(?:/|{DASH}|to) ?({_WITH_OFFSET})")


class Moment(NamedTuple):
    clock: Clock
    date: dt.date | None = None


class Hours(NamedTuple):
    span: Span
    days: Days | None = None  # if the cell names them


def is_off(text: str) -> bool:
    return bool(OFF.fullmatch(fold(text))) or truth(text) is False


@dataclass
class CellReader:
    zone: ZoneInfo
    date_order: times.DateOrder | None
    service_hours: Span

    def shifts(self, cells: Mapping[str, str]) -> list[Hours]:
        """A row's hours. Beside a start and an end, `shift` may be the shift's name or days."""
        start, end = cells["shift_start"], cells["shift_end"]
        if start or end:
            span, days = self._from_start(start, end, cells["shift_hours"], _around(cells["shift"]))
            found = [Hours(span, days or _days_in_name(cells["shift"]))]
            with suppress(ValueError):
                found += self._spans(cells["shift"]) if cells["shift"] else []
            return found
        if cells["shift_hours"] and not cells["shift"]:
            raise ValueError(
                f"a shift of “{cells['shift_hours']}” hours has no start. Add a shift_start."
            )
        return self._spans(cells["shift"]) if cells["shift"] else []

    def _spans(self, text: str) -> list[Hours]:
        if ALL_DAY.fullmatch(fold(text)):
            return [Hours(self.service_hours)]
        if ends := SPAN_WITH_OFFSETS.fullmatch(text):
            return [self._from_start(ends[1], ends[2], "")]
        if not re.search(r"[^\W\d]{2}.*\d|" + DATE, text):
            return [Hours(span) for span in hours.spans(text)]
        parts = _parts(text)
        worked = [part for part in parts if not _days_off_in(part)] or parts
        found = [each for part in worked for each in self._labelled(part)]
        if off := "".join(map(_days_off_in, parts)):
            left = ((span, without((days or Days()).weekdays, off)) for span, days in found)
            return [Hours(span, Days(days)) for span, days in left if days]
        return found

    def _labelled(self, text: str) -> list[Hours]:
        """Read labelled hours: `Mon-Fri 6-14`, `6-14 Sat`, `2025-06-11 6-14`, `Early (6-14)`."""
        if dates := re.findall(DATE, text):
            rest = re.sub(rf"({DATE})[T ,:]*", "", text)
            return [Hours(span, Days(date=self.date(dates[0]))) for span in hours.spans(rest)]
        label, rest = re.split(r"(?=\d)|$", text, maxsplit=1)
        with suppress(ValueError):
            return [Hours(span) for span in hours.spans(text)]
        cuts = [(text[m.end() :], text[: m.start()]) for m in re.finditer(r" (?=\(?[^\W\d])", text)]
        for named, clocks in [(label, rest), *cuts]:
            with suppress(ValueError):
                days = Days(weekdays(named.strip(" :(")))
                return [Hours(span, days) for span in hours.spans(clocks)]
        name = SHIFT_NAME.match(fold(text))
        spans = hours.spans(text[name.end() :] if name else text, _around(label))
        return [Hours(span) for span in spans]

    def _from_start(self, start: str, end: str, length: str, around: int | None = None) -> Hours:
        if not start or not (end or length):
            raise ValueError(
                f"the shift with “{start or end}” has no {'end' if start else 'start'}. Give it "
                "both a shift_start and a shift_end."
            )
        if not end:
            first, minutes = self.moment(start), hours.minutes(length, unit=60)
            if not minutes:
                raise ValueError(
                    f"the shift_hours “{length}” is no length. Write it like 8 or 7:30."
                )
            span = Span.lasting(first.clock.minutes, minutes)
        else:
            first, last = self._moments(start, end)
            span = hours.span_between(first.clock, last.clock, f"{start}-{end}", around)
            overnight = dt.timedelta(days=span.start + span.length >= DAY)
            if first.date and last.date and last.date not in (first.date, first.date + overnight):
                raise ValueError(
                    f"the shift from “{start}” to “{end}” does not last between a minute and a "
                    "day. Correct it, or give each day a row."
                )
        return Hours(span, Days(date=first.date) if first.date else None)

    def _moments(self, start: str, end: str) -> tuple[Moment, Moment]:
        """Read a start and an end, which a spreadsheet may have saved as fractions of a day."""
        fractions = all(re.fullmatch(r"[01]|0[.,]\d+", text) for text in (start, end))
        if fractions and len(start + end) > 2:
            first, last = (Clock(round(number(text) * DAY) % DAY) for text in (start, end))
            return Moment(first), Moment(last)
        if _may_be_minutes(start, end):
            raise ValueError(
                f"“{start}” and “{end}” could be minutes after midnight. Write them like 06:30."
            )
        return self.moment(start), self.moment(end)

    def moment(self, text: str) -> Moment:
        bare = PLACEHOLDER_DATE.sub("", text)
        if re.search(rf"{DATE}|^\d{{10}}", bare):
            return self._dated(text)
        if re.fullmatch(r"\d{5}", bare) and int(bare) <= DAY * 60:  # routers count seconds
            return Moment(Clock(int(bare) // 60 % DAY))
        if match := OFFSET.fullmatch(bare.lower()):
            self._require_own_offset(text, match["offset"] or "+00")
            bare = match["clock"]
        return Moment(hours.clock(bare))

    def _require_own_offset(self, text: str, offset: str) -> None:
        """Refuse another zone's time without a date, as it differs between summer and winter."""
        year = dt.datetime.now(self.zone).year
        seasons = (dt.datetime(year, month, 15, tzinfo=self.zone) for month in (1, 7))
        if offset.replace(":", "").ljust(5, "0") not in {f"{day:%z}" for day in seasons}:
            raise ValueError(
                f"“{text}” is not in the system's time zone, {self.zone.key}. Write the local "
                "time, or add the date."
            )

    def _dated(self, text: str) -> Moment:
        stamps = times.parse_stamps(column_of([text]), self.date_order)
        if stamps.values[0] == times.MISSING or not re.search(r":|\dh|^\d{10}", text):
            raise ValueError(f"“{text}” is not a date and time. Write it like 2025-06-11 06:30.")
        moment = times.as_datetime(stamps.values[0])
        local = moment.astimezone(self.zone) if stamps.absolute[0] else moment
        return Moment(Clock(local.hour * 60 + local.minute), local.date())

    def date(self, text: str) -> dt.date:
        stamps = times.parse_stamps(column_of([text]), self.date_order)
        if stamps.values[0] == times.MISSING:
            raise ValueError(f"“{text}” is not a date, or fits two. Write it as YYYY-MM-DD.")
        moment = times.as_datetime(stamps.values[0])
        return (moment.astimezone(self.zone) if stamps.absolute[0] else moment).date()

    def breaks(self, cells: Mapping[str, str]) -> list[BreakText]:
        listed, start, end, length = (
            "" if is_off(cells[name]) else cells[name]
            for name in ("breaks", "break_start", "break_end", "break_minutes")
        )
        minutes = _break_minutes(length) if length else None
        if listed and not start and (end or minutes) and self._is_moment(listed):
            listed, start = "", listed
        if not listed and start and not end and not self._is_moment(start):
            listed, start = start, ""
        found = self._listed_breaks(listed) if listed else []
        if start and end:
            first, last = self._moments(start, end)
            return [*found, BreakText(first.clock, last.clock, minutes)]
        if end or (start and not minutes):
            raise ValueError(
                f"the break with “{start or end}” has no {'end' if start else 'start'}. Give it a "
                "break_start, and a break_end or break_minutes."
            )
        if start:
            return [*found, BreakText(self.moment(start).clock, None, minutes)]
        if minutes and len(found) <= 1:
            return [(found[0] if found else BreakText())._replace(minutes=minutes)]
        return found

    def _is_moment(self, text: str) -> bool:
        with suppress(ValueError):
            return bool(self.moment(text)) and not re.search(r"\d ?[-–] ?\d+:\d\d$", text[-9:])
        return False

    def _listed_breaks(self, text: str) -> list[BreakText]:
        # `45` and `0:30` are lengths; `12` and `12:30` could only be starts.
        minutes = hours.minutes(text)
        if minutes and minutes <= LONGEST_BREAK and not (text.isdigit() and minutes % 5):
            return [BreakText(minutes=minutes)]
        if self._is_moment(text):
            raise ValueError(f"the break at “{text}” has no end. Write it like 12:00-12:30.")
        return hours.breaks(text)


def _parts(text: str) -> list[str]:
    """Split a cell by its days: `Mon, Tue 6-14, Sat 8-12; Sun off` has three parts."""
    parts = []
    for section in text.split(";"):
        rest, start = section.strip(), 0
        for mark in NEXT_DAYS.finditer(rest):
            is_labelled = not rest[start].isdigit()
            if is_labelled and hours.holds_span(rest[start : mark.start()]):
                parts.append(rest[start : mark.start()])
                start = mark.end()
        parts.append(rest[start:])
    return [part for part in parts if part]


def _days_off_in(part: str) -> str:
    days, _, last = part.rpartition(" ")
    days = days.strip(":")
    return weekdays(days) if days and is_off(last) and are_weekdays(days) else ""


def _around(name: str) -> int | None:
    named = (hour for hour, words in SHIFT_NAMES.items() if re.match(rf"({words})\b", fold(name)))
    return next((60 * hour for hour in named), None)


def _days_in_name(name: str) -> Days | None:
    """The days that a shift's name gives, such as `Weekend`; None for a code like `M` or `2`."""
    if len(name) < 3 or re.search(r"\d", name):
        return None
    if are_weekdays(name):
        return Days(weekdays(name))
    if OFF.fullmatch(fold(name)):
        raise ValueError(f"the shift “{name}” has hours, but says that it is off. Remove either.")
    return None


def _may_be_minutes(*texts: str) -> bool:
    """Whether numbers like `420` and `900` are round as minutes, and not as 4:20 and 9:00."""
    numbers = [int(text) for text in texts if re.fullmatch(r"[1-9]\d{2,3}", text)]
    are_round = len(numbers) == len(texts) and all(each % 30 == 0 for each in numbers)
    return are_round and max(numbers) <= DAY and any(each % 100 % 15 for each in numbers)


def _break_minutes(text: str) -> int | None:
    """A break's length in minutes. `0.5` is read as hours, and `1800` as seconds."""
    if re.fullmatch(r"\d{3,5}", text) and int(text) >= 600 and int(text) % 60 == 0:
        text = str(int(text) // 60)
    in_hours = bool(re.fullmatch(r"[0-2]([.,]\d+)?", text))
    minutes = hours.minutes(PLACEHOLDER_DATE.sub("", text), unit=60 if in_hours else 1)
    if minutes is None or minutes > 2 * LONGEST_BREAK:
        raise ValueError(f"the break_minutes “{text}” is no length. Write it like 30 or 0:30.")
    return minutes or None
