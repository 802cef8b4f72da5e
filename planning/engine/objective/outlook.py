"""What to expect of a plan, whichever method made it."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.plan import Plan, Stop
from ..model.problem import Problem
from ..stock.chain import sweeps
from ..stock.chain.chains import Chains
from ..stock.chain.layers import ALL, CLASSIC, ELECTRIC
from ..stock.chain.passes import cost_at_station
from ..stock.chain.state import Stations, Stops
from ..stock.chain.transitions import STEP_SECONDS, step_forward
from ..support.arrays import Floats
from ..support.compiled import kernel
from .neighbours import next_door
from .pools import Pools
from .valuation import with_tomorrow


@dataclass(frozen=True)
class Reason:
    """What would happen at a stop's station without it."""

    saves: float  # failures; near zero or below for a stop that only fetches or sheds bikes
    # By when, left alone, it has more likely than not been full, or empty of what the stop brings.
    trouble_at: int | None


@dataclass(frozen=True)
class Outlook:
    failures: float
    failures_without: float
    reasons: tuple[tuple[Reason, ...], ...]  # like the plan's routes


def assess(problem: Problem, plan: Plan) -> Outlook:
    chains = Chains(with_tomorrow(problem), plan.stop_count)
    without = chains.failures()
    chains.lay(chains.records(plan))
    rows = iter(range(chains.sentinels, chains.sentinels + plan.stop_count))
    reasons = tuple(tuple(_reason(chains, next(rows)) for _ in route) for route in plan.routes)
    outlook = Outlook(chains.failures(), without, reasons)
    if not (clusters := next_door(problem)):
        return outlook
    as_expected = replace(problem, parameters=problem.parameters._replace(busy_day=1.0))
    return _with_pools(outlook, Pools(as_expected, clusters), plan, chains.layers > 1)


def _with_pools(outlook: Outlook, pools: Pools, plan: Plan, kinds_matter: bool) -> Outlook:
    """The outlook without the riders who are served next door, and with each pool's failures."""
    stops = [stop for stop in plan.stops() if stop.station in pools.row_of]
    served, saves = pools.served_next_door(stops), dict(zip(stops, pools.saves(stops), strict=True))

    def pooled(stop: Stop, reason: Reason) -> Reason:
        if stop not in saves:
            return reason
        # A pool knows nothing of kinds, and a stop may be there only for their sake.
        return replace(
            reason, saves=max(saves[stop], reason.saves) if kinds_matter else saves[stop]
        )

    return Outlook(
        max(outlook.failures - served, 0),
        max(outlook.failures_without - pools.served_next_door(()), 0),
        tuple(tuple(map(pooled, *each)) for each in zip(plan.routes, outlook.reasons, strict=True)),
    )


def _reason(chains: Chains, row: int) -> Reason:
    stations, stops = chains.stations, chains.stops
    scratch = np.zeros_like(stations.scratch)
    saves, step = _without_stop(stations, stops, row, scratch)
    return Reason(saves, step * STEP_SECONDS if step < chains.last_step else None)


@kernel
def _without_stop(
    stations: Stations, stops: Stops, stop: int, scratch: Floats
) -> tuple[float, int]:
    """The failures that a stop saves at its station, and the step at which trouble is likely."""
    record = stops.table[stop]
    station, step = record["station"], record["step"]
    marginal_cost = cost_at_station(stations, stops, stop)

    layer = ALL
    if record["names_kinds"] and record["change"] < 0:
        layer = CLASSIC if not record["electric"] else layer
        layer = ELECTRIC if record["electric"] == record["change"] else layer
    chain = sweeps.chain_of(stations, layer, station)
    stock = sweeps.stock_at(stations, stops, chain, step)
    untroubled, following = scratch[0, : len(stock)], scratch[1, : len(stock)]
    for level in range(len(stock)):
        untroubled[level] = stock[level]
    limit, troubled = len(stock) - 1 if record["change"] > 0 else 0, 0.0
    while step < stations.visitor.shape[1] - 1:
        troubled += untroubled[limit]
        if troubled > 0.5:
            break
        untroubled[limit] = 0
        step_forward(stations.transitions, chain, step, untroubled, following)
        untroubled, following, step = following, untroubled, step + 1
    return -marginal_cost, step
