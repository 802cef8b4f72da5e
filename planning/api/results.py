"""The results of past days: a period's totals, and those of each day, station and month."""

import datetime as dt
from functools import partial
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from planning.jobs.measuring import measure_missing_days
from planning.services.results import totals
from planning.services.results.totals import BY_KIND, Figures
from stations.access import VIEWERS

from .base import SystemView
from .fields import RoundedField
from .runs import RunSummarySerializer

ReadCount = partial(serializers.IntegerField, allow_null=True)
ReadFigure = partial(RoundedField, allow_null=True)


class PeriodSerializer(serializers.Serializer[Any]):
    first = serializers.DateField(required=False, help_text="The first day.")
    last = serializers.DateField(required=False, help_text="The last day, which is included.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.get("last", dt.date.max) < attrs.get("first", dt.date.min):
            raise serializers.ValidationError({"last": "It must not be before the first day."})
        return attrs


class StationOrderSerializer(PeriodSerializer):
    order = serializers.ChoiceField(
        list(totals.ORDERS), required=False, help_text="Worst or busiest first. Default: failures."
    )


class MeasuredSerializer(serializers.Serializer[Figures]):
    """What trips and readings tell. A figure is null where no reading tells it."""

    rentals = serializers.IntegerField()
    returns = serializers.IntegerField()
    minutes_seen = ReadFigure(help_text="Stations' service time that readings cover.")
    minutes_empty = ReadFigure()
    minutes_full = ReadFigure()
    times_empty = ReadCount()
    times_full = ReadCount()
    service_level = ReadFigure(help_text="Percent of that time with a bike and a free dock.")
    failures = ReadFigure(help_text="An estimate: the sum of the next two.")
    lost_rentals = ReadFigure()
    failed_returns = ReadFigure()
    rideable = ReadFigure(help_text="Percent of docked bikes, where the feed counts the others.")
    minutes_kinds_seen = ReadFigure(help_text="Null with one kind of bike, like the next four.")
    minutes_no_electric = ReadFigure()
    minutes_no_classic = ReadFigure()
    electric_level = ReadFigure(help_text="Percent of that time with an e-bike.")
    classic_level = ReadFigure(help_text="Percent of that time with a classic bike.")

    def to_representation(self, figures: Figures) -> dict[str, Any]:
        hidden = () if self.context["with_kinds"] else BY_KIND
        told = {key: None if key in hidden else figures.told(key) for key in self.fields.fields}
        return super().to_representation(told)  # type: ignore[arg-type]


class FiguresSerializer(MeasuredSerializer):
    """What trips and readings tell, and the work of the published plans."""

    stops_planned = serializers.IntegerField()
    stops_done = serializers.IntegerField()
    stops_skipped = serializers.IntegerField()
    km_planned = RoundedField()
    km_done = RoundedField(help_text="An estimate: the planned drives to the stops that were done.")
    swapped = serializers.IntegerField(help_text="Batteries.")
    collected = serializers.IntegerField(help_text="Broken bikes.")
    flat_moved = serializers.IntegerField(help_text="Flat bikes taken or docked.")


class RecordedSerializer(serializers.Serializer[Any]):
    first = serializers.DateField()
    last = serializers.DateField()


class ResultsSerializer(serializers.Serializer[Any]):
    first = serializers.DateField(allow_null=True, help_text="Null if nothing is on record.")
    last = serializers.DateField(allow_null=True)
    recorded = RecordedSerializer(allow_null=True, help_text="All the finished days on record.")
    unmeasured = serializers.ListField(
        child=serializers.DateField(), help_text="The period's days that are still to be measured."
    )
    service_level_goal = serializers.FloatField(help_text="In percent.")
    figures = FiguresSerializer()


class DayResultSerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    is_measured = serializers.SerializerMethodField(
        help_text="Until it is, a day's trips and readings may be missing from its figures."
    )
    figures = FiguresSerializer()
    expected_failures = ReadFigure(
        source="first_plan.expected_failures", help_text="By the day's first published plan."
    )
    expected_failures_without = ReadFigure(
        source="first_plan.expected_failures_without", help_text="The same with no trucks."
    )

    def get_is_measured(self, day: totals.DayResult) -> bool:
        return day.date in self.context["measured"]


class StationResultSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(source="station.code", help_text="The operator's id.")
    name = serializers.CharField(source="station.name")
    figures = FiguresSerializer()


class MonthResultSerializer(serializers.Serializer[Any]):
    month = serializers.SerializerMethodField(help_text="Such as 2025-06.")
    days = serializers.IntegerField(help_text="Those that have readings.")
    figures = MeasuredSerializer()

    def get_month(self, result: totals.MonthResult) -> str:
        return f"{result.month:%Y-%m}"


class MeasuringSerializer(serializers.Serializer[Any]):
    run = RunSummarySerializer(allow_null=True, help_text="Null if every day is measured.")


class ResultsView(SystemView):
    def period(self, asked: dict[str, Any]) -> tuple[dt.date, ...] | None:
        """The period asked for, with any missing end from the records; or their last four weeks."""
        first, last = asked.get("first"), asked.get("last")
        if first and last:
            return first, last
        if (recorded := totals.recorded_period(self.system)) is None:
            return None
        if first or last:
            first, last = first or min(recorded[0], asked["last"]), last or recorded[1]
            return first, max(first, last)
        return totals.last_days(totals.USUAL_DAYS, *recorded)

    def listed(self, rows: list[Any], **context: Any) -> Response:
        total = Figures.total([row.figures for row in rows])
        context["with_kinds"] = totals.shows_kinds(self.system, total)
        page = self.get_serializer(self.paginate_queryset(rows), many=True, context=context)
        return self.get_paginated_response(page.data)


class Results(ResultsView):
    @extend_schema(parameters=[PeriodSerializer], responses=ResultsSerializer)
    def get(self, request: Request, slug: str) -> Response:
        """A period's totals. By default, those of the last four weeks on record."""
        system, period = self.system, self.period(self.query(PeriodSerializer))
        first, last = period or (None, None)
        days = totals.by_day(system, *period) if period else []
        total, recorded = Figures.total([d.figures for d in days]), totals.recorded_period(system)
        results = {
            "first": first,
            "last": last,
            "recorded": recorded and {"first": recorded[0], "last": recorded[1]},
            "unmeasured": totals.unmeasured_between(system, *period) if period else [],
            "service_level_goal": system.service_level,
            "figures": total,
        }
        context = {"with_kinds": totals.shows_kinds(system, total)}
        return Response(ResultsSerializer(results, context=context).data)


class DayResults(ResultsView):
    serializer_class = DayResultSerializer

    @extend_schema(parameters=[PeriodSerializer], responses=DayResultSerializer(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """The period's days on which anything was measured or planned, oldest first."""
        period = self.period(self.query(PeriodSerializer))
        days = totals.by_day(self.system, *period) if period else []
        return self.listed(days, measured=totals.measured_dates(self.system))


class StationResults(ResultsView):
    serializer_class = StationResultSerializer

    @extend_schema(
        parameters=[StationOrderSerializer], responses=StationResultSerializer(many=True)
    )
    def get(self, request: Request, slug: str) -> Response:
        """Each station's totals for the period."""
        asked = self.query(StationOrderSerializer)
        period = self.period(asked)
        stations = totals.by_station(self.system, *period) if period else []
        totals.sort_stations(stations, asked.get("order", ""))
        return self.listed(stations)


class MonthResults(ResultsView):
    serializer_class = MonthResultSerializer

    @extend_schema(responses=MonthResultSerializer(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """Each month's totals over its days with readings, oldest first."""
        return self.listed(totals.by_month(self.system))


class MeasureResults(SystemView):
    writers = VIEWERS  # it changes nothing else

    @extend_schema(request=None, responses={200: MeasuringSerializer, 202: MeasuringSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Queue the measuring of the missing days, then watch the run's `url` until `is_over`."""
        run = measure_missing_days(self.system, self.user, self.trigger)
        data = MeasuringSerializer({"run": run}, context=self.get_serializer_context()).data
        if run is None:
            return Response(data)
        return Response(data, status.HTTP_202_ACCEPTED, headers={"Location": data["run"]["url"]})
