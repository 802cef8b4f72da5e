"""The charts of the results pages. One with nothing to show is left out."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from planning.engine.learning.times import HOURS
from planning.models import ForecastTrial
from planning.services.results.totals import DayResult, MonthResult
from stations.models import System
from stations.units import current

from .charts import ChartCard, Series

MONTHS_DRAWN = 24


def daily_chart(dates: Iterable[dt.date]) -> Callable[..., ChartCard]:
    """A maker of charts whose labels are these days."""
    return partial(ChartCard, label_name=_("Day"), labels=[date_format(d, "j M") for d in dates])


def by_day(system: System, days: Sequence[DayResult], with_kinds: bool) -> list[ChartCard]:
    card = daily_chart(day.date for day in days)
    rentals = card(
        _("Rentals"),
        series=[Series(_("Rentals"), [day.figures.rentals for day in days])],
        basis="measured",
        note=_("Trips that started at a station during service hours."),
    )
    charts = [*_from_readings(system, days, card), *_from_plans(days, card), rentals]
    if with_kinds:
        charts.insert(1, _by_kind(system, days, card))
    return [each.trimmed() for each in charts if any(any(one.values) for one in each.series)]


def _from_readings(
    system: System, days: Sequence[DayResult], card: Callable[..., ChartCard]
) -> Iterator[ChartCard]:
    def seen(name: str, field: str, style: str = "first", per: int = 1) -> Series:
        figures = (day.figures for day in days)
        values = [getattr(each, field) / per if each.minutes_seen else None for each in figures]
        return Series(name, values, style)

    yield card(
        _("Service level (%)"),
        series=[seen(_("Service level"), "service_level")],
        form="lines",
        basis="measured",
        note=_("The share of service time in which a station had both a bike and a free dock."),
        goal=_goal(system),
        decimals=1,
        from_zero=False,
    )
    yield card(
        _("Failures"),
        series=[
            seen(_("Lost rentals"), "lost_rentals", "when-empty"),
            seen(_("Failed returns"), "failed_returns", "when-full"),
        ],
        form="stacked",
        basis="estimated",
        note=_("The riders who usually come in the minutes when stations were empty or full."),
    )
    yield card(
        _("Hours empty and full"),
        series=[
            seen(_("Empty"), "minutes_empty", "when-empty", 60),
            seen(_("Full"), "minutes_full", "when-full", 60),
        ],
        form="stacked",
        basis="measured",
        note=_("From status readings, summed over all stations."),
        decimals=1,
    )


def _by_kind(
    system: System, days: Sequence[DayResult], card: Callable[..., ChartCard]
) -> ChartCard:
    return card(
        _("Service level by kind (%)"),
        series=[
            Series(_("E-bikes"), [day.figures.electric_level for day in days], "second"),
            Series(_("Classic bikes"), [day.figures.classic_level for day in days]),
        ],
        form="lines",
        basis="measured",
        note=_("The share of service time in which a station had a bike of that kind."),
        goal=_goal(system),
        decimals=1,
        from_zero=False,
    )


def _goal(system: System) -> tuple[str, float]:
    return _("Your goal: %g%%") % system.service_level, system.service_level


def _from_plans(days: Sequence[DayResult], card: Callable[..., ChartCard]) -> Iterator[ChartCard]:
    def planned(name: str, path: str, style: str = "first") -> Series:
        value = attrgetter(path)
        return Series(name, [value(day) if day.first_plan else None for day in days], style)

    yield card(
        _("Failures that the plans expected"),
        series=[
            planned(_("With no trucks"), "first_plan.expected_failures_without", "plain"),
            planned(_("With the plan"), "first_plan.expected_failures"),
        ],
        basis="estimated",
        note=_("By each day's first published plan."),
    )
    yield card(
        _("Stops planned and done"),
        series=[
            planned(_("Done"), "figures.stops_done"),
            planned(_("Skipped"), "figures.stops_skipped", "second"),
            planned(_("Not reported"), "figures.stops_unreported", "plain"),
        ],
        form="stacked",
        basis="measured",
        note=_("From drivers' reports, against each day's last published plan."),
    )


def by_month(months: Sequence[MonthResult]) -> list[ChartCard]:
    months = months[-MONTHS_DRAWN:]
    labels = [date_format(each.month, "M ’y") for each in months]

    def chart(title: str, note: str, per: Callable[[MonthResult], int], decimals: int) -> ChartCard:
        empty = [each.figures.times_empty / per(each) for each in months]
        full = [each.figures.times_full / per(each) for each in months]
        series = [
            Series(_("Ran empty"), empty, "when-empty"),
            Series(_("Ran full"), full, "when-full"),
        ]
        return ChartCard(
            title, _("Month"), labels, series, basis="measured", note=note, decimals=decimals
        )

    return [
        chart(
            _("Empty and full stations"),
            _("Each outage in service hours counts once, however long it lasts."),
            lambda month: 1,
            0,
        ),
        chart(
            _("On an average day"),
            _("Comparable between months that have readings for some days only."),
            lambda month: month.days,
            1,
        ),
    ]


def forecast_errors(trials: Sequence[ForecastTrial]) -> ChartCard:
    card = daily_chart(trial.date for trial in trials)
    return card(
        _("Error in bikes"),
        series=[
            Series(_("Forecast"), [trial.forecast_error for trial in trials]),
            Series(_("Plain averages"), [trial.pooled_error for trial in trials], "plain"),
        ],
        basis="measured",
        note=_("Root mean square error of a station's returns less rentals over three hours."),
        decimals=2,
    )


def by_hour(title: str, factors: list[list[float]], set_minutes: float) -> ChartCard:
    working, off = ([set_minutes * factor for factor in hours] for hours in factors)
    return ChartCard(
        title,
        _("Hour"),
        [current().hour(dt.time(hour)) for hour in range(HOURS)],
        [Series(_("Working day"), working), Series(_("Day off"), off, "second")],
        form="lines",
        basis="estimated",
        note=_("An hour with few reports stays close to the others."),
        goal=(_("As set"), set_minutes),
        decimals=1,
    )
