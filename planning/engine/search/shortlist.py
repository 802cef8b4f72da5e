"""Chooses the stations that a window considers."""

from typing import NamedTuple

import numpy as np

from ..stock.chain.cargo import FLAT, TASK_KINDS
from ..stock.chain.layers import ALL
from ..stock.chain.state import NONE
from ..stock.chain.sweeps import chain_of, cost_to_go_at, step_of, stock_at
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import subroutine
from ..support.references import by_reference
from .driving import parking_at
from .state import SearchState
from .stop_costs import StopAt, best_tasks, cost_of_tasks, rivals_of
from .window import Window

PICKUP, DROPOFF = 0, 1
STALE = -1000

MOST_CANDIDATES = 40
NEWCOMERS_A_WAY, NEWCOMERS_WITH_KINDS = 10, 7
# In failures. Each window draws its own weight around this, so that some look further afield.
APPEAL_LOST_A_SECOND = 0.0015
LUCK = 0.3  # how far chance moves a station's benefit and its distance, as a share
# Makes a station that can spare bikes, or take them, appeal a little even if it needs no help.
BIKE_BONUS = 0.01
ESTIMATE_LASTS_STEPS = 6
DEPOT_SHARE = 0.3  # of windows, which consider going for batteries or unloading broken bikes


@by_reference
class Shortlist(NamedTuple):
    """The candidates of one window, and estimates of benefit that last for many."""

    allowed: Bools  # [station], where this team may add stops
    benefit: Floats  # [station, way], roughly the failures that one stop could save
    estimated_at: Ints  # [station], the step for which that was worked out
    newcomer: Ints  # [way, rank]; the last rank catches whatever drops off the list
    appeal: Floats
    candidates: Ints

    @classmethod
    def empty(cls, stations: int) -> "Shortlist":
        return cls(
            allowed=np.zeros(stations, dtype=np.bool_),
            benefit=np.zeros((stations, 2)),
            estimated_at=np.full(stations, STALE),
            newcomer=np.zeros((2, NEWCOMERS_A_WAY + 1), dtype=np.int64),
            appeal=np.zeros((2, NEWCOMERS_A_WAY + 1)),
            candidates=np.zeros(MOST_CANDIDATES, dtype=np.int64),
        )


@subroutine
def draw_up(shortlist: Shortlist, state: SearchState, window: Window) -> int:
    """List the stations of a lifted window, then useful ones nearby. Returns how many."""
    table, count = state.stops.table, np.int64(0)
    stop = table[window.before]["next"]
    while stop != window.after:
        count = _add(shortlist, count, table[stop]["station"])
        stop = table[stop]["next"]

    pick = np.random.randint(count + 1)
    centre = table[window.before]["station"] if pick == count else shortlist.candidates[pick]
    _find_newcomers(shortlist, state, window, int(centre))
    if state.costs.has_upkeep and np.random.random() < DEPOT_SHARE:
        for depot in state.costs.depots:
            count = _add(shortlist, count, depot)
    last = table[window.after]["previous"]
    if table[window.before]["cargo"][FLAT] or table[last]["cargo"][FLAT]:
        for charger in state.costs.nearest_chargers[centre]:
            count = _add(shortlist, count, charger)
    for rank in range(NEWCOMERS_A_WAY if state.stops.layers == 1 else NEWCOMERS_WITH_KINDS):
        for way in (PICKUP, DROPOFF):
            if shortlist.newcomer[way, rank] != NONE:
                count = _add(shortlist, count, shortlist.newcomer[way, rank])
    return int(count)


@subroutine
def _add(shortlist: Shortlist, count: np.int64, station: int) -> np.int64:
    for listed in shortlist.candidates[:count]:
        if listed == station:
            return count
    if count == MOST_CANDIDATES:
        return count
    shortlist.candidates[count] = station
    shortlist.estimated_at[station] = STALE  # its stops may be about to change
    return count + 1


@subroutine
def _find_newcomers(shortlist: Shortlist, state: SearchState, window: Window, centre: int) -> None:
    """Rank the stations within reach by their benefit, less their distance from `centre`."""
    for way in (PICKUP, DROPOFF):
        for rank in range(NEWCOMERS_A_WAY):
            shortlist.newcomer[way, rank], shortlist.appeal[way, rank] = NONE, -np.inf
    table, driving = state.stops.table, state.driving
    before, after, allowed = (
        table[window.before],
        table[window.after],
        driving.allowed[window.truck],
    )
    time_to_drive = after["arrival"] - before["departure"] - parking_at(driving, window.opens)
    step = step_of((window.opens + window.closes) // 2)
    lost_a_second = APPEAL_LOST_A_SECOND * np.exp(np.random.uniform(-1, 1))
    for station in range(len(shortlist.allowed)):
        # The way back stands in for the way on, since rows are much quicker to read than columns.
        way_on = 0 if after["station"] == NONE else driving.seconds[after["station"], station]
        via = driving.seconds[before["station"], station] + way_on
        if not (shortlist.allowed[station] and allowed[station]) or via > time_to_drive:
            continue
        if abs(step - shortlist.estimated_at[station]) > ESTIMATE_LASTS_STEPS:
            _estimate_benefit(shortlist, state, StopAt(window.truck, station, step))
        luck = np.random.uniform(-LUCK, LUCK)
        distance = lost_a_second * driving.seconds[centre, station] * (1 - luck)
        for way in (PICKUP, DROPOFF):
            appeal = shortlist.benefit[station, way] * (1 + luck) - distance
            rank = NEWCOMERS_A_WAY
            while rank > 0 and shortlist.appeal[way, rank - 1] < appeal:
                shortlist.newcomer[way, rank] = shortlist.newcomer[way, rank - 1]
                shortlist.appeal[way, rank] = shortlist.appeal[way, rank - 1]
                rank -= 1
            shortlist.newcomer[way, rank], shortlist.appeal[way, rank] = station, appeal


@subroutine
def _estimate_benefit(shortlist: Shortlist, state: SearchState, at: StopAt) -> None:
    """Estimate what a stop would save each way, if its truck had endless bikes and room."""
    stations, stops, _, costs = state
    upkeep = 0.0
    for kind in range(TASK_KINDS if costs.has_upkeep else 0):
        if costs.has_backlog[kind, at.station]:
            rivals = rivals_of(stations, stops, at, kind, 0)
            upkeep -= cost_of_tasks(costs, at, kind, rivals, best_tasks(costs, at, kind, rivals))
    for layer in range(stops.layers):
        chain = chain_of(stations, layer, at.station)
        stock = stock_at(stations, stops, chain, at.step)
        cost_to_go = cost_to_go_at(stations, stops, chain, at.step)
        for way in (PICKUP, DROPOFF):
            best, benefit, bonus = np.inf, upkeep, BIKE_BONUS
            if layer != ALL:  # a kind is better taken from where it is worth less than elsewhere
                benefit = shortlist.benefit[at.station, way]
                bonus = costs.bike_worth[layer] * (1 if way == PICKUP else -1)
            for distance in range(len(stock)):
                level = distance if way == PICKUP else len(stock) - 1 - distance
                best = min(best - bonus, cost_to_go[level])
                benefit += stock[level] * (cost_to_go[level] - best)
            shortlist.benefit[at.station, way] = benefit
    shortlist.estimated_at[at.station] = at.step
