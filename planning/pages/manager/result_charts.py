"""The charts of the results pages. One with nothing to show is left out."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from planning.models import ForecastTrial
from planning.services.results import DayResult, MonthResult
from stations.models import System

from .charts import BRAND, EMPTY, FULL, LOOKS, PLAIN, Chart, Look, Series

MONTHS_DRAWN = 24


def day_labels(dates: Iterable[dt.date]) -> list[str]:
    return [date_format(date, "j M") for date in dates]


def by_day(system: System, days: Sequence[DayResult]) -> list[Chart]:
    labels = day_labels(day.date for day in days)

    def series(name: str, value: Callable[[DayResult], float | None], look: Look = BRAND) -> Series:
        return Series(name, [value(day) for day in days], look)

    def seen(name: str, field: str, look: Look = BRAND, per: int = 1) -> Series:
        return series(
            name,
            lambda day: getattr(day.figures, field) / per if day.figures.minutes_seen else None,
            look,
        )

    def planned(name: str, field: str, look: Look = BRAND) -> Series:
        return series(name, lambda day: getattr(day.first_plan, field, None), look)

    charts = [
        Chart(
            _("Service level (%)"),
            _("Day"),
            labels,
            [seen(_("Service level"), "service_level")],
            "lines",
            "measured",
            _("The share of service time in which a station had both a bike and a free dock."),
            goal=(_("Your goal"), system.service_level),
            decimals=1,
        ),
        Chart(
            _("Failures"),
            _("Day"),
            labels,
            [
                seen(_("Lost rentals"), "lost_rentals", EMPTY),
                seen(_("Failed returns"), "failed_returns", FULL),
            ],
            "stacked",
            "estimated",
            _("The riders who usually come in the minutes when stations were empty or full."),
        ),
        Chart(
            _("Hours empty and full"),
            _("Day"),
            labels,
            [
                seen(_("Empty"), "minutes_empty", EMPTY, 60),
                seen(_("Full"), "minutes_full", FULL, 60),
            ],
            "stacked",
            "measured",
            _("From status readings, summed over all stations."),
            decimals=1,
        ),
        Chart(
            _("Failures that the plans expected"),
            _("Day"),
            labels,
            [
                planned(_("With the plan"), "expected_failures"),
                planned(_("With no trucks"), "expected_failures_without", PLAIN),
            ],
            "lines",
            "estimated",
            _("By each day's first published plan."),
        ),
        Chart(
            _("Stops planned and done"),
            _("Day"),
            labels,
            [
                series(_("Done"), lambda day: day.figures.stops_done),
                series(_("Skipped"), lambda day: day.figures.stops_skipped, LOOKS[2]),
                series(_("Not reported"), lambda day: day.figures.stops_unreported, PLAIN),
            ],
            "stacked",
            "measured",
            _("From drivers' reports, against each day's last published plan."),
        ),
        Chart(
            _("Rentals"),
            _("Day"),
            labels,
            [series(_("Rentals"), lambda day: day.figures.rentals)],
            "bars",
            "measured",
            _("Trips that started at a station during service hours."),
        ),
    ]
    return [chart for chart in charts if any(any(each.values) for each in chart.series)]


def by_month(months: Sequence[MonthResult]) -> list[Chart]:
    months = months[-MONTHS_DRAWN:]
    labels = [date_format(each.month, "M ’y") for each in months]

    def chart(title: str, note: str, per: Callable[[MonthResult], int], decimals: int) -> Chart:
        series = [
            Series(_("Ran empty"), [each.times_empty / per(each) for each in months], EMPTY),
            Series(_("Ran full"), [each.times_full / per(each) for each in months], FULL),
        ]
        return Chart(title, _("Month"), labels, series, "bars", "measured", note, None, decimals)

    return [
        chart(
            _("Empty and full stations"),
            _("Each unbroken spell in service hours counts once."),
            lambda month: 1,
            0,
        ),
        chart(
            _("On an average day"),
            _("Fair to months that have readings for some days only."),
            lambda month: month.days,
            1,
        ),
    ]


def forecast_errors(trials: Sequence[ForecastTrial]) -> Chart:
    return Chart(
        _("Error in bikes"),
        _("Day"),
        day_labels(trial.date for trial in trials),
        [
            Series(_("Forecast"), [trial.forecast_error for trial in trials]),
            Series(_("Plain means"), [trial.pooled_error for trial in trials], PLAIN),
        ],
        "bars" if len(trials) < 8 else "lines",
        "measured",
        _("Root mean square error of a station's returns less rentals over three hours."),
        decimals=2,
    )
