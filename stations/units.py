"""Writes times, distances and money as a system's staff read them.

Everything is stored, and sent over the API, in UTC, kilometres and plain amounts.
"""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.formats import number_format
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

KM_PER_MILE = 1.609344
FEET_PER_MILE = 5280


class DistanceUnit(models.TextChoices):
    KILOMETRES = "km", _("Kilometres")
    MILES = "mi", _("Miles")


class ClockHours(models.IntegerChoices):
    TWENTY_FOUR = 24, _("24-hour (17:30)")
    TWELVE = 12, _("12-hour (5:30 pm)")


def validate_currency(code: str) -> None:
    from babel.numbers import is_currency  # the models load this module, and few need Babel

    if not is_currency(code):
        raise ValidationError(
            _("There is no currency “%(code)s”. Give its three capitals, such as EUR or USD."),
            params={"code": code},
        )


@dataclass(frozen=True)
class Units:
    zone: dt.tzinfo | None = None  # none: the active time zone
    distance_unit: str = DistanceUnit.KILOMETRES
    currency: str = ""
    clock_hours: int = ClockHours.TWENTY_FOUR

    @property
    def in_miles(self) -> bool:
        return self.distance_unit == DistanceUnit.MILES

    def clock(self, moment: dt.datetime | dt.time) -> str:
        """A time of day, such as 17:30 or 5:30 pm."""
        if isinstance(moment, dt.datetime):
            moment = timezone.localtime(moment, self.zone)
        if self.clock_hours == ClockHours.TWENTY_FOUR:
            return f"{moment:%H:%M}"
        return f"{moment.hour % 12 or 12}:{moment:%M}\xa0{'am' if moment.hour < 12 else 'pm'}"

    def hours(self, starts: dt.datetime | dt.time, ends: dt.datetime | dt.time) -> str:
        return f"{self.clock(starts)}–{self.clock(ends)}"

    def hour(self, moment: dt.datetime | dt.time) -> str:
        """A time on an axis, where room is short: 17:00 or 5 pm."""
        return self.clock(moment).replace(":00\xa0", "\xa0")

    def from_km(self, km: float) -> float:
        return km / KM_PER_MILE if self.in_miles else km

    def distance(self, km: float, digits: int = 0) -> str:
        return f"{_number(self.from_km(km), digits)} {self.distance_unit}"

    def short_distance(self, km: float) -> str:
        """A walking distance, in metres or feet."""
        if self.in_miles:
            return f"{_number(self.from_km(km) * FEET_PER_MILE)} ft"
        return f"{_number(km * 1000)} m"

    def money(self, amount: float, digits: int | None = None) -> str:
        """An amount in the system's currency. By default, only a small amount shows its cents."""
        from babel import Locale
        from babel.numbers import format_currency

        if digits is None:
            digits = 2 if abs(amount) < 100 and round(amount, 2) % 1 else 0
        amount = round(amount, digits) + 0.0  # adding zero takes the sign off -0.0
        if not self.currency:
            return _number(amount, digits)
        locale = Locale.parse((get_language() or "en").partition("-")[0])
        decimals = "." + "0" * digits if digits else ""
        pattern = locale.currency_formats["standard"].pattern.replace(".00", decimals)
        return format_currency(amount, self.currency, pattern, locale, currency_digits=False)


_active: ContextVar[Units] = ContextVar("units")


def current() -> Units:
    """The units of the system whose page is being written."""
    return _active.get(Units())


@contextmanager
def override(units: Units) -> Iterator[None]:
    token = _active.set(units)
    try:
        with timezone.override(units.zone):
            yield
    finally:
        _active.reset(token)


def _number(value: float, digits: int = 0) -> str:
    return number_format(f"{value:.{digits}f}", digits, force_grouping=True)
