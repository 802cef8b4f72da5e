"""Closures, events and goals in words, for the board and their list."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

from django.utils.formats import date_format
from django.utils.timezone import localtime
from django.utils.translation import gettext as _

from planning.models import Closure, Event
from planning.models.orders import Order, Period
from stations import units
from stations.models.contract import EVERY_DAY, weekday_names

SYMBOLS = {"closure": "ban", "event": "calendar", "goal": "flag"}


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


def order_lines(orders: Iterable[Order], now: dt.datetime, within: Period) -> list[OrderLine]:
    lines = []
    for order in orders:
        period = next(order.periods(*within))
        details = (_times(order, period, now), _riders(order) or order.note)
        lines.append(OrderLine(order, period, " · ".join(filter(None, details))))
    return lines


def _times(order: Order, period: Period, now: dt.datetime) -> str:
    clock = units.current().clock
    if isinstance(order, Closure) and order.weekdays:
        days = _("Daily") if order.weekdays == EVERY_DAY else weekday_names(order.weekdays)
        return f"{days} {clock(order.starts_at)}–{clock(order.ends_at)}"

    def moment(time: dt.datetime, known: dt.datetime) -> str:
        is_that_day = localtime(time).date() == localtime(known).date()
        return (
            clock(time) if is_that_day else f"{date_format(localtime(time), 'D j M')} {clock(time)}"
        )

    starts, ends = period
    if starts <= now:
        return _("Until %(time)s") % {"time": moment(ends, now)}
    return f"{moment(starts, now)}–{moment(ends, starts)}"


def _riders(order: Order) -> str:
    if not isinstance(order, Event):
        return ""
    counts = ((_("%(n)d more arrive"), order.arriving), (_("%(n)d more leave"), order.leaving))
    return ", ".join(words % {"n": count} for words, count in counts if count)
