"""The studies that plan the whole system, with the method `clustered`."""

import calendar
import datetime as dt
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from planning.engine.learning.demand.pooling import Pooling
from planning.engine.paper.subsets import first_hours, with_carriers, with_sampled_demand
from planning.engine.simulation.simulator import sampled_days

from .findings import Finding
from .lab import Lab, PlanTrial, percent

PEAK_HOURS = 7  # the paper's 05:00 to 12:00
SAMPLES = 10
EXTRA_CARRIERS = 2
MOST_FLEET_SIZES = 8
CUTS = ["Lost demand cut, %", "Replayed cut, %"]
SIDES = ("without", "with")


def weekdays(lab: Lab) -> Finding:
    days = [("Mean", lab.working_day, Pooling.ALL_DAYS)]
    days += [(_name(date), date, Pooling.SAME_WEEKDAY) for date in _in_week_order(lab)]
    whole_days, peaks = [], []
    for name, date, pooling in lab.each(days, lambda day: day[0]):
        whole = lab.day(date, pooling)
        peak = lab.cluster(first_hours(whole.problem, PEAK_HOURS))
        whole_days.append({"Period": "Whole day", "Day": name} | outcome_columns(whole))
        peaks.append({"Period": "Morning peak", "Day": name} | outcome_columns(peak))
    table = pd.DataFrame(whole_days + peaks)

    def draw(figure: Figure) -> None:
        panels, periods = figure.subplots(1, 2, sharey=True), table.groupby("Period", sort=False)
        for axes, (period, rows) in zip(panels, periods, strict=True):
            rows.plot(kind="bar", x="Day", y=CUTS, ax=axes, rot=0, title=str(period), legend=False)
        figure.legend(axes.containers, CUTS, loc="outside upper center", ncols=2)

    note = (
        "Each day is planned for the mean demand of that day of the week, and Mean for that of all "
        f"days; Mean is replayed on {lab.working_day}. The morning peak is the first {PEAK_HOURS} "
        "hours of service."
    )
    return Finding("weekdays", note, table, draw)


def samples(lab: Lab) -> Finding:
    rows = []
    for date in lab.each(_in_week_order(lab), _name):
        planned = lab.day(date)
        trials = [
            replace(planned, problem=with_sampled_demand(planned.problem, rides), trips=rides)
            for rides in sampled_days(planned.problem, SAMPLES, lab.settings.seed)
        ]
        rows.append({"Day": _name(date)} | _sample_columns(trials))
    table = pd.DataFrame(rows)

    def draw(figure: Figure) -> None:
        for axes, measure in zip(figure.subplots(1, 2), ("Revenue", "Lost demand"), strict=True):
            for side in SIDES:
                column, label = f"{measure} {side}", f"{side.title()} trucks"
                axes.errorbar(
                    table["Day"], table[column], table[f"{column}, SD"], fmt="o", label=label
                )
            axes.set_ylabel(measure)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)

    note = (
        f"Each day's plan on {SAMPLES} Poisson samples of its demand, without and with trucks: the "
        "mean and the standard deviation. The same samples are replayed."
    )
    return Finding("samples", note, table, draw)


def supply(lab: Lab) -> Finding:
    trial = lab.day(lab.working_day)
    wanted = trial.before.demand > 0
    demand = trial.before.demand[wanted]
    served = [e.served[wanted] for e in (trial.before, trial.after)]
    table = pd.DataFrame(
        {
            "Trucks": SIDES,
            "Rentals wanted": demand.sum(),
            "Rentals served": [side.sum() for side in served],
            "Points on the line, %": [
                percent(np.isclose(side, demand, rtol=0.01).sum(), len(demand)) for side in served
            ],
            "Replayed failures": [trial.failures_before, trial.failures_after],
        }
    )

    def draw(figure: Figure) -> None:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, side, supplied in zip(panels, SIDES, served, strict=True):
            axes.axline((0, 0), slope=1, color="C3", linewidth=0.8)
            axes.plot(*np.unique(np.round([demand, supplied], 1), axis=1), ".", alpha=0.6)
            axes.set(xlabel="Rentals wanted", title=f"{side.title()} trucks")
        panels[0].set_ylabel("Rentals served")

    note = (
        f"One point for each station and half hour of the mean {lab.working_day:%A}. A point on "
        "the line has 99% of its demand served."
    )
    return Finding("supply", note, table, draw)


def carriers(lab: Lab) -> Finding:
    problem = lab.weekday_problem
    most = len(problem.trucks) + EXTRA_CARRIERS
    counts = np.unique(np.linspace(1, most, MOST_FLEET_SIZES).round().astype(int)).tolist()
    rows = []
    for count in lab.each(counts, "{} carriers".format):
        trial = lab.cluster(with_carriers(problem, count))
        km = trial.problem.km(trial.solution.plan)
        rows.append({"Carriers": count, "Gain": trial.gain, "km": km} | outcome_columns(trial))
    table = pd.DataFrame(rows)

    def draw(figure: Figure) -> None:
        gains, cuts = figure.subplots(1, 2)
        table.plot(x="Carriers", y="Gain", ax=gains, marker="o", ylabel="Gain", legend=False)
        table.plot(x="Carriers", y=CUTS, ax=cuts, marker="o")
        for axes in (gains, cuts):
            axes.set_xticks(counts)
            axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))

    note = (
        "The working days' mean demand. Carriers beyond the fleet are copies of its own. Gain is "
        "profit over no trucks, before wages and vehicles."
    )
    return Finding("carriers", note, table, draw)


def outcome_columns(trial: PlanTrial) -> dict[str, Any]:
    return {
        "Revenue gain, %": trial.revenue_gain,
        "Lost demand without": trial.before.lost_demand,
        CUTS[0]: trial.cut,
        "Replayed failures without": trial.failures_before,
        CUTS[1]: trial.replayed_cut,
    }


def _sample_columns(trials: list[PlanTrial]) -> dict[str, float]:
    values = pd.DataFrame(
        {
            "Revenue without": trial.before.revenue,
            "Revenue with": trial.after.revenue,
            "Lost demand without": trial.before.lost_demand,
            "Lost demand with": trial.after.lost_demand,
        }
        for trial in trials
    )
    columns: dict[str, float] = {}
    for name, column in values.items():
        columns |= {str(name): column.mean(), f"{name}, SD": column.std()}
    before = sum(trial.failures_before for trial in trials)
    after = sum(trial.failures_after for trial in trials)
    return columns | {CUTS[1]: percent(before - after, before)}


def _in_week_order(lab: Lab) -> list[dt.date]:
    return sorted(lab.dates, key=dt.date.weekday)


def _name(date: dt.date) -> str:
    return calendar.day_abbr[date.weekday()]
