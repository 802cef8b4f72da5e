"""Serializers and fields that refuse more bad input than the framework's own."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

from rest_framework import serializers

from planning.services.loading.day import YEARS
from stations.models import Station


class StrictSerializer(serializers.Serializer[Any]):
    # A misspelt option, if ignored, would have the request do something that nobody asked for.
    def to_internal_value(self, data: Any) -> Any:
        unknown = data.keys() - self.fields.keys() if isinstance(data, Mapping) else None
        if unknown:
            fault = f"There is no such field. Choose from {', '.join(self.fields)}."
            raise serializers.ValidationError({ascii(name)[1:-1]: [fault] for name in unknown})
        return super().to_internal_value(data)


class FiniteFloatField(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        number = super().to_internal_value(data)
        if not math.isfinite(number):
            self.fail("invalid")
        return number


def texts_field(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), **options)


class RoundedField(serializers.FloatField):
    """Gives a figure to two decimal places."""

    def to_representation(self, value: float) -> Any:
        return round(float(value), 2)


class MomentField(serializers.DateTimeField):
    def enforce_timezone(self, value: dt.datetime) -> dt.datetime:
        if value.year not in YEARS:
            raise serializers.ValidationError("The year is out of range. Check it.")
        return super().enforce_timezone(value)


class StationField(serializers.CharField):
    """Takes an operator's id, and gives that station of the system in the address."""

    def __init__(self, **options: Any) -> None:
        options.setdefault("help_text", "The operator's id.")
        super().__init__(**options)

    def run_validation(self, data: Any = serializers.empty) -> Any:
        code = super().run_validation(data)
        if code is None:
            return None
        station = self.context["view"].system.stations.filter(code=code).first()
        if station is None:
            raise serializers.ValidationError("The system has no station with that id.")
        return station

    def to_representation(self, value: Any) -> str:
        assert isinstance(value, Station)
        return value.code
