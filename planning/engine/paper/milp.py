"""Table 2, SolveDRRP: the whole problem as one mixed-integer programme."""

from typing import NamedTuple

import numpy as np

from ..model.paper_options import Form
from ..model.plan import Iteration
from ..solvers.model import Model, ModelBuilder
from ..solvers.session import InfeasibleError, OutOfTimeError, Result
from ..support.arrays import Floats, Ints
from .constraints import (
    Redeployment,
    Routing,
    add_redeployment,
    add_routing,
    move_bikes_only_where_present,
)
from .context import GAP_CLOSED, LIMIT_REACHED, Answer, Context, gap_note
from .decisions import ON_THE_ROAD, Decisions, last_and_next_places, presence
from .horizon import Horizon
from .instance import Instance
from .memory import milp_bytes, require_memory
from .redeploy import PrimalLp
from .reroute import Rerouter

# A first solution by re-routing takes this many passes, or this share of the time.
START_PASSES = 8
START_SHARE = 0.5
# Only a clock can stop a solver within its first node, which in a larger model takes minutes.
MOST_VARIABLES_FOR_COUNTED_WORK = 10_000


class Solved(NamedTuple):
    decisions: Decisions
    profit: float
    bound: float
    idle_profit: float
    ending: str


def milp(horizon: Horizon, context: Context) -> Answer:
    instance, form = horizon.instance, context.options.form
    require_memory("milp", milp_bytes(instance, form), instance, form)
    decisions, profit, bound, idle_profit, ending = solve_drrp(instance, context)
    history = (Iteration(1, context.watch.elapsed, profit, bound),)
    notes = (ending, gap_note(profit, bound, idle_profit))
    return Answer(decisions.visits(), profit, bound, history, notes)


def build_drrp(instance: Instance, form: Form) -> tuple[Model, Redeployment, Routing]:
    model = ModelBuilder()
    redeployment = add_redeployment(model, instance, form, instance.visit_limits, whole_bikes=True)
    routing = add_routing(model, instance)
    move_bikes_only_where_present(model, redeployment, routing)
    return model.build(), redeployment, routing


def solve_drrp(instance: Instance, run: Context) -> Solved:
    model, redeployment, routing = build_drrp(instance, run.options.form)
    session, watch = run.solver.load(model), run.watch
    first, start = _first_solution(instance, run, routing)
    nodes = run.most_nodes
    is_too_large = nodes is not None and len(model.lower) > MOST_VARIABLES_FOR_COUNTED_WORK
    if start is None or watch.is_up() or is_too_large:
        return first
    run.report(f"Solving a model of {len(model.lower):,} variables")
    gap = run.options.gap * (first.profit - first.idle_profit)
    try:
        result = session.solve(
            watch.remaining, start=start, gap=gap, interrupt=watch.is_up, nodes=nodes
        )
    except OutOfTimeError:
        return first
    return first._replace(
        decisions=_schedule(result, redeployment, routing),
        profit=result.objective,
        bound=min(result.bound, first.bound),
        ending=GAP_CLOSED if result.optimal else LIMIT_REACHED,
    )


def _first_solution(
    instance: Instance, context: Context, routing: Routing
) -> tuple[Solved, Floats | None]:
    """A plan by re-routing and, if there is time, the value of every variable in it."""
    form, watch = context.options.form, context.watch
    rerouter, primal = Rerouter(instance, context.seed), PrimalLp(instance, form, context.solver)
    rerouter.sweep(context.part(START_SHARE).watch, START_PASSES)
    if not rerouter.has_begun:
        raise context.nothing_found()
    decisions, _, profit = rerouter.best
    first = Solved(decisions, profit, instance.full_revenue, rerouter.idle.profit, LIMIT_REACHED)
    try:
        flows = idle = primal.value(rerouter.idle.decisions, watch.remaining)
        try:
            flows = primal.value(decisions, watch.remaining)
        except InfeasibleError:  # it counts on a return that the exact form turns away
            decisions = rerouter.idle.decisions
    except OutOfTimeError:
        if form is Form.EXACT:
            raise
        return first, None
    first = first._replace(decisions=decisions, profit=flows.objective, idle_profit=idle.objective)
    return first, np.concatenate([flows.values, _routing_values(decisions.places, routing)])


def _routing_values(places: Ints, at: Routing) -> Floats:
    """The values of z and Z, which follow the redeployment's variables in the model."""
    step, carrier, here, there = at.leg
    onward = last_and_next_places(places)[1]
    drives = (places[step, carrier] == here) & (onward[step + 1, carrier] == there)
    return np.concatenate([drives, presence(places, at.present.shape[2]).ravel()], dtype=float)


def _schedule(result: Result, at: Redeployment, routing: Routing) -> Decisions:
    present = result.values[routing.present] > 0.5
    places = np.where(present.any(axis=2), present.argmax(axis=2), ON_THE_ROAD)
    return Decisions.from_loads(places, result.values[at.load])
