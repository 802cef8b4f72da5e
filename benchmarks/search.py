"""What `search` makes of cores, the cost of a stop, upkeep and kinds, and a very large city.

    python -m benchmarks.search cores|stops|scale|jobs

The first two replay the week before a case's replay week in the simulator, so that choices
made from them are not tuned to the figures that are reported. The rest use generated cities.
"""

import argparse
import datetime as dt
import resource
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any

from planning.engine.methods import solve
from planning.engine.methods.auto import compile_kernels
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Plan
from planning.engine.model.problem import Problem
from planning.engine.model.trips import Trips
from planning.engine.simulation.city import generate_city
from planning.engine.simulation.scoring import Score
from planning.engine.simulation.simulator import simulate
from planning.engine.support.background import usable_cores

from .cases import CASES, load_case

ROW = "{:<28} {:>8} {:>9} {:>7} {:>9} {:>9} {:>7} {:>7}"
Day = tuple[Problem, Trips]


def replayed(problem: Problem, trips: Trips, plan: Plan) -> Score:
    return Score.of(problem, plan, simulate(problem, trips, plan), simulate(problem, trips))


def report(label: str, days: Iterable[Day], budget: Budget, method: str = "search") -> None:
    """Gains are the referee's, without the cost of stops. `Expected` is the model's objective."""
    solved = [(problem, trips, solve(problem, method, budget)) for problem, trips in days]
    score = Score.total(replayed(problem, trips, answer.plan) for problem, trips, answer in solved)
    ends = [answer.history[-1] for _, _, answer in solved if answer.history]
    row = ROW.format(
        label,
        f"{sum(answer.seconds for _, _, answer in solved):.2f}",
        f"{sum(end.number for end in ends):,}",
        f"{score.cut_percent:.1f}%",
        f"${score.gain:,.0f}",
        f"${sum(end.primal for end in ends):,.0f}",
        score.stops,
        round(score.km),
    )
    print(row, flush=True)


def tuning_week(name: str) -> list[Day]:
    case = load_case(name)
    return [(case.problem(date), case.history) for date in case.tuning_days()]


def against_cores(name: str) -> None:
    days = tuning_week(name)
    for seconds, threads in product((3, 10), sorted({1, 2, usable_cores()})):
        report(f"{seconds} s, {threads} core(s)", days, Budget(seconds, threads=threads))


def against_stop_cost(name: str) -> None:
    days = tuning_week(name)
    for cost in (0, 0.1, 0.25, 0.5, 1, 2):
        priced = [(replace(p, rules=replace(p.rules, cost_per_stop=cost)), t) for p, t in days]
        report(f"${cost:.2f} a stop", priced, Budget(1))


def at_scale(scale: int, cities: int) -> None:
    """Trucks, trips and iterations all grow in proportion to the stations."""
    date, label = dt.date(2025, 6, 11), f"{cities} of {220 * scale} stations"
    generated = (
        generate_city(220 * scale, 4 * scale, 15_000 * scale, seed=seed) for seed in range(cities)
    )
    days = [(city.problem(date), city.trips(date)) for city in generated]
    report(f"{label}, greedy", days, Budget(), "greedy")
    for iterations in (1000, 3000, 10_000, 30_000):
        report(label, days, Budget(iterations=iterations * scale))


def against_size(_: str) -> None:
    """One small city's result varies too much to compare with, so there are several."""
    at_scale(1, cities=8)
    at_scale(10, cities=1)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def against_jobs(_: str) -> None:
    """One generated city whose crews only move bikes, and then have more and more to mind."""
    date = dt.date(2025, 6, 11)
    upkeep: dict[str, Any] = {"electric_share": 0.25, "depots": 1}
    cities = {
        "Moving bikes": {},
        "And upkeep": upkeep,
        "And two kinds, and charging": upkeep | {"electric_rides": 0.3, "chargers": 15},
    }
    for label, options in cities.items():
        city = generate_city(300, 5, 7000, **options)
        report(label, [(city.problem(date), city.trips(date))], Budget(iterations=10_000))


STUDIES = {
    "cores": against_cores,
    "stops": against_stop_cost,
    "scale": against_size,
    "jobs": against_jobs,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--case", choices=CASES, default=CASES[0])
    options = parser.parse_args()
    compile_kernels()
    print(ROW.format("", "Seconds", "Windows", "Cut", "Gain", "Expected", "Stops", "km"))
    STUDIES[options.study](options.case)


if __name__ == "__main__":
    main()
