"""What each part of `search` and of replanning contributes: the cut with that part taken away.

    python -m benchmarks.parts [--case hubway-2012]

It replays the last two weeks of a case's history. Budgets are in iterations, so the figures
do not depend on the machine's speed.
"""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from unittest.mock import patch

from planning.engine.learning.demand.pooling import Pooling
from planning.engine.methods import solve
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Plan
from planning.engine.model.problem import Problem
from planning.engine.simulation.replay import play_day
from planning.engine.simulation.scoring import Score

from .cases import CASES, Case, load_case
from .search import replayed

NIGHT, REPLAN = Budget(iterations=3000), Budget(iterations=200)


def two_weeks(case: Case, pooling: Pooling | None = None) -> list[Problem]:
    return [case.problem(date, pooling) for back in (1, 2) for date in case.tuning_days(back)]


def at_night(problem: Problem) -> Plan:
    return solve(problem, "search", NIGHT).plan


def without_targets(problem: Problem) -> Plan:
    routes = at_night(problem).routes
    return Plan(tuple(tuple(replace(stop, target=None) for stop in route) for route in routes))


def report(
    label: str, case: Case, days: Iterable[Problem], planner: Callable[[Problem], Plan] = at_night
) -> None:
    score = Score.total(replayed(day, case.history, planner(day)) for day in days)
    print(f"{label:<52} {score.cut_percent:>5.1f}% {f'${score.gain:,.0f}':>8}", flush=True)


def varied(days: list[Problem], **changes: float) -> list[Problem]:
    return [replace(day, parameters=day.parameters._replace(**changes)) for day in days]


def nights(case: Case, days: list[Problem]) -> None:
    report("Planned the night before", case, days)
    report("  with drivers ignoring the targets", case, days, without_targets)
    report("  with pooled means in place of the forecast", case, two_weeks(case, Pooling.LIKE_DAYS))
    report("  planned for the mean day, not a busy one", case, varied(days, busy_day=1))


def replans(case: Case, days: list[Problem]) -> None:
    def replanned(problem: Problem) -> Plan:
        return play_day(problem, case.history, "search", REPLAN, replan_every=1800).plan

    report("Replanned every 30 minutes", case, days, replanned)
    with patch("planning.engine.simulation.replay.adjust_to_day", lambda demand, so_far: demand):
        report("  with the morning's rates, and no bikes on the road", case, days, replanned)
    with patch("planning.engine.live.replanning.solve", lambda *arguments: solve(*arguments[:3])):
        report("  starting each replan from nothing", case, days, replanned)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES, default=CASES[0])
    case = load_case(parser.parse_args().case)
    days = two_weeks(case)
    nights(case, days)
    replans(case, days)


if __name__ == "__main__":
    main()
