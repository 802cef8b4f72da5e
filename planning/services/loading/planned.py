"""Loads a day as it was last planned, for work that must be quick. Nothing is learned."""

import datetime as dt
from dataclasses import replace
from functools import lru_cache

import numpy as np

from planning.engine.model.conditions import Kinds
from planning.engine.model.demand import Demand, Flows
from planning.engine.model.problem import Problem
from planning.engine.support.errors import PlanningError
from stations.models import System
from stations.revisions import Part, revision_of

from .day import PlanningDay, rules_of
from .demand.learning import Freshness
from .fleet.shifts import working_day
from .forecasts import load_forecast
from .stations.chargers import chargers_among
from .stations.depots import depots_among
from .stations.network import load_network
from .times import with_learned_times


def planned_day(system: System, date: dt.date) -> PlanningDay | None:
    """The day with its roads, its pace and the last version's stock and rates, but no trucks.

    Gives None if no station has a position and docks any more. The result is cached.
    """
    return _planned_day(system, date, revision_of(system.pk, Part.SET_UP, Part.VERSIONS).number())


@lru_cache(maxsize=4)
def _planned_day(system: System, date: dt.date, _revision: int) -> PlanningDay | None:
    system = System.objects.get(pk=system.pk)  # the caller's may be older than the revision
    try:
        stations, network, _ = load_network(system, date)
    except PlanningError:
        return None
    hours = working_day(system, date)
    rates = np.zeros((2, len(stations), hours.slots))
    docks, stock, planned_at = network.docks.copy(), np.zeros_like(network.docks), 0
    kinds = None
    if forecast := load_forecast(system, hours):
        rows = np.array([forecast.rows.get(station.pk, -1) for station in stations])
        known, rows = rows >= 0, rows[rows >= 0]
        rates[:, known] = forecast.rentals[rows], forecast.returns[rows]
        docks[known], stock[known] = forecast.docks[rows], forecast.stock[rows]
        planned_at = forecast.stock_at - hours.start_epoch
        if forecast.electric is not None and forecast.electric_shares is not None:
            electric, shares = np.zeros_like(stock), np.zeros_like(rates)
            electric[known] = forecast.electric[rows]
            shares[:, known] = forecast.electric_shares[:, rows]
            kinds = Kinds(electric, shares[0], shares[1])
    problem = Problem(
        hours,
        replace(network, docks=docks),
        stock,
        (),
        Demand(rates[0], rates[1], Flows.none()),
        rules_of(system),
        planned_at,
        depots=depots_among(stations),
        kinds=kinds,
        chargers=chargers_among(stations),
    )
    day = PlanningDay(system, stations, (), problem, freshness=Freshness.AS_PLANNED)
    return with_learned_times(day)
