"""From a study's stored result to its charts and headline."""

import datetime as dt
from functools import partial
from operator import itemgetter
from typing import Any

from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.models import Run
from planning.models.runs import Method
from stations import units

from .charts import ChartCard, Series
from .result_charts import day_labels

Json = dict[str, Any]

STYLES = ("first", "third", "second", "fourth", "fifth", "sixth")


def days(run: Run) -> str:
    """The days that a study replays."""
    given = (run.inputs.get(key) for key in ("first", "last", "date"))
    dates = dict.fromkeys(dt.date.fromisoformat(text) for text in given if text)
    words = " – ".join(date_format(date, "j M Y") for date in dates)
    return _("The week from %s") % words if run.inputs.get("date") else words


def headline(run: Run) -> str:
    if run.state != Run.State.SUCCEEDED:
        return ""
    if run.kind == Run.Kind.BACKTEST:
        return ", ".join(
            _("%(method)s avoids %(cut).0f%%")
            % {"method": _method(each), "cut": each["total"]["failures_cut_percent"]}
            for each in run.result["backtests"]
        )
    if run.kind == Run.Kind.FLEET_STUDY:
        best = run.result["best_trucks"]
        if not best:
            return _("No truck covers its cost")
        return ngettext("%d truck pays best", "%d trucks pay best", best) % best
    count = len(run.result["studies"])
    return ngettext("%d experiment", "%d experiments", count) % count


def _method(result: Json) -> str:
    return str(Method(result["method"]).label)


def _in_money(title: str) -> str:
    currency = units.current().currency
    return f"{title} ({currency})" if currency else title


def backtest(result: Json) -> Json:
    tests = [each | {"name": _method(each)} for each in result["backtests"]]
    replayed = tests[0]["days"]
    labels = day_labels(dt.date.fromisoformat(day["date"]) for day in replayed)

    def by_method(key: str) -> list[Series]:
        return [
            Series(test["name"], [day[key] for day in test["days"]], style)
            for test, style in zip(tests, STYLES, strict=False)
        ]

    without = Series(_("No trucks"), [day["failures_without"] for day in replayed], "plain")
    by_day = partial(ChartCard, label_name=_("Day"), labels=labels, basis="replayed")
    failures = by_day(
        _("Failures by day"),
        series=[without, *by_method("failures")],
        note=_("Rentals lost at empty stations, and returns refused at full ones."),
    )
    gain = by_day(
        _in_money(_("Gain by day")),
        series=by_method("gain"),
        note=_("The value of the failures avoided, less the cost of driving."),
    )
    return {
        "tests": tests,
        "best": max(tests, key=lambda test: test["total"]["gain"]),
        "charts": [failures, gain],
        "notes": list(dict.fromkeys(note for test in tests for note in test["notes"])),
    }


def fleet_study(result: Json) -> Json:
    sizes, trucks = result["sizes"], result["best_trucks"]
    cost = result["cost_per_truck_day"]
    labels = [str(size["trucks"]) for size in sizes]

    def column(key: str) -> list[float]:
        return list(map(itemgetter(key), sizes))

    further = ChartCard(
        _in_money(_("What each further truck adds a day")),
        _("Truck"),
        labels[1:],
        [Series(_("Gain from that truck"), column("added_gain_per_day")[1:])],
        basis="replayed",
        note=_("A truck pays where its bar passes the line."),
        goal=(_("Cost of truck and crew: %s") % units.current().money(cost), cost),
    )
    whole = ChartCard(
        _in_money(_("The whole fleet's gain a day")),
        _("Trucks"),
        labels,
        [
            Series(_("Before trucks and crews"), column("gain_per_day"), "plain"),
            Series(_("After their cost"), column("net_gain_per_day")),
        ],
        form="lines",
        basis="replayed",
        note=_("By the number of trucks. Driving is paid for in both."),
    )
    return {
        "study": result,
        "best": sizes[trucks],
        "is_largest": trucks == sizes[-1]["trucks"],
        "charts": [further, whole],
        "notes": result["notes"],
    }


def experiments(result: Json) -> Json:
    return {"report": result}
