"""Filters that show figures in the units of the page's system. Templates need no `load`."""

import datetime as dt

from django import template
from django.utils import timezone
from django.utils.formats import date_format

from stations import units

register = template.Library()


@register.filter
def clock(moment: dt.datetime | dt.time | None) -> str:
    return units.current().clock(moment) if moment else ""


@register.filter
def day_and_clock(moment: dt.datetime | None, day_format: str = "j M") -> str:
    if not moment:
        return ""
    return f"{date_format(timezone.localtime(moment), day_format)}, {clock(moment)}"


@register.filter
def distance(km: float, digits: int = 0) -> str:
    return units.current().distance(km, digits)


@register.filter
def money(amount: float, digits: int | None = None) -> str:
    return units.current().money(amount, digits)
