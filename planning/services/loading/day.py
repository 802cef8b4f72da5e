"""A day's problem beside the rows that it stands for."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from planning.engine.learning.demand.learned import Learned
from planning.engine.model.clock import ServiceDay
from planning.engine.model.problem import Prices, Problem, Rules, Truck
from planning.engine.stock.projection import Visit
from planning.engine.support.arrays import Floats
from planning.engine.support.errors import PlanningError
from stations.charging import time_to_charge
from stations.models import Carrier, Station, System

from .demand.learning import Freshness

YEARS = range(1990, 2200)


@dataclass(frozen=True)
class PlanningDay:
    """A problem, and the rows that its stations and trucks stand for, in the same order."""

    system: System
    stations: Sequence[Station]
    carriers: Sequence[Carrier]
    problem: Problem
    notes: tuple[str, ...] = ()  # what staff should know about the data behind it
    learned: Learned | None = None
    other_day_trucks: tuple[Truck, ...] = ()  # they follow another date's plan in these hours
    other_day_visits: tuple[Visit, ...] = ()  # what they have done since the day started
    freshness: Freshness = Freshness.AUDITED
    # What the day's rides so far add to the forecast, as [rentals or returns, station, half hour].
    beyond_usual: Floats | None = None

    @property
    def date(self) -> dt.date:
        return self.problem.day.date

    @cached_property
    def index(self) -> dict[int, int]:
        """Each station's place in the problem, by its pk."""
        return {station.pk: position for position, station in enumerate(self.stations)}

    def changed(self, *notes: str, **fields: Any) -> "PlanningDay":
        """A copy with these fields of its problem replaced, and these notes added."""
        return replace(self, problem=replace(self.problem, **fields), notes=(*self.notes, *notes))


def service_day(system: System, date: dt.date) -> ServiceDay:
    return ServiceDay(date, system.zone, system.opens, system.closes)


def require_plannable(date: dt.date) -> None:
    if date.year not in YEARS:
        raise PlanningError(f"{date} is not from {YEARS[0]} to {YEARS[-1]}. Check the year.")


def rules_of(system: System) -> Rules:
    prices = Prices(
        system.subscription_fee / system.rides_per_subscription,
        system.price_per_half_hour,
        system.peak_surcharge,
    )
    return Rules(
        system.parking_seconds,
        system.seconds_per_bike,
        system.value_per_failure,
        system.cost_per_km,
        system.cost_per_stop,
        prices,
        seconds_per_swap=system.seconds_per_swap,
        cost_per_change=system.cost_per_change,
        next_door_m=system.next_door_m,
        seconds_to_charge=round(time_to_charge(system).total_seconds()),
    )
