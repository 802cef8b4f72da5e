"""Closures, events and goals in words, for the board and their list."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

from django.utils.formats import date_format
from django.utils.timezone import localtime
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.models import Closure, Event
from planning.models.orders import Order, Period
from planning.services.dispatch import orders as services
from stations.directory import Directory, directory_of
from stations.models import Station, System
from stations.models.contract import EVERY_DAY, weekday_names
from stations.plurals import counted

from .wording import clock

SYMBOLS = {"closure": "ban", "event": "calendar", "goal": "flag"}
STATIONS_NAMED = 2


@dataclass(frozen=True)
class OrderLine:
    order: Order
    period: Period  # the next time that it holds
    detail: str

    @property
    def kind(self) -> str:
        return str(self.order._meta.model_name)

    @property
    def symbol(self) -> str:
        return SYMBOLS[self.kind]


def order_lines(
    system: System, orders: Iterable[Order], now: dt.datetime, within: Period
) -> list[OrderLine]:
    lines, directory = [], directory_of(system)
    for order in orders:
        period = next(order.periods(*within))
        details = (
            _times(order, period, now),
            _riders(order) or order.note,
            _stations(order, directory.stations.values()),
            trucks_inside(order, directory),
        )
        lines.append(OrderLine(order, period, " · ".join(filter(None, details))))
    return lines


def trucks_inside(order: Order, directory: Directory) -> str:
    """A warning if a ban covers a place where trucks start or end their shifts."""
    trucks = services.trucks_inside(order, directory) if isinstance(order, Closure) else []
    words = ngettext(
        "%(trucks)s still starts or ends its shift there, until a manager changes that",
        "%(trucks)s still start or end their shifts there, until a manager changes that",
        len(trucks),
    )
    return words % {"trucks": ", ".join(map(str, trucks))} if trucks else ""


def _times(order: Order, period: Period, now: dt.datetime) -> str:
    if isinstance(order, Closure) and order.weekdays:
        days = _("Daily") if order.weekdays == EVERY_DAY else weekday_names(order.weekdays)
        return f"{days} {clock(order.starts_at)}–{clock(order.ends_at)}"

    def moment(time: dt.datetime, known: dt.datetime) -> str:
        if localtime(time).date() == localtime(known).date():
            return clock(time)
        return f"{date_format(localtime(time), 'D j M')} {clock(time)}"

    starts, ends = period
    if starts <= now:
        return _("Until %(time)s") % {"time": moment(ends, now)}
    return f"{moment(starts, now)}–{moment(ends, starts)}"


def _stations(order: Order, stations: Iterable[Station]) -> str:
    """Name the stations that an event or an area covers, since its title names none."""
    if not (isinstance(order, Event) or (isinstance(order, Closure) and order.area)):
        return ""
    names = [str(station) for station in stations if order.covers(station)]
    words = {"stations": ", ".join(names[:STATIONS_NAMED]), "n": len(names) - STATIONS_NAMED}
    return (_("%(stations)s and %(n)d more") if names[STATIONS_NAMED:] else "%(stations)s") % words


def _riders(order: Order) -> str:
    if not isinstance(order, Event):
        return ""
    counts = (
        (order.arriving, "more rider arrives", "more riders arrive"),
        (order.leaving, "more rider leaves", "more riders leave"),
    )
    return ", ".join(counted(count, one, many) for count, one, many in counts if count)
