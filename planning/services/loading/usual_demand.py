"""Stores the usual demand with a plan, so that requests have rates for any hour."""

import datetime as dt
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planning.engine.learning.demand.calendar import wall_slots
from planning.engine.learning.demand.learned import (
    OTHER_KIND,
    TODAY,
    TOMORROW,
    YESTERDAY,
    Evidence,
    Learned,
)
from planning.engine.model.clock import SLOT_SECONDS, ServiceDay
from planning.engine.model.demand import Demand, Flows
from planning.engine.model.trips import NOWHERE
from planning.engine.support.arrays import Floats, Ints
from stations.models import Station, System

from .day import PlanningDay
from .demand.learning import days_off_in

DAYS_AROUND = {YESTERDAY: -1, TODAY: 0, TOMORROW: 1}
ONE_DAY = dt.timedelta(days=1)


@dataclass(frozen=True, eq=False)
class UsualDemand:
    """What was learned for a date, before events and closures. It has both kinds of day."""

    system: System
    date: dt.date
    station_ids: Ints
    opens: int  # the half hour on the wall clock with which the rates begin
    days_off: list[bool]  # for each day of `daily_rates`
    daily_rates: Floats  # like those of `Learned`
    starts_at: int  # of the day that was planned, in seconds since 1970
    beyond_usual: Floats | None = None  # like that of `PlanningDay`
    daily_shares: Floats | None = None
    electric_share: float | None = None
    switching: float | None = None

    def learned_for(self, day: ServiceDay, stations: Sequence[Station]) -> Learned:
        """The demand of any day: that of the same date, or else that of its kind of day."""
        is_day_off = days_off_in(self.system)
        dates = [day.date + days * ONE_DAY for days in DAYS_AROUND.values()]
        chosen = [self._day_like(date, is_day_off(date)) for date in dates]
        shift = self.opens - _half_hour(day.opens)
        rates = np.roll(self.daily_rates[chosen].astype(float), shift, axis=-1)
        shares = self.daily_shares
        shares = None if shares is None else np.roll(shares[chosen].astype(float), shift, axis=-1)
        evidence = Evidence(
            is_day_off(day.date), electric_share=self.electric_share, switching=self.switching
        )
        rentals, returns = rates[TODAY][..., wall_slots(day)]
        learned = Learned(Demand(rentals, returns, Flows.none()), rates, evidence, None, shares)
        return learned.of_stations(self._rows(stations))

    def following_the_day(self, day: PlanningDay) -> PlanningDay:
        """The day with the riders by whom the last replan expected it to differ from the usual."""
        hours, demand = day.problem.day, day.problem.demand
        if self.beyond_usual is None or day.date != self.date:
            return day
        if day.learned and day.learned.evidence.is_day_off != self.days_off[TODAY]:
            return day
        slots = np.arange(hours.slots) + round((hours.start_epoch - self.starts_at) / SLOT_SECONDS)
        rows, rates = self._rows(day.stations), np.array([demand.rentals, demand.returns])
        is_known = (rows != NOWHERE)[:, None] & (slots >= 0) & (slots < self.beyond_usual.shape[2])
        beyond = self.beyond_usual[:, rows].take(slots, axis=2, mode="clip")
        rentals, returns = np.maximum(rates + beyond * (is_known & (rates > 0)), 0)
        return day.changed(demand=demand.with_rates(rentals, returns))

    def _day_like(self, date: dt.date, is_off: bool) -> int:
        same_date = [n for n, days in DAYS_AROUND.items() if self.date + days * ONE_DAY == date]
        return next(n for n in (*same_date, TODAY, OTHER_KIND) if self.days_off[n] == is_off)

    def _rows(self, stations: Sequence[Station]) -> Ints:
        rows = {pk: row for row, pk in enumerate(self.station_ids.tolist())}
        return np.array([rows.get(station.pk, NOWHERE) for station in stations])


def store_usual_demand(day: PlanningDay) -> None:
    """Add it to the date's stored forecast, and take it from those of dates long over."""
    if (learned := day.learned) is None:
        return
    is_day_off, hours = days_off_in(day.system), day.problem.day
    days_off = [is_day_off(day.date + days * ONE_DAY) for days in DAYS_AROUND.values()]
    rates = {"daily_rates": learned.daily_rates, "daily_shares": learned.daily_shares}
    rates |= {"beyond_usual": day.beyond_usual}
    fields: dict[str, Any] = {
        "station_ids": [station.pk for station in day.stations],
        "opens": _half_hour(hours.opens),
        "days_off": [*days_off, not days_off[TODAY]],
        "electric_share": learned.evidence.electric_share if day.problem.kinds else None,
        "switching": learned.evidence.switching,
        "starts_at": hours.start_epoch,
        **{name: each.astype(np.float16) for name, each in rates.items() if each is not None},
    }
    packed = io.BytesIO()
    np.savez(packed, **{name: value for name, value in fields.items() if value is not None})
    forecasts = day.system.day_forecasts
    forecasts.filter(date=day.date).update(usual=packed.getvalue())
    eve = min(day.date, day.system.service_date()) - ONE_DAY
    forecasts.filter(date__lt=eve, usual__isnull=False).update(usual=None)


def load_usual_demand(system: System, date: dt.date) -> UsualDemand | None:
    """That of the date, or else of the nearest that has one. None if no day has been planned."""
    stored = system.day_forecasts.filter(usual__isnull=False)
    dates = stored.order_by("date").values_list("date", flat=True)
    nearest = min(dates, key=lambda each: abs(each - date), default=date)
    for packed in stored.filter(date=nearest).values_list("usual", flat=True):
        with np.load(io.BytesIO(packed or b"")) as arrays:
            fields = {name: a if a.ndim else a.item() for name, a in arrays.items()}
        return UsualDemand(system, nearest, **fields)
    return None


def _half_hour(time: dt.time) -> int:
    return round((time.hour * 60 + time.minute) * 60 / SLOT_SECONDS)
