"""Section 6: group the stations, route between groups by LDD, then retrieve station visits."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stations.plurals import counted

from ..model.paper_options import Form, Retrieval
from ..solvers.session import OutOfTimeError
from ..support.arrays import Ints
from .abstraction import abstract_instance, touring_groups, with_losses_revealed, within_groups
from .context import Answer, Context
from .decisions import Decisions, Visits
from .evaluation import plan_profit
from .groups import group_stations
from .horizon import Horizon
from .instance import Instance, totals
from .ldd import Decomposition
from .memory import ldd_bytes, lp_bytes, milp_bytes, require_memory
from .milp import solve_drrp
from .reroute import Rerouter
from .tours import polished, station_redeploy

ABSTRACT_SHARE = 0.3  # of the time
# The abstract problem is only a likeness of the real one: its last fractions are not worth having.
ABSTRACT_PATIENCE = 1
REVISIONS = 3


class Retrieved(NamedTuple):
    profit: float
    visits: Visits
    group_places: Ints


def clustered(horizon: Horizon, context: Context) -> Answer:
    """Plan by groups. The history given is the abstract problem's, and bounds nothing real."""
    instance, options = horizon.instance, context.options
    group = group_stations(horizon.problem.network, instance, options, context.seed)
    abstract = abstract_instance(instance, group)
    stage = context.part(ABSTRACT_SHARE)
    if not options.plain_groups:
        abstract = with_losses_revealed(abstract, instance, group, Visits.none())
        # The losses are those of proportional flows, and only that form can bear them all.
        stage = replace(stage, options=replace(options, form=Form.PROPORTIONAL))
    require_memory("clustered", ldd_bytes(abstract, stage.options.form), instance, options.form)
    solved = Decomposition(abstract, stage).solve(ABSTRACT_PATIENCE)

    best = _retrieve(horizon, group, solved.decisions.places, context)
    if options.retrieval is Retrieval.TOURS and not options.plain_groups:
        best = _revised(horizon, abstract, group, best, context)
    note = f"The {len(group)} stations were planned as {counted(abstract.shape[2], 'group')}."
    return Answer(best.visits, best.profit, None, tuple(solved.history), (note,))


def _retrieve(horizon: Horizon, group: Ints, group_places: Ints, context: Context) -> Retrieved:
    context.report("Retrieving the visits to stations")
    form = context.options.form
    if context.options.retrieval is Retrieval.TOURS:
        confined = touring_groups(horizon.instance, group, group_places)
        require_memory("clustered", lp_bytes(confined, form), confined, form)
        visits = polished(confined, station_redeploy(horizon, confined, context), context)
    else:
        # Table 6, RetrieveDRRP, is Table 2 under constraint (14).
        confined = within_groups(horizon.instance, group, group_places)
        require_memory("clustered", milp_bytes(confined, form), confined, form)
        visits = solve_drrp(confined, context).decisions.visits()
    return Retrieved(plan_profit(horizon, horizon.plan(visits)), visits, group_places)


def _revised(
    horizon: Horizon, abstract: Instance, group: Ints, best: Retrieved, context: Context
) -> Retrieved:
    """Show the abstract problem what the stations still lose, and route between groups again."""
    with suppress(OutOfTimeError):
        for revision in range(REVISIONS):
            if context.watch.is_up():
                break
            visits = best.visits
            abstract = with_losses_revealed(abstract, horizon.instance, group, visits)
            moves = totals(abstract.shape[:2], visits.step, visits.carrier, visits.move)
            start = Decisions(best.group_places, moves.astype(np.int64))
            rerouter = Rerouter(abstract, context.seed + revision, start)
            rerouter.sweep(context.part(ABSTRACT_SHARE).watch)
            revised = _retrieve(horizon, group, rerouter.best.decisions.places, context)
            if revised.profit <= best.profit:
                break
            best = revised
    return best
