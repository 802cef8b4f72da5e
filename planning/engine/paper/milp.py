"""Table 2, SolveDRRP: the whole problem as one mixed-integer programme."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..plan import Iteration
from ..solvers import Model, ModelBuilder, OutOfTimeError, Result, Start
from .constraints import (
    Redeployment,
    Routing,
    add_redeployment,
    add_routing,
    move_bikes_only_where_present,
)
from .horizon import Horizon
from .instance import Instance
from .memory import milp_bytes, require_memory
from .options import Form
from .redeploy import PrimalLp
from .reroute import Rerouter
from .run import GAP_CLOSED, LIMIT_REACHED, Answer, Run, gap_note
from .schedule import ON_THE_ROAD, Schedule, presence

# A first solution by re-routing takes this many passes, or this share of the time.
START_PASSES = 8
START_SHARE = 0.5


class Solved(NamedTuple):
    schedule: Schedule
    profit: float
    bound: float
    idle_profit: float
    ending: str


def milp(horizon: Horizon, run: Run) -> Answer:
    instance, form = horizon.instance, run.options.form
    require_memory("milp", milp_bytes(instance, form), instance, form)
    schedule, profit, bound, idle_profit, ending = solve_drrp(instance, run)
    history = (Iteration(1, run.watch.elapsed, profit, bound),)
    notes = (ending, gap_note(profit, bound, idle_profit))
    return Answer(schedule.visits(), profit, bound, history, notes)


def build_drrp(instance: Instance, form: Form) -> tuple[Model, Redeployment, Routing]:
    model = ModelBuilder()
    redeployment = add_redeployment(model, instance, form, instance.visit_limits, whole_bikes=True)
    routing = add_routing(model, instance)
    move_bikes_only_where_present(model, redeployment, routing)
    return model.build(), redeployment, routing


def solve_drrp(instance: Instance, run: Run) -> Solved:
    form, watch = run.options.form, run.watch
    model, redeployment, routing = build_drrp(instance, form)
    session = run.solver.load(model)
    rerouter = Rerouter(instance, run.seed)
    rerouter.sweep(run.part(START_SHARE).watch, START_PASSES)
    first, idle_profit = rerouter.best, rerouter.idle.profit
    gap = run.options.gap * (first.profit - idle_profit)
    run.report(f"Solving a model of {len(model.lower):,} variables")

    result = None
    with suppress(OutOfTimeError):
        if form is Form.EXACT:
            primal = PrimalLp(instance, form, run.solver)
            idle_profit = primal.profit(rerouter.idle.schedule, watch.remaining)
        if not watch.is_up():
            start = _start(instance, first.schedule, redeployment, routing)
            stop = watch.budget.should_stop
            result = session.solve(watch.remaining, start=start, gap=gap, interrupt=stop)

    if result is not None:
        bound = min(result.bound, instance.full_revenue)
        ending = GAP_CLOSED if result.optimal else LIMIT_REACHED
        schedule = _schedule(result, redeployment, routing)
        return Solved(schedule, result.objective, bound, idle_profit, ending)
    if form is Form.EXACT or not rerouter.has_begun:
        raise run.nothing_found()
    ending = "The solver had no time to improve on its starting plan."
    return Solved(first.schedule, first.profit, instance.full_revenue, idle_profit, ending)


def _start(instance: Instance, schedule: Schedule, at: Redeployment, routing: Routing) -> Start:
    present = presence(schedule.places, instance.shape[2])
    columns = np.concatenate([routing.present.ravel(), at.load.ravel()])
    values = np.concatenate([present.ravel(), schedule.loads(instance).ravel()])
    return Start(columns, values.astype(float))


def _schedule(result: Result, at: Redeployment, routing: Routing) -> Schedule:
    present = result.values[routing.present] > 0.5
    places = np.where(present.any(axis=2), present.argmax(axis=2), ON_THE_ROAD)
    return Schedule.from_loads(places, result.values[at.load])
