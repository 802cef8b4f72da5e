"""Tells days off from working days, and puts moments on the wall clock by which days compare."""

import datetime as dt
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from importlib import resources
from zoneinfo import ZoneInfo

import numpy as np

from ...model.clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ...support.arrays import Ints
from ...support.errors import PlanningError

SLOTS_A_DAY = DAY_SECONDS // SLOT_SECONDS
EPOCH = dt.date(1970, 1, 1)
CLOCKS_CHANGE_ON = 900  # seconds: every zone changes its offset on a quarter of an hour

IsDayOff = Callable[[dt.date], bool]


def days_off(
    zone: ZoneInfo, region: str = "", exceptions: Mapping[dt.date, bool] | None = None
) -> IsDayOff:
    is_holiday, known = _holidays(zone, region), exceptions or {}
    return lambda date: known[date] if date in known else is_holiday(date)


def _holidays(zone: ZoneInfo, region: str) -> IsDayOff:
    """A test for the weekends and holidays of a region such as US-MA, or of the zone's country."""
    import holidays  # slow to import, and only learning needs it

    country, _, subdivision = (region.upper() or _countries().get(zone.key, "")).partition("-")
    try:
        calendar = holidays.country_holidays(country, subdiv=subdivision or None)
    except NotImplementedError:
        if region:
            raise PlanningError(
                f"No public holidays are known for {region!r}. In the system's settings, give "
                "a country code such as FR, a region such as US-MA, or nothing."
            ) from None
        return lambda date: date.weekday() >= 5
    return lambda date: not calendar.is_working_day(date)


def midnight_before(day: ServiceDay) -> int:
    """The moment, since the Unix epoch, at which a day's history ends."""
    return day.start_epoch + day.at(dt.time(0))


def wall_seconds(epochs: Ints, day: ServiceDay) -> Ints:
    """Wall-clock seconds since 1970, shifted so that each date begins as service opens."""
    if not len(epochs):
        return epochs.astype(np.int64)
    first = int(epochs.min()) // CLOCKS_CHANGE_ON
    quarter = epochs // CLOCKS_CHANGE_ON - first
    used = np.flatnonzero(np.bincount(quarter))
    offsets = np.zeros(used[-1] + 1, dtype=np.int64)
    offsets[used] = [_utc_offset((first + n) * CLOCKS_CHANGE_ON, day.zone) for n in used.tolist()]
    return epochs + offsets[quarter] - (day.opens.hour * 3600 + day.opens.minute * 60)


def wall_slots(day: ServiceDay, hours: ServiceDay | None = None) -> Ints:
    """The wall-clock number of each half hour of the day, or of the other `hours` if given."""
    hours = hours or day
    starts = hours.start_epoch + np.arange(hours.slots) * SLOT_SECONDS
    return wall_seconds(starts, day) % DAY_SECONDS // SLOT_SECONDS


def as_date(days_since_epoch: int) -> dt.date:
    return EPOCH + dt.timedelta(days=int(days_since_epoch))


@lru_cache(maxsize=16384)  # learning asks for the same weeks again and again
def _utc_offset(epoch: int, zone: ZoneInfo) -> int:
    offset = dt.datetime.fromtimestamp(epoch, zone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


@cache
def _countries() -> dict[str, str]:
    table = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return {zone: country for country, _, zone, *_ in rows}
