"""Adjusts a day's demand while the day is under way."""

from dataclasses import replace

import numpy as np

from planning.engine.learning.demand.day_kind import corrected_for_kind
from planning.engine.learning.demand.intraday import adjust_to_day

from ..loading.day import PlanningDay
from ..loading.demand.following import day_so_far
from ..loading.demand.learning import Freshness
from ..loading.forecasts import load_forecast


def with_rides_so_far(day: PlanningDay, now: int) -> PlanningDay:
    """The day with demand that follows today's riders. A web request reuses the last run's."""
    if day.freshness is Freshness.AS_PLANNED:
        return _as_last_planned(day)
    hours, demand = day.problem.day, day.problem.demand
    so_far = day_so_far(day.system, day.stations, hours, demand, now, day.problem.kinds)
    if so_far is None:
        return day
    if day.learned:
        demand, evidence = corrected_for_kind(demand, day.learned, hours, so_far)
        day = replace(day, learned=replace(day.learned, evidence=evidence))
    demand, usual = adjust_to_day(demand, so_far), day.problem.demand
    beyond = np.array([demand.rentals - usual.rentals, demand.returns - usual.returns])
    return replace(day.changed(demand=demand), beyond_usual=beyond)


def _as_last_planned(day: PlanningDay) -> PlanningDay:
    stored, demand = load_forecast(day.system, day.problem.day), day.problem.demand
    if stored is None:
        return day
    rows = np.array([stored.rows.get(station.pk, -1) for station in day.stations])
    rates = np.where(
        (rows >= 0)[:, None],
        [stored.rentals[rows], stored.returns[rows]],
        [demand.rentals, demand.returns],
    )
    return day.changed(demand=demand.with_rates(*rates))
