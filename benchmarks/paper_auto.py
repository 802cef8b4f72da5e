"""`auto` at its default limit against `search` at its own, scored by the referee.

python -m benchmarks.paper_auto                         # both cases' replay weeks
python -m benchmarks.paper_auto hubway-2012 --days 1    # a first look
"""

import argparse
import datetime as dt
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

from planning.engine.methods import solve
from planning.engine.methods.auto import DEFAULT_SECONDS
from planning.engine.model.budget import Budget
from planning.engine.model.plan import Solution

from .cases import CASES, load_case, referee_plans

cached_case = cache(load_case)


def plan_day(name: str, method: str, seconds: float, date: dt.date) -> Solution:
    problem, started = cached_case(name).problem(date), time.process_time()
    solution = solve(problem, method, Budget(seconds, solver="highs"))
    cpu = time.process_time() - started
    lines = [f"{name} {date} {method}: {solution.seconds:.0f} s, {cpu:.0f} s of CPU"]
    lines += [
        f"  {'*' if c.chosen else ' '} {c.name:<20}{c.stops:>5} stops, gain {c.gain:7.1f}"
        for c in solution.candidates
    ]
    print("\n".join(lines), flush=True)
    return solution


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", default=CASES[:2], metavar="CASE")
    parser.add_argument("--jobs", type=int, default=1, help="days planned side by side")
    parser.add_argument("--days", type=int, default=7, help="of the replay week")
    parser.add_argument("--auto-seconds", type=float, default=DEFAULT_SECONDS)
    parser.add_argument("--search-seconds", type=float, default=30, help="0 leaves it out")
    options = parser.parse_args()
    limits = {"auto": options.auto_seconds, "search": options.search_seconds}

    # Forking after HiGHS or scikit-learn has run can hang.
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for name in options.cases:
            case = load_case(name)
            dates = case.replay_days[: options.days]
            problems = [case.problem(date) for date in dates]
            for method in filter(limits.get, limits):
                solutions = pool.map(partial(plan_day, name, method, limits[method]), dates)
                plans = [solution.plan for solution in solutions]
                verdict = referee_plans(case, zip(problems, plans, strict=True))
                print(f"{name} {method}, by the referee: {verdict['total']}", flush=True)


if __name__ == "__main__":
    main()
