"""Improves a primal solution by re-routing one carrier at a time against the primal's duals.

The routes of Table 4 chase prices that ignore what a carrier has on board, so by themselves they
soon stop giving better primal solutions.
"""

import numpy as np

from ..model.budget import Stopwatch
from ..support.arrays import Ints
from .decisions import ON_THE_ROAD, Decisions, free_places
from .fluid import Played, play_schedule
from .instance import Instance, longest_legs, totals
from .routing import idle_routing
from .window import ANY_LOAD, StepWindow, StockAhead, route_window, stock_ahead

WINDOW_STEPS = (2, 10)
STATIONS_CONSIDERED = 24
CELLS_A_WINDOW = 6
FEWEST_WINDOWS = 20
NOISE = 0.25
# A change that loses about this many fares is sometimes taken, to get out of local optima.
TEMPERATURE = 0.1


class Rerouter:
    def __init__(self, instance: Instance, seed: int, start: Decisions | None = None) -> None:
        self._instance = instance
        self._random = np.random.default_rng(seed)
        self._longest = longest_legs(instance.carriers.on_duty)
        self._fare = instance.mean_fare
        self.has_begun = False
        places = idle_routing(instance)
        self.idle = play_schedule(instance, Decisions(places, moves=np.zeros_like(places[:-1])))
        self.best = self._current = self.idle if start is None else play_schedule(instance, start)

    def offer(self, decisions: Decisions) -> None:
        """Go on from these decisions if they are the best so far."""
        played = play_schedule(self._instance, decisions)
        if played.profit > self.best.profit + 1e-9:
            self.best = self._current = played

    def sweep(self, watch: Stopwatch, passes: int = 1) -> None:
        """Re-route windows at random; the more stations and steps, the more make up a pass."""
        working = np.argwhere(self._instance.carriers.on_duty)
        steps, _, stations = self._instance.shape
        windows = passes * max(steps * stations // CELLS_A_WINDOW, FEWEST_WINDOWS)
        self.has_begun |= not watch.is_up()
        for step, carrier in self._random.choice(working, windows * bool(len(working))).tolist():
            if watch.is_up():
                return
            tried = self.rerouted(step, carrier)
            slack = TEMPERATURE * self._fare * self._random.exponential()
            if tried is not None and tried.profit > self._current.profit - slack:
                self._current = tried
                if tried.profit > self.best.profit + 1e-9:
                    self.best = tried

    def rerouted(self, step: int, carrier: int) -> Played | None:
        """Re-route a carrier around a step, half the time with a second so that they can swap."""
        decisions = self._current.decisions.copy()
        loads = decisions.loads(self._instance)
        partner = int(self._random.integers(loads.shape[1]))
        carriers = {carrier, partner if self._random.random() < 0.5 else carrier}
        length = int(self._random.integers(*WINDOW_STEPS))
        spans = {v: _span(decisions.moves[:, v], step - length // 2, length) for v in carriers}
        for v, (first, last) in spans.items():
            decisions.moves[first:last, v] = 0
        for v in sorted(carriers, key=lambda v: v != carrier):
            first, last = spans[v]
            ahead = self._stock_ahead(decisions)
            window = self._window(decisions, ahead, v, first, last, loads[:, v])
            route = route_window(self._instance, ahead, window)
            if route is None:
                return None
            decisions.places[first : last + 1, v], decisions.moves[first:last, v] = route
        return play_schedule(self._instance, decisions)

    def _stock_ahead(self, decisions: Decisions) -> StockAhead:
        returns, visits = self._current.flow.returns, decisions.visits()
        taken = totals(returns.shape, visits.step, visits.station, visits.move)
        return stock_ahead(self._instance.stations, returns - taken)

    def _window(
        self,
        decisions: Decisions,
        ahead: StockAhead,
        carrier: int,
        first: int,
        last: int,
        loads: Ints,
    ) -> StepWindow:
        path = decisions.places[first : last + 1, carrier]
        stations = self._promising(ahead, path, carrier, first, last)
        free = free_places(self._instance, decisions.places, carrier)[first : last + 1, stations]
        free[0] = stations == path[0]
        open_ended = last == len(decisions.moves)
        if not open_ended:
            free[-1] = stations == path[-1]
        noise = self._random.lognormal(0, NOISE * self._random.random(), len(stations))
        return StepWindow(
            first,
            carrier,
            stations,
            np.ascontiguousarray(free),
            self._longest[first:last, carrier].copy(),
            int(loads[first]),
            ANY_LOAD if open_ended else int(loads[last]),
            self._fare * noise,
            self._instance.overflow_cost * noise,
        )

    def _promising(
        self, ahead: StockAhead, path: Ints, carrier: int, first: int, last: int
    ) -> Ints:
        """The route's own stations, some that are in need, and some that are on the way."""
        allowed = self._instance.carriers.may_be_at[first : last + 1, carrier]
        pool = np.flatnonzero(allowed[1:-1].any(axis=0))
        path = path[path != ON_THE_ROAD]
        if len(pool) > STATIONS_CONSIDERED:
            level, needed, tolerated = (
                part[first:last, pool] for part in (ahead.level, ahead.needed, ahead.tolerated)
            )
            need = np.maximum(needed - level, level - tolerated).max(axis=0).clip(0)
            detour = self._instance.roads.cost[path[:, None], pool].min(axis=0)
            luck = self._random.random((2, len(pool)))
            in_need = np.argsort(detour - self._fare * need * luck[0])[: STATIONS_CONSIDERED // 2]
            near = np.argsort(detour * luck[1])[: STATIONS_CONSIDERED // 2]
            pool = pool[np.concatenate([in_need, near])]
        return np.union1d(pool, path)


def _span(moves: Ints, first: int, length: int) -> tuple[int, int]:
    """The window widened to the nearest visits, since only those tie the carrier to a place."""
    working = np.flatnonzero(moves)
    before, after = working[working <= first], working[working >= first + length]
    return int(before.max(initial=0)), int(after.min(initial=len(moves)))
