"""What to expect of a plan, whichever method made it."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints
from .chain import sweeps
from .chain.forecast import Forecast
from .chain.handover import harm_done
from .chain.state import Stations, Stops
from .chain.transitions import STEP_SECONDS, step_forward
from .compiled import kernel
from .plan import Plan
from .problem import Problem

BAND = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class Reason:
    """What would happen at a stop's station without it."""

    saves: float  # failures; near zero or below for a stop that only fetches or sheds bikes
    trouble_at: int | None  # by when, left alone, it has more likely than not been empty or full


@dataclass(frozen=True)
class Outlook:
    failures: float
    failures_without: float
    reasons: tuple[tuple[Reason, ...], ...]  # like the plan's routes


@dataclass(frozen=True, eq=False)
class StockBand:
    """A station's stock through the day: the 10th, 50th and 90th percentiles."""

    seconds: Ints
    low: Ints
    median: Ints
    high: Ints


def assess(problem: Problem, plan: Plan) -> Outlook:
    forecast = Forecast(problem, plan.stop_count)
    without = forecast.failures()
    forecast.lay(forecast.records(plan))
    rows = iter(range(forecast.sentinels, forecast.sentinels + plan.stop_count))
    reasons = tuple(tuple(_reason(forecast, next(rows)) for _ in route) for route in plan.routes)
    return Outlook(forecast.failures(), without, reasons)


def expected_gain(problem: Problem, plan: Plan) -> float:
    """The value of the failures that a plan avoids, less its kilometres and stops."""
    forecast, rules = Forecast(problem, plan.stop_count), problem.rules
    without = forecast.failures()
    forecast.lay(forecast.records(plan))
    avoided = (without - forecast.failures()) * rules.value_per_failure
    return avoided - problem.km(plan) * rules.cost_per_km - plan.stop_count * rules.cost_per_stop


def station_forecast(problem: Problem, plan: Plan, station: int) -> StockBand:
    forecast = Forecast.of(problem, plan)
    steps = np.arange(forecast.first_step, forecast.last_step + 1)
    below = np.cumsum([forecast.stock(station, step) for step in steps.tolist()], axis=1)
    low, median, high = ((below < share).sum(axis=1) for share in BAND)
    return StockBand(steps * STEP_SECONDS, low, median, high)


def risks(problem: Problem, plan: Plan, within_seconds: int) -> tuple[Floats, Floats]:
    """Each station's highest chance of standing empty, and full, between now and then."""
    forecast = Forecast.of(problem, plan)
    last = min(sweeps.step_of(problem.now + within_seconds), forecast.last_step)
    empty, full = np.zeros((2, len(problem.network)))
    _highest_risks(forecast.stations, forecast.stops, forecast.first_step, last, empty, full)
    return empty, full


def _reason(forecast: Forecast, row: int) -> Reason:
    stations, stops = forecast.stations, forecast.stops
    scratch = np.zeros((2, len(stations.scratch)), dtype=np.float32)
    saves, step = _without_stop(stations, stops, row, scratch)
    return Reason(saves, step * STEP_SECONDS if step < forecast.last_step else None)


@kernel
def _without_stop(
    stations: Stations, stops: Stops, stop: int, scratch: Floats
) -> tuple[float, int]:
    """The failures that a stop saves at its station, and the step at which trouble is likely."""
    record = stops.table[stop]
    station, step = record["station"], record["step"]
    sweeps.price_station(stations, stops, stop)
    harm = harm_done(stops.station_offer[stop], stops.truck_offer[stop], abs(record["change"]))

    stock = sweeps.stock_at(stations, stops, station, step)
    untroubled, following = scratch[0, : len(stock)], scratch[1, : len(stock)]
    for level in range(len(stock)):
        untroubled[level] = stock[level]
    limit, troubled = len(stock) - 1 if record["change"] > 0 else 0, 0.0
    while step < stations.visitor.shape[1] - 1:
        troubled += untroubled[limit]
        if troubled > 0.5:
            break
        untroubled[limit] = 0
        step_forward(stations.transitions, station, step, untroubled, following)
        untroubled, following, step = following, untroubled, step + 1
    return -harm, step


@kernel
def _highest_risks(
    stations: Stations, stops: Stops, first: int, last: int, empty: Floats, full: Floats
) -> None:
    for station in range(len(empty)):
        for step in range(first, last + 1):
            stock = sweeps.stock_at(stations, stops, station, step)
            empty[station] = max(empty[station], stock[0])
            full[station] = max(full[station], stock[-1])
