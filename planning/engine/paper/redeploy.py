"""The two LPs of Algorithm 1. Each keeps its basis from one iteration to the next."""

from dataclasses import replace

import numpy as np

from ..model.paper_options import Form
from ..solvers.model import ModelBuilder
from ..solvers.session import Result
from ..solvers.solver import Solver
from ..support.arrays import Floats, Ints
from .constraints import add_redeployment
from .decisions import Decisions, presence, travel_cost
from .instance import HANDLING_COST, Instance


class RedeploySlave:
    def __init__(self, instance: Instance, form: Form, solver: Solver) -> None:
        model = ModelBuilder()
        self._limits = instance.visit_limits
        self._at = at = add_redeployment(model, instance, form, self._limits)
        # [t, v] the bikes handled, counted in full visits. Only `starting_prices` limits them.
        self._effort = model.variables(instance.carriers.on_duty.shape)
        self._effort_rows = model.constraints(self._effort.shape, upper=0)
        model.add(self._effort_rows, self._effort, -1)
        model.add(self._effort_rows[at.visit[:2]], at.moves, 1 / at.limit)
        self._session = solver.load(model.build())

    def starting_prices(self, seconds: float) -> Floats:
        """The duals of allowing each carrier one visit's work a step, spread over any stations."""
        self._session.set_bounds(self._effort, 0, 1)
        duals = self._session.solve(seconds).duals
        self._session.set_bounds(self._effort, 0, np.inf)
        return duals[self._effort_rows, None].clip(0) / np.maximum(self._limits, 1)

    def solve_redeploy(self, prices: Floats, seconds: float) -> tuple[float, Floats]:
        """Table 3: the best revenue if bikes can be moved anywhere at `prices[t, v, s]`.

        Returns it with the bikes handled, y+ and y- together, in the shape of the prices.
        """
        at = self._at
        self._session.set_objective(at.moves, -HANDLING_COST - prices[at.visit])
        result = self._session.solve(seconds)
        handled = np.zeros_like(prices)
        handled[at.visit] = result.values[at.moves].sum(axis=0)
        return result.objective, handled


class PrimalLp:
    def __init__(self, instance: Instance, form: Form, solver: Solver) -> None:
        model = ModelBuilder()
        self._instance = instance
        self._at = add_redeployment(model, instance, form, instance.visit_limits)
        self._session = solver.load(model.build())

    def extract_primal(self, places: Ints, seconds: float) -> Decisions:
        """Table 5: the best moves along these routes, rounded to whole bikes."""
        result = self._solve(places, 0, self._instance.visit_limits, seconds)
        return Decisions.from_loads(places, result.values[self._at.load])

    def value(self, decisions: Decisions, seconds: float) -> Result:
        """The best flows with the routes and the moves both fixed; its objective is (1)."""
        moves = np.array([decisions.moves, -decisions.moves]).clip(0)[..., None]
        result = self._solve(decisions.places, moves, moves, seconds)
        travel = travel_cost(self._instance, decisions.places)
        return replace(result, objective=result.objective - travel)

    def _solve(self, places: Ints, fewest: Ints | int, most: Ints, seconds: float) -> Result:
        """Constraint (13), as bounds on y+ and y-."""
        present = presence(places[:-1], self._instance.shape[2])
        t, v, s = self._at.visit
        lower, upper = ((present * bound)[..., t, v, s] for bound in (fewest, most))
        self._session.set_bounds(self._at.moves, lower, upper)
        return self._session.solve(seconds)
