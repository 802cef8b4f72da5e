"""Breaches of the contract, one by one and added up with their fines."""

import datetime as dt
from functools import cached_property
from typing import Any

from django.db.models import QuerySet, prefetch_related_objects
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from planning.models import Breach
from planning.models.results import SIDES
from planning.services.results import breaches, totals
from stations import units
from stations.models import ContractRule

from .base import SystemView
from .fields import RoundedField, StationField
from .results import PeriodSerializer


class BreachFilterSerializer(PeriodSerializer):
    station = StationField(required=False)
    rule = serializers.IntegerField(required=False, help_text="A rule's id, as in the totals.")

    def validate_rule(self, pk: int) -> ContractRule:
        if rule := self.context["view"].system.contract_rules.filter(pk=pk).first():
            return rule
        raise serializers.ValidationError("The contract has no rule with that id.")


class BreachSerializer(serializers.Serializer[Breach]):
    date = serializers.DateField(source="day.date", help_text="The calendar day.")
    station = StationField()
    name = serializers.CharField(source="station.name")
    rule = serializers.IntegerField(source="rule_id")
    outage = serializers.ChoiceField(SIDES, source="side")
    outage_since = serializers.DateTimeField()
    fined_from = serializers.DateTimeField()
    is_continued = serializers.BooleanField(help_text="It counts as a breach of the day before.")
    minutes = RoundedField(help_text="Those that are fined.")
    fine = RoundedField()


class BreachTotalSerializer(serializers.Serializer[Any]):
    breaches = serializers.IntegerField()
    minutes = RoundedField(help_text="Those that are fined.")
    fine = RoundedField()


class RuleTotalSerializer(BreachTotalSerializer):
    rule = serializers.IntegerField()
    name = serializers.CharField()
    cost_per_hour = serializers.FloatField()


class MonthTotalSerializer(BreachTotalSerializer):
    month = serializers.CharField(help_text="Such as 2025-06.")


class StationTotalSerializer(BreachTotalSerializer):
    station = StationField()
    name = serializers.CharField(source="station.name")
    rule = serializers.IntegerField(source="rule.pk")


class BreachTotalsSerializer(BreachTotalSerializer):
    currency = serializers.CharField(help_text="Its code; empty if the system has set none.")
    rules = RuleTotalSerializer(many=True)
    months = MonthTotalSerializer(many=True, help_text="Those with readings, newest first.")
    unmeasured = serializers.ListField(
        child=serializers.DateField(), help_text="The period's days that are still to be measured."
    )


class BreachView(SystemView):
    @cached_property
    def asked(self) -> dict[str, Any]:
        return self.query(BreachFilterSerializer)

    @property
    def period(self) -> tuple[dt.date, dt.date]:
        return self.asked.get("first", dt.date.min), self.asked.get("last", dt.date.max)

    def get_queryset(self) -> QuerySet[Breach]:
        narrowed = {name: self.asked[name] for name in ("station", "rule") if name in self.asked}
        return breaches.in_period(self.system, *self.period).filter(**narrowed)

    def listed(self, rows: Any) -> Response:
        page = self.get_serializer(self.paginate_queryset(rows), many=True)
        return self.get_paginated_response(page.data)


class BreachList(BreachView):
    serializer_class = BreachSerializer

    @extend_schema(parameters=[BreachFilterSerializer], responses=BreachSerializer(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """Each breach, oldest first. One that runs past midnight has an entry for each day."""
        listed = self.get_queryset().select_related("day", "station", "rule")
        return self.listed(listed.order_by("fined_from", "station_id", "rule_id", "pk"))


class StationBreaches(BreachView):
    serializer_class = StationTotalSerializer

    @extend_schema(parameters=[BreachFilterSerializer], responses=StationTotalSerializer(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """The total for each station and rule that has a breach, the highest fine first."""
        return self.listed(breaches.station_totals(self.system, self.get_queryset()))


class BreachTotals(BreachView):
    @extend_schema(parameters=[BreachFilterSerializer], responses=BreachTotalsSerializer)
    def get(self, request: Request, slug: str) -> Response:
        """The breaches and their fines: in all, by rule and by month."""
        system, chosen = self.system, self.get_queryset()
        prefetch_related_objects([system], "contract_rules")  # a rule's name looks at the others
        with units.override(system.units):
            rules: list[dict[str, Any]] = [
                {"rule": rule.pk, "name": str(rule), "cost_per_hour": rule.cost_per_hour}
                | vars(total)
                for rule, total in breaches.rule_totals(system, chosen).items()
                if self.asked.get("rule", rule) == rule
            ]
        months = breaches.month_totals(system.measured_days.filter(date__range=self.period), chosen)
        answer = {
            **{key: sum(each[key] for each in rules) for key in ("breaches", "minutes", "fine")},
            "currency": system.currency,
            "rules": rules,
            "months": [{"month": f"{month:%Y-%m}"} | vars(each) for month, each in months.items()],
            "unmeasured": totals.unmeasured_between(system, *self.period),
        }
        return Response(BreachTotalsSerializer(answer).data)
