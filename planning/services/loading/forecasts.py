"""Stores the stock and demand that a day was planned with, for the pages that look ahead."""

import datetime as dt
import io
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from django.db.models import QuerySet

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.clock import SLOT_SECONDS, ServiceDay
from planning.engine.stock.projection import Projection
from planning.engine.support.arrays import Floats, Ints
from planning.models import DayForecast
from stations.models import System
from stations.sql import prepared

from .day import PlanningDay
from .demand.learning import Freshness
from .usual_demand import store_usual_demand


@dataclass(frozen=True, eq=False)
class StoredForecast:
    """The stock and rates that a day was planned with, by station. Times are seconds since 1970."""

    station_ids: Ints
    docks: Ints
    rentals: Floats  # [station, half hour]
    returns: Floats
    first_stock: Ints  # what the day's plan started from
    first_at: int
    stock: Ints  # what the latest replan or edit started from
    stock_at: int
    starts_at: int | None = None  # of the first half hour; None is when service opens
    # Where there are two kinds: the e-bikes among both stocks, and the riders who want one.
    first_electric: Ints | None = None
    electric: Ints | None = None
    electric_shares: Floats | None = None  # [rentals or returns, station, half hour]

    @cached_property
    def rows(self) -> dict[int, int]:
        return {pk: row for row, pk in enumerate(self.station_ids.tolist())}

    def projection(self, day_start: int, rows: slice = slice(None)) -> Projection:
        rates = self.rentals[rows].astype(float), self.returns[rows].astype(float)
        second = max(self.stock_at - day_start, 0)
        return Projection(self.docks[rows], *rates, self.stock[rows], second)

    def on_clock_of(self, day: ServiceDay) -> "StoredForecast":
        """A copy with rates for that day's half hours, since other shifts change a day's length."""
        begins = day.service.start_epoch if self.starts_at is None else self.starts_at
        slots = np.arange(day.slots) + round((day.start_epoch - begins) / SLOT_SECONDS)
        slots = np.clip(slots, 0, self.rentals.shape[1] - 1)
        rentals, returns = self.rentals[:, slots], self.returns[:, slots]
        shares = None if self.electric_shares is None else self.electric_shares[..., slots]
        start = day.start_epoch
        return replace(
            self, rentals=rentals, returns=returns, electric_shares=shares, starts_at=start
        )

    def of_kind(self, kind: BikeKind) -> "StoredForecast | None":
        """The forecast for one kind of bike and the riders who want it; None without kinds."""
        first, stock, shares = self.first_electric, self.electric, self.electric_shares
        if first is None or stock is None or shares is None:
            return None
        if kind is BikeKind.CLASSIC:
            first, stock, shares = self.first_stock - first, self.stock - stock, 1 - shares
        rates = self.rentals * shares[0], self.returns * shares[1]
        stocks = first, self.first_at, stock, self.stock_at
        return StoredForecast(self.station_ids, self.docks, *rates, *stocks, self.starts_at)

    def at_first(self) -> "StoredForecast":
        return replace(self, stock=self.first_stock, stock_at=self.first_at)


def store_forecast(day: PlanningDay) -> None:
    problem = day.problem
    ids = np.array([station.pk for station in day.stations])
    now = problem.day.start_epoch + problem.now
    first_stock, first_at = problem.stock, now
    if earlier := load_forecast(day.system, problem.day) if problem.now else None:
        first_stock = _kept(earlier, earlier.first_stock, ids, problem.stock)
        first_at = earlier.first_at
    by_kind: dict[str, Any] = {}
    if kinds := problem.kinds:
        first = kinds.electric
        if earlier and earlier.first_electric is not None:
            first = _kept(earlier, earlier.first_electric, ids, first)
        shares = np.stack([kinds.rental_share, kinds.return_share])[..., : problem.day.slots]
        by_kind = {
            "first_electric": np.minimum(first, first_stock),
            "electric": kinds.electric,
            "electric_shares": shares.astype(np.float16),
        }
    packed = io.BytesIO()
    np.savez(
        packed,
        station_ids=ids,
        docks=problem.network.docks,
        rentals=problem.demand.rentals.astype(np.float16),
        returns=problem.demand.returns.astype(np.float16),
        first_stock=first_stock,
        first_at=first_at,
        stock=problem.stock,
        stock_at=now,
        starts_at=problem.day.start_epoch,
        **by_kind,
    )
    DayForecast.objects.update_or_create(
        system=day.system, date=day.date, defaults={"arrays": packed.getvalue()}
    )
    if day.freshness is not Freshness.AS_PLANNED:
        store_usual_demand(day)


def _kept(earlier: StoredForecast, counts: Ints, ids: Ints, otherwise: Ints) -> Ints:
    """An earlier forecast's counts for these stations, and `otherwise` for those new to it."""
    rows = (earlier.rows.get(pk) for pk in ids.tolist())
    return np.array([otherwise[n] if row is None else counts[row] for n, row in enumerate(rows)])


def load_forecast(system: System, day: ServiceDay) -> StoredForecast | None:
    for stored in _stored(system.pk, day.date):
        with np.load(io.BytesIO(stored)) as arrays:
            fields = {name: a if a.ndim else a.item() for name, a in arrays.items()}
        return StoredForecast(**fields).on_clock_of(day)
    return None


@prepared
def _stored(system: int, date: dt.date) -> QuerySet[DayForecast, bytes | memoryview]:
    return DayForecast.objects.filter(system=system, date=date).values_list("arrays", flat=True)
