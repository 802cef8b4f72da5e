"""The studies on a system's busiest stations, where every method can be run."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from planning.engine.paper.context import LIMIT_REACHED
from planning.engine.paper.memory import TooLargeError
from planning.engine.paper.subsets import with_sampled_demand
from planning.engine.simulation.simulator import sampled_days
from planning.engine.solvers.session import OutOfTimeError

from .findings import Finding
from .lab import SUBSET_CARRIERS, Lab, PlanTrial, percent

GAP_STATIONS = 20
ABSTRACTION_STATIONS, ABSTRACTION_GROUPS, ABSTRACTION_INSTANCES = 30, 8, 5


def scaling(lab: Lab) -> Finding:
    sizes = sorted({min(size, len(lab.weekday_problem.network)) for size in lab.settings.sizes})
    rows = []
    for size in lab.each(sizes, "{} stations".format):
        problem, trips = lab.subset(size)
        for method in lab.each(("milp", "ldd"), str):
            try:
                result = _solver_columns(lab.solve(problem, method, trips))
            except (OutOfTimeError, TooLargeError) as error:
                result = {"Ended": "no plan" if isinstance(error, OutOfTimeError) else "too large"}
            rows.append({"Stations": size, "Method": method} | result)
    table = pd.DataFrame(rows)

    def draw(figure: Figure) -> None:
        for axes, column in zip(figure.subplots(1, 2), ("Seconds", "Gain"), strict=True):
            for method, line in table.groupby("Method", sort=False):
                axes.plot(*line.reindex(columns=["Stations", column]).T.values, "o-", label=method)
            axes.set(xlabel="Stations", ylabel=column)
            axes.legend()
        figure.axes[0].set_yscale("log")

    note = (
        f"The busiest stations and the rides between them, with {SUBSET_CARRIERS} carriers and at "
        f"most {lab.settings.time_limit:g} s a solve. Gain is profit over no trucks."
    )
    return Finding("scaling", note, table, draw)


def gap(lab: Lab) -> Finding:
    problem, trips = lab.subset(GAP_STATIONS)
    trial = lab.solve(problem, "ldd", trips)
    table = pd.DataFrame(
        {"Iteration": i.number, "Seconds": i.seconds, "Primal": i.primal, "Bound": i.bound}
        | gap_columns(i.primal, i.bound, trial.idle_profit)
        for i in trial.solution.history
    )

    def draw(figure: Figure) -> None:
        values, gaps = figure.subplots(1, 2)
        for column in ("Bound", "Primal"):
            values.plot(table["Iteration"], table[column], ".-", label=column)
        values.axhline(trial.idle_profit, color="C3", linestyle=":", label="No trucks")
        for column in table.columns[-2:]:
            gaps.plot(table["Iteration"], table[column], ".-", label=column)
        for axes, label in ((values, "Profit"), (gaps, "%")):
            axes.set(xlabel="Iteration", ylabel=label)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.legend()

    note = (
        f"LDD on the {len(problem.network)} busiest stations. Its plan takes lost demand from "
        f"{trial.before.lost_demand:.1f} to {trial.after.lost_demand:.1f}, and replayed failures "
        f"from {trial.failures_before} to {trial.failures_after}."
    )
    return Finding("gap", note, table, draw)


def abstraction(lab: Lab) -> Finding:
    mean, _ = lab.subset(ABSTRACTION_STATIONS)
    days = list(enumerate(sampled_days(mean, ABSTRACTION_INSTANCES, lab.settings.seed), start=1))
    rows = []
    for number, rides in lab.each(days, lambda day: f"instance {day[0]}"):
        problem = with_sampled_demand(mean, rides)
        grouped = lab.solve(problem, "clustered", rides, ABSTRACTION_GROUPS)
        whole = lab.solve(problem, "ldd", rides)
        rows.append({"Instance": number} | abstraction_columns(grouped, whole))
    table = pd.DataFrame(rows)

    def draw(figure: Figure) -> None:
        for axes, measure in zip(figure.subplots(1, 2), ("Revenue", "Seconds"), strict=True):
            columns = [f"{measure} with", f"{measure} without"]
            table.plot(
                kind="bar", x="Instance", y=columns, ax=axes, rot=0, ylabel=measure, legend=False
            )
        labels = ["With abstraction", "Without"]
        figure.legend(axes.containers, labels, loc="outside upper center", ncols=2)

    note = (
        f"The {len(mean.network)} busiest stations, with up to {ABSTRACTION_GROUPS} groups and "
        "without. Each instance is a Poisson sample of their demand, which is also replayed."
    )
    return Finding("abstraction", note, table, draw)


def gap_columns(profit: float | None, bound: float | None, idle: float) -> dict[str, float]:
    profit = math.nan if profit is None else profit
    width = math.nan if bound is None else max(bound - profit, 0)
    return {
        "Gap, % of profit": percent(width, profit),
        "Gap, % of gain": percent(width, profit - idle),
    }


def abstraction_columns(grouped: PlanTrial, whole: PlanTrial) -> dict[str, float]:
    lost_revenue = whole.after.revenue - grouped.after.revenue
    return {
        "Revenue with": grouped.after.revenue,
        "Seconds with": grouped.solution.seconds,
        "Revenue without": whole.after.revenue,
        "Seconds without": whole.solution.seconds,
        "Revenue lost, %": percent(lost_revenue, whole.after.revenue),
        "Gain lost, %": percent(whole.gain - grouped.gain, whole.gain),
        "Replayed cut with, %": grouped.replayed_cut,
        "Replayed cut without, %": whole.replayed_cut,
    }


def _solver_columns(trial: PlanTrial) -> dict[str, Any]:
    solution = trial.solution
    return {
        "Ended": "at the limit" if LIMIT_REACHED in solution.notes else "converged",
        "Seconds": solution.seconds,
        "Profit": solution.profit,
        "Gain": trial.gain,
        **gap_columns(solution.profit, solution.profit_bound, trial.idle_profit),
        "Lost demand cut, %": trial.cut,
        "Replayed cut, %": trial.replayed_cut,
    }
