"""Turns a study's stored result into its charts and its headline."""

import datetime as dt
from functools import partial
from typing import Any

from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.engine.model.scope import Scope
from planning.engine.model.tasks import DOCK_FLAT
from planning.engine.simulation.noise import is_within_noise, noise
from planning.engine.simulation.scoring import BY_KIND
from planning.models import Run
from planning.models.runs import Method
from planning.services.backtest import heeds_contract
from stations import units

from . import comparison_findings
from .charts import ChartCard, Series
from .result_charts import daily_chart

Json = dict[str, Any]

STYLES = ("first", "third", "second", "fourth", "fifth", "sixth")
PLAIN_GAINS = {
    "full_gain": "gain",
    "full_gain_per_day": "gain_per_day",
    "full_net_gain_per_day": "net_gain_per_day",
    "added_full_gain_per_day": "added_gain_per_day",
    "added_full_net_gain_per_day": "added_net_gain_per_day",
}


def days(run: Run) -> str:
    """The days that a study replays."""
    given = (run.inputs.get(key) for key in ("first", "last", "date"))
    dates = dict.fromkeys(dt.date.fromisoformat(text) for text in given if text)
    words = " – ".join(date_format(date, "j M Y") for date in dates)
    return _("The week from %s") % words if run.inputs.get("date") else words


def headline(run: Run) -> str:
    if run.state != Run.State.SUCCEEDED:
        return ""
    if run.kind == Run.Kind.COMPARISON:
        return comparison_findings.headline(run.result)
    if run.kind == Run.Kind.BACKTEST:
        return ", ".join(map(_backtest_headline, run.result["backtests"]))
    if run.kind == Run.Kind.FLEET_STUDY:
        best = run.result["best_trucks"]
        words = ngettext("%d truck pays best", "%d trucks pay best", best) % best
        words = words if best else _("No truck covers its cost")
        if "trucks_within_noise" not in run.result:
            return _("%s, without counting fines") % words
        return _("%s, but within the noise") % words if run.result["trucks_within_noise"] else words
    count = len(run.result["studies"])
    return ngettext("%d experiment", "%d experiments", count) % count


def _backtest_headline(test: Json) -> str:
    total = test["total"]
    facts = {"method": _method(test), "cut": total["failures_cut_percent"]}
    if "full_gain" not in total:
        return _("%(method)s avoids %(cut).0f%%") % facts
    facts["gain"] = units.current().money(total["full_gain"], 0)
    return _("%(method)s avoids %(cut).0f%% and gains %(gain)s") % facts


def _method(result: Json) -> str:
    return str(Method(result["method"]).label)


def _in_money(title: str) -> str:
    currency = units.current().currency
    return f"{title} ({currency})" if currency else title


def _gain_in_words(is_full: bool) -> str:
    if is_full:
        return _("Gain is the value of the failures and fines avoided, less driving and stops.")
    return _("Gain is the value of the failures avoided, less the cost of driving.")


def _with_full_gains(figures: Json) -> Json:
    """The figures, with plain gains in place of the full ones that an old result lacks."""
    return {
        full: figures[plain] for full, plain in PLAIN_GAINS.items() if plain in figures
    } | figures


def _samples(test: Json) -> list[list[float]]:
    return [day["full_gain_by_seed"] for day in test["days"]]


def _gain_to_rank_by(test: Json) -> float:
    """A method's full gain; for an old result that lacks it, its plain gain less its fines."""
    if "seeds" in test or not test.get("contract"):
        return float(test["total"]["full_gain"])
    return float(test["total"]["gain"] - test["contract"]["heeded"]["fines"])


def _kinds_and_charging(scores: dict[str, Json]) -> Json:
    """The scope whose tasks a study shows, and its table of riders by kind if it has kinds."""
    first = next(iter(scores.values()))
    scope = Scope.UPKEEP | Scope.CHARGING if DOCK_FLAT.reported in first else Scope.UPKEEP
    if BY_KIND[0] not in first:
        return {"scope": scope, "by_kind": None}
    rows = [(_("No trucks"), [first[f"{key}_without"] for key in BY_KIND])]
    rows += [(name, [score[key] for key in BY_KIND]) for name, score in scores.items()]
    return {"scope": scope, "by_kind": first | {"rows": rows}}


