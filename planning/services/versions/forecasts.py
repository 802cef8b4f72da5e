"""Keeping what the planner believed about a day, for the pages that look ahead from it."""

import datetime as dt
import io
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from planning.engine.arrays import Floats, Ints
from planning.engine.stock.projection import Projection
from planning.models import DayForecast
from stations.models import System

if TYPE_CHECKING:
    from ..loading.problems import PlanningDay


@dataclass(frozen=True, eq=False)
class Basis:
    """Arrays with a row for each station. Times are seconds since 1970."""

    station_ids: Ints
    docks: Ints
    rentals: Floats  # [station, half hour]
    returns: Floats
    first_stock: Ints  # what the day's plan started from
    first_at: int
    stock: Ints  # what the latest replan or edit started from
    stock_at: int

    @cached_property
    def rows(self) -> dict[int, int]:
        return {pk: row for row, pk in enumerate(self.station_ids.tolist())}

    def projection(self, day_start: int, rows: slice = slice(None)) -> Projection:
        rates = self.rentals[rows].astype(float), self.returns[rows].astype(float)
        second = max(self.stock_at - day_start, 0)
        return Projection(self.docks[rows], *rates, self.stock[rows], second)

    def at_first(self) -> "Basis":
        return replace(self, stock=self.first_stock, stock_at=self.first_at)


def store_forecast(day: "PlanningDay") -> None:
    problem = day.problem
    ids = np.array([station.pk for station in day.stations])
    now = problem.day.start_epoch + problem.now
    first_stock, first_at = problem.stock, now
    if problem.now and (earlier := load_forecast(day.system, day.date)):
        known = dict(zip(earlier.station_ids.tolist(), earlier.first_stock, strict=True))
        pairs = zip(ids.tolist(), problem.stock, strict=True)
        first_stock = np.array([known.get(pk, stock) for pk, stock in pairs])
        first_at = earlier.first_at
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
    )
    DayForecast.objects.update_or_create(
        system=day.system, date=day.date, defaults={"arrays": packed.getvalue()}
    )


def load_forecast(system: System, date: dt.date) -> Basis | None:
    stored = DayForecast.objects.filter(system=system, date=date).first()
    if stored is None:
        return None
    with np.load(io.BytesIO(stored.arrays)) as arrays:
        return Basis(**{name: a if a.ndim else a.item() for name, a in arrays.items()})
