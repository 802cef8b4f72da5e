"""Works out which date, and which version of its plan, a page shows."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import Http404, QueryDict
from django.urls import reverse
from django.utils.http import urlencode

from planning.engine.model.clock import ServiceDay
from planning.models import Closure, Message, Plan
from planning.models.orders import Order, Period
from planning.services.crews.messages import messages_of
from planning.services.dispatch.orders import standing_orders
from planning.services.loading.day import YEARS, service_day
from planning.services.loading.fleet.shifts import current_date, planned_hours
from planning.services.loading.fleet.trucks import TruckStatus, truck_statuses
from stations import clock
from stations.directory import directory_of
from stations.models import Station, System
from stations.sql import prepared


@dataclass(frozen=True)
class ViewedDay:
    system: System
    day: ServiceDay
    now: dt.datetime
    versions: list[Plan]  # newest first
    plan: Plan | None

    @property
    def date(self) -> dt.date:
        return self.day.date

    @property
    def is_today(self) -> bool:
        return self.is_under_way or self.date == self.system.service_date(self.now)

    @cached_property
    def is_under_way(self) -> bool:
        return self.day.start <= self.now < self.day.end

    @property
    def is_over(self) -> bool:
        return self.now >= self.day.end

    @property
    def published(self) -> Plan | None:
        return _first_in_state(self.versions, Plan.State.PUBLISHED)

    @property
    def waiting(self) -> Plan | None:
        return _first_in_state(self.versions, Plan.State.WAITING)

    @cached_property
    def is_tracked(self) -> bool:
        """Whether trucks are driving the shown version now."""
        return self.is_under_way and self.plan is not None and self.plan == self.published

    @property
    def is_editable(self) -> bool:
        return self.plan is not None and self.plan.state != Plan.State.SUPERSEDED

    @cached_property
    def notes(self) -> list[str]:
        """The plan's notes, but for the solver's own, which belong on the run's page."""
        if self.plan is None or not self.plan.notes:
            return []
        run = self.system.runs.filter(pk=self.plan.run_id or 0)
        of_solver = run.values_list("result__notes", flat=True).first() or []
        return [note for note in self.plan.notes if note not in of_solver]

    @cached_property
    def trucks(self) -> list[TruckStatus]:
        return truck_statuses(self.plan, self.now) if self.plan else []

    @cached_property
    def messages(self) -> list[Message]:
        carriers = directory_of(self.system).carriers
        messages = messages_of(carriers)
        for message in messages:
            message.carrier = carriers[message.carrier_id]
        return messages

    @property
    def rest(self) -> Period:
        """The period that is left of the day."""
        return self.now if self.is_today else self.day.start, self.day.end

    @cached_property
    def orders(self) -> list[Order]:
        return [] if self.is_over else standing_orders(self.system, *self.rest)

    def is_closed_to_riders(self, station: Station) -> bool:
        """Whether a dispatcher's order closes the station to riders now."""
        return any(closure.covers(station) for closure in self._closures_to_riders)

    @cached_property
    def _closures_to_riders(self) -> list[Closure]:
        orders = self.orders if self.is_under_way else []
        closures = (o for o in orders if isinstance(o, Closure) and o.to == Closure.To.RIDERS)
        return [each for each in closures if next(each.periods(*self.rest))[0] <= self.now]

    def truck(self, carrier_id: object) -> TruckStatus | None:
        return next((t for t in self.trucks if str(t.carrier.pk) == str(carrier_id)), None)


def viewed_day(system: System, query: QueryDict) -> ViewedDay:
    """The day that a query's `date` and `version` name, or the plan in force nearest today."""
    now = clock.now()
    date = _date(asked) if (asked := query.get("date")) else nearest_planned_date(system, now)
    versions = _versions(system.pk, date)
    for version in versions:
        version.system = system
    if number := query.get("version"):
        plan = next((plan for plan in versions if str(plan.version) == number), None)
        if plan is None:
            raise Http404
    else:
        plan = _first_in_state(versions, Plan.State.PUBLISHED) or next(iter(versions), None)
    day = planned_hours(plan) if plan else service_day(system, date)
    return ViewedDay(system, day, now, versions, plan)


def viewed_plan(system: System, query: QueryDict) -> tuple[ViewedDay, Plan]:
    """The day that a query names, and its plan. Raises Http404 if it has none."""
    viewed = viewed_day(system, query)
    if viewed.plan is None:
        raise Http404
    return viewed, viewed.plan


def planned_dates_around(system: System, date: dt.date) -> dict[str, dt.date | None]:
    dates = _planned_dates(system.pk)
    before, after = (d for d in dates if d < date), (d for d in dates if d > date)
    return {"before": max(before, default=None), "after": min(after, default=None)}


def nearest_planned_date(system: System, now: dt.datetime) -> dt.date:
    today = current_date(system, now)
    return min(_planned_dates(system.pk), key=lambda date: abs(date - today), default=today)


@prepared
def _versions(system: int, date: dt.date) -> QuerySet[Plan]:
    return Plan.objects.filter(system=system, date=date).select_related("created_by")


@prepared
def _planned_dates(system: int) -> QuerySet[Plan, dt.date]:
    plans = Plan.objects.filter(system=system).order_by("-date")
    return plans.values_list("date", flat=True).distinct()


def day_url(
    name: str,
    system: System,
    date: dt.date,
    plan: Plan | None = None,
    *path: object,
    **query: object,
) -> str:
    """A page's address for a date. A published plan's names no version, and so follows replans."""
    version = plan.version if plan and plan.state != Plan.State.PUBLISHED else None
    wanted = {"date": date.isoformat(), "version": version} | query
    given = tuple((key, str(value)) for key, value in wanted.items() if value)
    return _address(name, (system.slug, *path), given)


@lru_cache(maxsize=8192)  # a board has hundreds of links, and they stay the same all day
def _address(name: str, path: tuple[object, ...], query: tuple[tuple[str, str], ...]) -> str:
    return f"{reverse(name, args=path)}?{urlencode(query)}"


def _date(text: str) -> dt.date:
    with suppress(ValidationError):
        if (date := forms.DateField().clean(text)).year in YEARS:
            return date
    raise Http404


def _first_in_state(versions: list[Plan], state: str) -> Plan | None:
    return next((plan for plan in versions if plan.state == state), None)