def backtest(result: Json) -> Json:
    tests = [
        each
        | {
            "name": _method(each),
            "total": _with_full_gains(each["total"]),
            "days": list(map(_with_full_gains, each["days"])),
        }
        for each in result["backtests"]
    ]
    ranked = sorted(tests, key=_gain_to_rank_by, reverse=True)
    best, replayed = ranked[0], tests[0]["days"]
    if seeds := best.get("seeds"):
        for test in ranked[1:]:
            test["behind"] = best["total"]["full_gain"] - test["total"]["full_gain"]
            test["noise"] = noise(_samples(best), _samples(test))
            test["is_close"] = is_within_noise(_samples(best), _samples(test))

    def by_method(key: str) -> list[Series]:
        return [
            Series(test["name"], [day[key] for day in test["days"]], style)
            for test, style in zip(tests, STYLES, strict=False)
        ]

    without = Series(_("No trucks"), [day["failures_without"] for day in replayed], "plain")
    dates = (dt.date.fromisoformat(day["date"]) for day in replayed)
    by_day = partial(daily_chart(dates), basis="replayed")
    failures = by_day(
        _("Failures by day"),
        series=[without, *by_method("failures")],
        note=(
            _("Riders who found no bike to suit them, and returns refused at full stations.")
            if BY_KIND[0] in best["total"]
            else _("Rentals lost at empty stations, and returns refused at full ones.")
        ),
    )
    gain = by_day(
        _in_money(_("Gain by day")), series=by_method("full_gain"), note=_gain_in_words(bool(seeds))
    )
    return {
        **_kinds_and_charging({test["name"]: test["total"] for test in tests}),
        "tests": tests,
        "best": best,
        "others": ranked[1:] if seeds else [],
        "is_close": any(test.get("is_close") for test in tests),
        "under_contract": next((t for t in ranked if heeds_contract(t["method"])), None),
        "seeds": seeds,
        "day_count": len(replayed),
        "charts": [failures, gain],
        "notes": list(dict.fromkeys(note for test in tests for note in test["notes"])),
    }


def fleet_study(result: Json) -> Json:
    sizes, trucks = list(map(_with_full_gains, result["sizes"])), result["best_trucks"]
    cost = result["cost_per_truck_day"]
    labels = [str(size["trucks"]) for size in sizes]

    def column(key: str) -> list[float]:
        return [size[key] for size in sizes]

    further = ChartCard(
        _in_money(_("What each further truck adds a day")),
        _("Truck"),
        labels[1:],
        [Series(_("Gain from that truck"), column("added_full_gain_per_day")[1:])],
        basis="replayed",
        note=_("A truck pays where its bar passes the line."),
        goal=(_("Cost of truck and crew: %s") % units.current().money(cost), cost),
    )
    whole = ChartCard(
        _in_money(_("The whole fleet's gain a day")),
        _("Trucks"),
        labels,
        [
            Series(_("Before trucks and crews"), column("full_gain_per_day"), "plain"),
            Series(_("After their cost"), column("full_net_gain_per_day")),
        ],
        form="lines",
        basis="replayed",
        note=_("By the number of trucks. Driving is paid for in both."),
    )
    return {
        **_kinds_and_charging(dict(zip(labels[1:], sizes[1:], strict=True))),
        "study": result,
        "sizes": sizes,
        "best": sizes[trucks],
        "gain_in_words": _gain_in_words("seeds" in result),
        "method": _method(result),
        "heeds_contract": heeds_contract(result["method"]),
        "seeds": result.get("seeds"),
        "day_count": result["days"],
        "is_largest": trucks == sizes[-1]["trucks"],
        "charts": [further, whole],
        "notes": result["notes"],
    }
