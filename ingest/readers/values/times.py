"""Every usual spelling of a time, as microseconds since 1970.

A column holds few different dates and clock times, so each is parsed once, in plain Python.
"""

import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .cells import Column, Ints, Mask, column_of, distinct, distinct_numbers, fold, map_distinct

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

MISSING = int(np.iinfo(np.int64).min)
SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST, LATEST = 7305 * DAY, 47482 * DAY  # 1990 and 2100; all else is a placeholder or a typo
SPREADSHEET_DAY_OF_EPOCH = 25569

MONTHS = (
    "jan ene tammi", "feb fev helmi", "mar maa mrz", "apr avr abr huhti", "may mai mag maj touko",
    "jun juin giu kesa", "jul juil lug heina", "aug aou ago elo", "sep set syys",
    "oct okt ott out loka", "nov marras", "dec dic dez des joulu",
)  # fmt: skip
MONTH_BY_PREFIX = {name: n for n, names in enumerate(MONTHS, start=1) for name in names.split()}
ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "kst": 9,
    "jst": 9, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
}  # fmt: skip
LOCAL = MISSING + 1  # in place of an offset

PARTS = (
    r"^(?:(?P<date>.*?)[Tt ,_]+)??(?P<clock>\d{1,2}[:h]\d\d(?::\d\d)?|\d{1,2}\.\d\d\.\d\d)"
    r"(?:[.,](?P<fraction>\d{1,6})\d*)?(?P<suffix>(?:[ +\-A-Za-z].*)?)$"
)
COMPACT = r"^(\d{8})[T_ -](\d\d)(\d\d)(\d\d)"  # as in the names of snapshots
SUFFIX = re.compile(r"(?:([ap])\.?m\.?)?([a-z]*)(?:([-+])(\d\d?):?(\d\d)?)?(?:\[.*\])?")
NUMERIC_DATE = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})[-/. ] ?(\d\d|\d{4})\.?")


class Stamps(NamedTuple):
    """Times as written: in UTC where `absolute`, and on the local clock elsewhere."""

    values: Ints
    absolute: Mask


@dataclass(frozen=True)
class Instants:
    """The two moments that each local time may mean. They differ only at a clock change."""

    first: Ints
    second: Ints


def parse_stamps(column: Column, order: DateOrder | None = None) -> Stamps:
    """A column's times, with MISSING where a cell is none or needs an `order` not given."""
    stamps = _parse_iso(column) or _parse_spelled(column, order)
    plausible = (stamps.values >= EARLIEST) & (stamps.values < LATEST)
    return Stamps(np.where(plausible, stamps.values, MISSING), stamps.absolute)


def _parse_iso(column: Column) -> Stamps | None:
    present = pc.if_else(pc.equal(column, ""), None, column)
    for zone in (None, "UTC"):
        try:
            present[:20].cast(pa.timestamp("us", zone))  # a failing cast is slow, so fail small
            values = present.cast(pa.timestamp("us", zone)).cast(pa.int64())
        except pa.ArrowInvalid:
            continue
        return Stamps(values.fill_null(MISSING).to_numpy(), np.full(len(column), bool(zone)))
    return None


def _parse_spelled(column: Column, order: DateOrder | None) -> Stamps:
    if not pc.all(pc.string_is_ascii(column)).as_py():
        column = column_of([unicodedata.normalize("NFKC", cell) for cell in column.to_pylist()])
    text = pc.utf8_trim_whitespace(column)
    if len(text) and re.match(COMPACT, text[0].as_py() or ""):
        text = pc.replace_substring_regex(text, COMPACT, r"\1 \2:\3:\4")
    counted = pc.match_substring_regex(text, r"^\d+([.,]\d+)?$")
    # A lone number among spelled times is a shifted cell, not a count of seconds.
    if 2 * counted.true_count > pc.not_equal(text, "").true_count:
        return _parse_counted(pc.if_else(counted, text, "0"))
    dates, clock, fraction, suffix = _split(text)
    days = map_distinct(dates, lambda cell: _day(cell, order), np.int64)
    within_day, offsets = _clock_and_offset(clock, suffix)
    absolute = offsets != LOCAL
    values = days * DAY + within_day + fraction - np.where(absolute, offsets, 0)
    unreadable = (days == MISSING) | (within_day == MISSING) | (offsets == MISSING)
    return Stamps(np.where(unreadable, MISSING, values), absolute)


