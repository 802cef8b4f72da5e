"""Trucks with their shifts and breaks. A truck takes as many rows as it has shifts or breaks.

A fleet list is short and each row matters, so a faulty row refuses the file.
"""

import datetime as dt
import re
from dataclasses import dataclass, field

from ingest.errors import ImportRefused
from ingest.readers import limits, times
from ingest.readers.cells import clean, column_of, fold, number, seconds
from ingest.readers.stations import count_of
from ingest.readers.table_reader import TableReader
from ingest.readers.tables import SHIFTED

EVERY_DAY = "1234567"
DAY_PREFIXES = (
    "mo lu 월", "tu mar die 화", "we me mi 수", "th je ju don 목", "fr ve vi 금", "sa 토",
    "su dim dom so 일",
)  # fmt: skip
DAY_SETS = {
    "daily": EVERY_DAY,
    "all": EVERY_DAY,
    "weekday": "12345",
    "weekdays": "12345",
    "weekend": "67",
    "weekends": "67",
}
Hours = tuple[dt.time, dt.time]


@dataclass(frozen=True)
class ShiftRecord:
    hours: Hours | None  # None for the whole service day
    weekdays: str = EVERY_DAY
    date: dt.date | None = None


@dataclass
class CarrierRecord:
    name: str
    line: int
    capacity: int | None = None
    start_load: int | None = None
    start_station: str | None = None
    end_station: str | None = None
    shifts: dict[ShiftRecord, set[Hours]] = field(default_factory=dict)  # with their breaks


def read_carriers(reader: TableReader) -> list[CarrierRecord]:
    carriers: dict[str, CarrierRecord] = {}
    for chunk in reader.chunks():
        days = reader.days(chunk, "date")
        for at, line in enumerate(chunk.lines.tolist()):
            row = {name: clean(column[at].as_py()) for name, column in chunk.columns.items()}
            if not any(row.values()):
                continue
            try:
                name = _name(row)
                carrier = carriers.setdefault(name, CarrierRecord(name, line))
                _add_attributes(carrier, row)
                _add_shift(carrier, row, days[at])
            except ValueError as error:
                raise ImportRefused(f"{reader.name}, line {line}: {error}") from None
    if shifted := reader.notes.skipped.get(SHIFTED):
        raise ImportRefused(
            f"{reader.name}, line {shifted.lines[0]}, has more cells than the header. "
            "Put quotes round cells that hold the separator."
        )
    return list(carriers.values())


def _name(row: dict[str, str]) -> str:
    if not 0 < len(row["name"]) <= limits.LABEL_CHARACTERS:
        raise ValueError(f"give the truck a name of at most {limits.LABEL_CHARACTERS} characters.")
    return row["name"]


def _add_attributes(carrier: CarrierRecord, row: dict[str, str]) -> None:
    attributes = {
        "capacity": _count(row, "capacity"),
        "start_load": _count(row, "start_load"),
        "start_station": row.get("start_station_id") or None,
        "end_station": row.get("end_station_id") or None,
    }
    for name, value in attributes.items():
        if value is None:
            continue
        if getattr(carrier, name) not in (None, value):
            raise ValueError(
                f"{carrier.name} has another {name.replace('_', ' ')} on line {carrier.line}. "
                "Make the rows agree, or give each truck its own name."
            )
        setattr(carrier, name, value)


def _count(row: dict[str, str], name: str) -> int | None:
    if not row.get(name):
        return None
    if (count := count_of(number(row[name]))) is None:
        raise ValueError(f"the {name} “{row[name]}” is no number of bikes. Give a whole number.")
    return count


def _add_shift(carrier: CarrierRecord, row: dict[str, str], day: int) -> None:
    if row.get("date") and day == times.MISSING:
        raise ValueError(f"“{row['date']}” is not a date. Write it as YYYY-MM-DD.")
    date = times.as_datetime(day * times.DAY).date() if row.get("date") else None
    weekdays = _weekdays(row.get("weekdays", ""))
    hours: list[Hours | None] = [*_ranges(row.get("shift", ""))]
    if row.get("shift_start") or row.get("shift_end"):
        hours.append((_clock(row["shift_start"]), _clock(row["shift_end"])))
    breaks = _breaks(row)
    if not hours and (breaks or date or weekdays != EVERY_DAY):
        hours = [None]
    for span in hours:
        within = {pause for pause in breaks if span is None or lies_within(pause, span)}
        carrier.shifts.setdefault(ShiftRecord(span, weekdays, date), set()).update(within)
    for starts, _ in set(breaks).difference(*carrier.shifts.values()):
        raise ValueError(f"the break at {starts:%H:%M} lies outside its shift. Correct the times.")


def _breaks(row: dict[str, str]) -> list[Hours]:
    breaks = _ranges(row.get("breaks", ""))
    if row.get("break_start") or row.get("break_end"):
        starts = _clock(row.get("break_start", ""))
        length = seconds(column_of([row.get("break_minutes", "")]), 60)[0]
        if not row.get("break_end") and 0 < length < 86400:
            ends = dt.datetime.combine(dt.date.min, starts) + dt.timedelta(seconds=length)
            breaks.append((starts, ends.time()))
        else:
            breaks.append((starts, _clock(row.get("break_end", ""))))
    if any(starts == ends for starts, ends in breaks):
        raise ValueError("a break ends as it starts. Correct its end, or leave it out.")
    return breaks


def lies_within(inner: Hours, outer: Hours) -> bool:
    def minutes_in(time: dt.time) -> int:
        return ((time.hour - outer[0].hour) * 60 + time.minute - outer[0].minute) % 1440

    return minutes_in(inner[0]) < (minutes_in(inner[1]) or 1440) <= (minutes_in(outer[1]) or 1440)


def _ranges(text: str) -> list[Hours]:
    """Hours such as `06:00-10:00; 15:00-19:00`."""
    spans = [re.split(r"[-–]", part) for part in re.split(r"[;,|/]", text) if part.strip()]
    if any(len(span) != 2 for span in spans):
        raise ValueError(f"“{text}” is not a span of time. Write it like 06:00-14:00.")
    return [(_clock(starts), _clock(ends)) for starts, ends in spans]


def _clock(text: str) -> dt.time:
    value = times.time_of_day(text.rpartition("T")[2])
    if value is None:
        raise ValueError(
            f"“{text}” is not a time of day. Give each shift and break a start and an end, "
            "like 06:30."
        )
    return times.as_datetime(value).time()


def _weekdays(text: str) -> str:
    """Digits from 1 (Monday), from `12345`, `Mon-Fri`, `sam, dim` or `weekends`."""
    days: set[str] = set()
    spelled = re.sub(r" ?(?:[-–]|\b(?:to|au|a|bis)\b) ?", "-", fold(text))
    for part in filter(None, re.split(r"[,;|/ +&]+", spelled)):
        if part in DAY_SETS or re.fullmatch("[1-7]+", part):
            days.update(DAY_SETS.get(part, part))
            continue
        first, last = (_weekday(word, text) for word in (part.split("-")[0], part.split("-")[-1]))
        days.update(str((first + step - 1) % 7 + 1) for step in range((last - first) % 7 + 1))
    return "".join(sorted(days)) or EVERY_DAY


def _weekday(word: str, text: str) -> int:
    for day, prefixes in enumerate(DAY_PREFIXES, start=1):
        if word == str(day) or word.startswith(tuple(prefixes.split())):
            return day
    raise ValueError(f"“{text}” names no days of the week. Write them like Mon-Fri or 12345.")
