"""Notes on a version which fines its stops avoid, and which goals it serves or misses."""

from collections.abc import Iterator, Sequence

from planning.engine.model import plan as engine
from planning.engine.objective.goals import missed_goals, serves
from planning.models import Stop
from stations.plurals import counted

from ..loading.day import PlanningDay


def note_fines_and_goals(day: PlanningDay, plan: engine.Plan, rows: Sequence[Stop]) -> None:
    """Note each stop's avoided fine and served goal on its row. `rows` are in the plan's order."""
    for row, stop in zip(rows, plan.stops(), strict=True):
        row.serves_goal = any(serves(stop, goal) for goal in day.problem.goals)
    if day.problem.contract is None:
        return
    from planning.engine.objective.fines import fines_avoided  # loads Numba, which pages do without

    kinds = dict(day.system.contract_rules.values_list("pk", "kind"))
    for row, fine in zip(rows, fines_avoided(day.problem, plan), strict=True):
        if fine:
            row.fine_avoided, row.fine_kind = fine.money, kinds.get(fine.rule, "")


def unmet_goals(day: PlanningDay, plan: engine.Plan) -> Iterator[str]:
    for miss in missed_goals(day.problem, plan):
        goal, time = miss.goal, day.system.units.clock(day.problem.day.moment(miss.at))
        wanted = f"least {goal.least}" if miss.bikes < (goal.least or 0) else f"most {goal.most}"
        yield (
            f"{day.stations[goal.station]} should hold at {wanted} at {time}, "
            f"but about {counted(miss.bikes, 'is', 'are')} expected: {miss.obstacle}."
        )