def _split(text: Column) -> tuple[Column, Column, Ints, Column]:
    """Each cell's date, clock, microseconds and suffix. A cell without a clock is all date."""
    # Nor is `12:31.0` a clock: it has minutes, seconds and tenths.
    only_date = pc.match_substring_regex(text, r"^\d+\.\d+\.\d+$|(^|[ T])\d+:\d\d[.,]\d+$")
    parts = pc.extract_regex(pc.if_else(only_date, "", text), PARTS)
    dates, clock, fraction, suffix = parts.flatten()
    microseconds = pc.utf8_rpad(fraction.fill_null(""), 6, "0").cast(pa.int64()).to_numpy()
    return pc.coalesce(dates, text), clock.fill_null("0:00"), microseconds, suffix.fill_null("")


def _clock_and_offset(clock: Column, suffix: Column) -> tuple[Ints, Ints]:
    within_day = map_distinct(clock, _clock, np.int64)
    half, offsets = map_distinct(suffix, _suffix, np.int64).reshape(-1, 2).T
    twelve_hour = (half != MISSING) & (within_day != MISSING) & (within_day < 13 * HOUR)
    return np.where(twelve_hour, within_day % (12 * HOUR) + half, within_day), offsets


def _parse_counted(text: Column) -> Stamps:
    """Read numbers as times, told by size: epoch counts, spreadsheet days or run-on digits."""
    count = pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy()
    values = np.full(len(count), MISSING)
    for scale in (SECOND, 1000, 1, 0.001):
        fits = (count * scale >= EARLIEST) & (count * scale < LATEST)
        values[fits] = np.round(count[fits] * scale)
    absolute = values != MISSING
    serial = (count > SPREADSHEET_DAY_OF_EPOCH) & (count < 80_000)
    values[serial] = np.round((count[serial] - SPREADSHEET_DAY_OF_EPOCH) * 86400) * SECOND
    for zeros, layout in ((4, "%Y%m%d"), (8, "%Y%m%d%H%M"), (10, "%Y%m%d%H%M%S")):
        fits = (count >= 1990 * 10**zeros) & (count < 2100 * 10**zeros)
        read = pc.strptime(text.filter(fits), layout, "us", error_is_null=True)
        values[fits] = read.cast(pa.int64()).fill_null(MISSING).to_numpy()
    return Stamps(values, absolute)


@lru_cache(maxsize=50_000)
def _day(cell: str, order: DateOrder | None) -> int:
    if match := NUMERIC_DATE.fullmatch(cell):
        numbers = (int(match[1]), int(match[3]), int(match[4]))
        if order:
            return _day_number(**dict(zip(order, numbers, strict=True)))
        readings = {_day(cell, "dmy"), _day(cell, "mdy")} - {MISSING}
        return readings.pop() if len(readings) == 1 else MISSING
    digits = re.findall(r"\d+", cell)
    if len(digits) == 1 and len(digits[0]) == 8:
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    if len(digits) == 3 and len(digits[0]) == 4:
        return _day_number(*map(int, digits))
    months = [month for word in re.findall(r"[a-z]{3,}", fold(cell)) if (month := _month(word))]
    if len(digits) == 2 and months:  # the last, since "mardi" looks like March
        day, year = reversed(digits) if len(digits[0]) == 4 else digits
        return _day_number(int(year), months[-1], int(day))
    return MISSING


def _month(word: str) -> int | None:
    prefixes = (word[:length] for length in (6, 5, 4, 3))
    return next((MONTH_BY_PREFIX[p] for p in prefixes if p in MONTH_BY_PREFIX), None)


