"""Algorithm 1, SolveLDD: Lagrangian dual decomposition over constraint (7)."""

from contextlib import suppress
from itertools import count

import numpy as np

from ..model.paper_options import Form
from ..model.plan import Iteration
from ..solvers.session import InfeasibleError, OutOfTimeError
from ..support.arrays import Floats
from .context import GAP_CLOSED, GAP_STALLED, LIMIT_REACHED, Answer, Context, gap_note
from .decisions import Decisions, presence
from .horizon import Horizon
from .instance import Instance
from .memory import ldd_bytes, require_memory
from .redeploy import PrimalLp, RedeploySlave
from .reroute import Rerouter
from .routing import feasible_routing, solve_routing

# It has converged once this many iterations have narrowed the gap by under this share of the gain.
PATIENCE = 30
STALL = 0.001
# Polyak's step aims at the primal value, which the dual cannot come near: take a share of it.
FIRST_STEP_SHARE = 0.05
STEP_GROWTH, STEP_DECAY = 1.2, 0.7
MOMENTUM = 0.7


def ldd(horizon: Horizon, context: Context) -> Answer:
    instance, form = horizon.instance, context.options.form
    require_memory("ldd", ldd_bytes(instance, form), instance, form)
    solved = Decomposition(instance, context).solve()
    note = gap_note(solved.profit, solved.bound, solved.idle_profit)
    visits, history = solved.decisions.visits(), tuple(solved.history)
    return Answer(visits, solved.profit, solved.bound, history, (solved.ending, note))


class Decomposition:
    """The master problem. At any moment `decisions` are feasible, and `bound` is valid."""

    def __init__(self, instance: Instance, run: Context) -> None:
        self._instance, self._context = instance, run
        self._slave = RedeploySlave(instance, run.options.form, run.solver)
        self._primal = PrimalLp(instance, run.options.form, run.solver)
        self._rerouter = Rerouter(instance, run.seed)
        self._prices: Floats = np.zeros(instance.shape)  # alpha
        self._direction: Floats = np.zeros(instance.shape)
        self._step_share = FIRST_STEP_SHARE
        self._dual = np.inf
        self.decisions = self._rerouter.idle.decisions
        self.profit = self.idle_profit = self._rerouter.idle.profit
        self.bound = instance.full_revenue
        self.history: list[Iteration] = []
        self.ending = LIMIT_REACHED

    def solve(self, patience: int = PATIENCE) -> "Decomposition":
        watch = self._context.watch
        with suppress(OutOfTimeError):
            if self._context.options.form is Form.EXACT:
                self.profit = self.idle_profit = self._exact_profit(self.decisions)
            for number in count(1):
                self._rerouter.sweep(watch)
                self._keep_best()
                if watch.is_up():
                    break
                self._iterate()
                self._record(number)
                is_spent = watch.is_up(number) or number >= self._context.most_iterations
                if self._has_converged(patience) or is_spent:
                    return self
        if not self._rerouter.has_begun:
            raise self._context.nothing_found()
        self._record(len(self.history) + 1)
        return self

    def _iterate(self) -> None:
        """The body of Algorithm 1's loop."""
        instance, watch = self._instance, self._context.watch
        limits = instance.visit_limits
        if not self.history:
            self._prices = self._slave.starting_prices(watch.remaining)
        revenue, handled = self._slave.solve_redeploy(self._prices, watch.remaining)
        prizes = self._prices * limits
        collected, places = solve_routing(instance, prizes)
        dual = revenue + collected
        self._update_prices(handled - limits * presence(places[:-1], limits.shape[2]), dual)
        self.bound = min(self.bound, dual)
        if watch.is_up():
            return
        routes = feasible_routing(instance, prizes, self.decisions.places)
        self._rerouter.offer(self._primal.extract_primal(routes, watch.remaining))
        self._keep_best()

    def _update_prices(self, violation: Floats, dual: float) -> None:
        """Update the prices by (12), with Polyak's step along a running mean of subgradients."""
        self._step_share *= STEP_GROWTH if dual < self._dual else STEP_DECAY
        self._dual = dual
        self._direction = MOMENTUM * self._direction + (1 - MOMENTUM) * violation
        direction = np.where(self._prices > 0, self._direction, self._direction.clip(0))
        if length := float(np.square(direction).sum()):
            step = self._step_share * max(min(dual, self.bound) - self.profit, 0.0) / length
            self._prices = (self._prices + step * direction).clip(0)

    def _keep_best(self) -> None:
        decisions, _, profit = self._rerouter.best
        if decisions is self.decisions:
            return
        if self._context.options.form is Form.EXACT:
            try:
                profit = self._exact_profit(decisions)
            except InfeasibleError:  # it counts on a return that the exact form turns away
                return
        if profit > self.profit:
            self.decisions, self.profit = decisions, profit

    def _exact_profit(self, decisions: Decisions) -> float:
        return self._primal.value(decisions, self._context.watch.remaining).objective

    def _record(self, number: int) -> None:
        self.history.append(Iteration(number, self._context.watch.elapsed, self.profit, self.bound))
        message = f"Iteration {number}: profit {self.profit:,.2f}, bound {self.bound:,.2f}"
        self._context.report(message, number)

    def _has_converged(self, patience: int) -> bool:
        gain, gap = self.profit - self.idle_profit, self.bound - self.profit
        if gap <= self._context.options.gap * gain + 1e-6:
            self.ending = GAP_CLOSED
            return True
        if len(self.history) <= patience:
            return False
        before = self.history[-1 - patience]
        narrowed = (before.bound or 0.0) - before.primal - gap
        if narrowed > STALL * gain + 1e-6:
            return False
        self.ending = GAP_STALLED
        return True
