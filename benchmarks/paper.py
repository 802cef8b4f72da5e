"""Measures the paper's methods on HiGHS, for docs/how-it-plans/paper-results.md.

python -m benchmarks.paper compare       # milp, ldd and clustered on Hubway's busiest stations
python -m benchmarks.paper weekdays hubway-2012 --groups 25     # Tables 10 and 11
python -m benchmarks.paper referee hubway-2012 ldd              # the replay week
python -m benchmarks.paper experiments hubway-2012 FOLDER       # all of section 7
"""

import argparse
import resource
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from planning.engine.learning.demand.pooling import Pooling
from planning.engine.model.budget import Budget
from planning.experiments.arguments import add_paper_arguments, paper_options
from planning.experiments.city_studies import outcome_columns
from planning.experiments.lab import Lab, PlanTrial, percent
from planning.experiments.settings import STUDIES, Settings
from planning.experiments.studies import run_studies
from planning.experiments.subset_studies import abstraction_columns, gap_columns

from .cases import CASES, Case, load_case, referee_plans

SEEDS = 5


def lab_for(case: Case, **settings: Any) -> Lab:
    budget = Budget(solver="highs")
    return Lab(case.replay_days, case.problem, case.replay, Settings(**settings), budget)


def compare(options: argparse.Namespace) -> None:
    lab = lab_for(load_case("hubway-2012"))

    def solve(stations: int, method: str, seconds: float, seed: int = 0) -> PlanTrial:
        lab.settings = replace(lab.settings, time_limit=seconds, seed=seed)
        problem, trips = lab.subset(stations)
        return lab.solve(problem, method, trips, groups=8)

    solve(5, "clustered", 60)  # so that no timed solve loads the kernels
    pairs = [[solve(30, name, 900, seed) for name in ("clustered", "ldd")] for seed in range(SEEDS)]
    clustered, ldd = zip(*pairs, strict=True)
    show(map(abstraction_columns, clustered, ldd))
    grouped, whole = (pd.DataFrame(map(timing, side)).mean() for side in (clustered, ldd))
    print(f"ldd over clustered, mean of {SEEDS} seeds:", (whole / grouped).round(1).to_dict())

    trials = [solve(20, "ldd", 60), *ldd, *clustered]
    if options.milp_seconds:
        trials.append(solve(30, "milp", options.milp_seconds))
        share = percent(min(map(gain_within_a_minute, ldd)), trials[-1].gain)
        print(f"In 60 s, ldd's worst seed wins {share:.1f}% of what milp wins.")
    show(
        {"Stations": len(trial.problem.network), "Method": trial.solution.method}
        | timing(trial)
        | {"Profit": trial.solution.profit, "Gain": trial.gain}
        | gap_columns(trial.solution.profit, trial.solution.profit_bound, trial.idle_profit)
        | {"Ended": trial.solution.notes[0]}
        for trial in trials
    )


def weekdays(options: argparse.Namespace) -> None:
    case = load_case(options.case)
    lab = lab_for(case, time_limit=options.seconds, groups=options.groups)
    lab.budget = replace(lab.budget, paper=paper_options(vars(options)))
    trials = [lab.day(date, Pooling.SAME_WEEKDAY) for date in lab.dates]
    show(
        {"Day": f"{trial.problem.day.date:%a}"}
        | outcome_columns(trial)
        | {"Lost rentals cut, %": lost_rentals_cut(trial)}
        | timing(trial)
        for trial in trials
    )
    print(trials[0].solution.notes[0])
    print_verdict(case, trials)


def referee(options: argparse.Namespace) -> None:
    case = load_case(options.case)
    lab = lab_for(case, time_limit=options.seconds)
    trials = [lab.solve(case.problem(date), options.method, case.replay) for date in lab.dates]
    show(outcome_columns(t) | timing(t) | {"Ended": t.solution.notes[0]} for t in trials)
    print_verdict(case, trials)


def experiments(options: argparse.Namespace) -> None:
    settings = {"time_limit": options.seconds, "groups": options.groups, "sizes": options.sizes}
    report = run_studies(lab_for(load_case(options.case), studies=options.studies, **settings))
    options.folder.mkdir(parents=True, exist_ok=True)
    report.write(options.folder)
    print(report.as_markdown())


def gain_within_a_minute(trial: PlanTrial) -> float:
    reached = [point.primal for point in trial.solution.history if point.seconds <= 60]
    return max(reached, default=trial.idle_profit) - trial.idle_profit


def lost_rentals_cut(trial: PlanTrial) -> float:
    return percent(trial.before.lost_rentals - trial.after.lost_rentals, trial.before.lost_rentals)


def timing(trial: PlanTrial) -> dict[str, float]:
    """CPU time also counts building the instance and loading the kernels."""
    return {"Seconds": trial.solution.seconds, "CPU seconds": trial.cpu_seconds}


def show(rows: Iterable[dict[str, Any]]) -> None:
    print(pd.DataFrame(rows).round(2).to_string(index=False), end="\n\n", flush=True)


def print_verdict(case: Case, trials: list[PlanTrial]) -> None:
    verdict = referee_plans(case, ((trial.problem, trial.solution.plan) for trial in trials))
    print("Referee:", verdict["total"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    parsers = {}
    for command in (compare, weekdays, referee, experiments):
        parsers[command] = commands.add_parser(command.__name__)
        parsers[command].set_defaults(run=command)
    parsers[compare].add_argument("--milp-seconds", type=float, default=600, help="0 leaves it out")
    for command in (weekdays, referee, experiments):
        parsers[command].add_argument("case", choices=CASES)
        parsers[command].add_argument("--seconds", type=float, default=300, help="for each solve")
    add_paper_arguments(parsers[weekdays])
    parsers[experiments].add_argument("--groups", type=int)
    parsers[referee].add_argument("method", choices=("milp", "ldd", "clustered"))
    parsers[experiments].add_argument("folder", type=Path)
    parsers[experiments].add_argument("--studies", nargs="+", choices=STUDIES, default=[*STUDIES])
    parsers[experiments].add_argument("--sizes", nargs="+", type=int, default=Settings.sizes)
    options = parser.parse_args()
    options.run(options)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB")


if __name__ == "__main__":
    main()