def _day_number(y: int, m: int, d: int) -> int:
    try:
        day = date(y + 2000 if y < 100 else y, m, d)
    except (ValueError, OverflowError):
        return MISSING
    return (day - EPOCH.date()).days


@lru_cache(maxsize=200_000)
def _clock(cell: str) -> int:
    hour, minute, second = [*map(int, re.split("[:h.]", cell)), 0][:3]
    value = hour * HOUR + minute * MINUTE + second * SECOND
    return value if minute < 60 and second <= 60 and value <= DAY else MISSING


def _suffix(cell: str) -> tuple[int, int]:
    """What AM or PM adds to a 12-hour clock, and the offset from UTC."""
    match = SUFFIX.fullmatch(cell.lower().replace(" ", ""))
    if not match:
        return MISSING, MISSING
    half, zone, sign, hours, minutes = match.groups()
    added = {"a": 0, "p": 12 * HOUR}.get(half, MISSING)
    if sign:
        return added, int(sign + "1") * (int(hours) * HOUR + int(minutes or 0) * MINUTE)
    if zone:
        return added, ZONE_HOURS[zone] * HOUR if zone in ZONE_HOURS else MISSING
    return added, LOCAL


def possible_orders(column: Column) -> set[DateOrder]:
    """The orders between which the column's dates leave a choice, going by their shape alone."""
    dates = _split(pc.utf8_trim_whitespace(column))[0].unique().to_pylist()
    orders: set[DateOrder] = set()
    for match in filter(None, map(NUMERIC_DATE.fullmatch, dates)):
        orders |= {"dmy", "mdy"}
        if match[2] == "-" and len(match[1]) == len(match[3]) == len(match[4]):
            orders.add("ymd")
    return orders


def join_date_and_clock(dates: Column, clocks: Column) -> Column:
    """Join dates and clock times, without the midnight and the day of 1899 that sheets add."""
    dates = pc.replace_substring_regex(dates, r"[T ]+(0?0:00|12:00:00 AM).*$", "")
    if pc.any(pc.equal(pc.utf8_length(dates), 5)).as_py():
        cells, positions = distinct(dates)
        dates = column_of(list(map(_day_number_as_date, cells))).take(positions)
    clocks = pc.replace_substring_regex(clocks, r"^\S{8,10}[T ](\d+:)", r"\1")
    joined = pc.binary_join_element_wise(dates, clocks, " ")
    return pc.if_else(pc.equal(pc.utf8_trim_whitespace(clocks), ""), "", joined)


def _day_number_as_date(cell: str) -> str:
    if not re.fullmatch(r"[3-7][0-9]{4}", cell):
        return cell
    return f"{as_datetime((int(cell) - SPREADSHEET_DAY_OF_EPOCH) * DAY):%Y-%m-%d}"


def localise(stamps: Stamps, zone: ZoneInfo) -> Instants:
    local = ~stamps.absolute & (stamps.values != MISSING)
    # Every zone changes its clocks on a quarter of an hour.
    quarters, positions = distinct_numbers(np.where(local, stamps.values, 0) // (15 * MINUTE))
    offsets = np.array([_offsets(int(quarter), zone) for quarter in quarters], np.int64)
    first, second = (
        stamps.values - np.where(local, offset[positions], 0) for offset in offsets.reshape(-1, 2).T
    )
    return Instants(first, second)


@lru_cache(maxsize=100_000)
def _offsets(quarter: int, zone: ZoneInfo) -> tuple[int, ...]:
    wall = (EPOCH + timedelta(minutes=15 * quarter)).replace(tzinfo=None)
    offsets = (zone.utcoffset(wall.replace(fold=n)) or timedelta() for n in (0, 1))
    return tuple(offset // timedelta(microseconds=1) for offset in offsets)


def as_datetime(microseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=int(microseconds))


def as_microseconds(moment: datetime) -> int:
    return (moment - EPOCH) // timedelta(microseconds=1)
