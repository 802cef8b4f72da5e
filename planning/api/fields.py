"""Stricter input than the framework's."""

import math
from collections.abc import Mapping
from typing import Any

from rest_framework import serializers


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
