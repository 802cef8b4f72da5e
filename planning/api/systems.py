"""Systems, and their stations and carriers."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.generics import ListAPIView, RetrieveAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from stations import clock
from stations.access import MANAGERS, VIEWERS, systems_of
from stations.models import Break, Carrier, Shift, Station, StatusReading, System
from stations.readings import latest_readings

from .base import ApiView, SystemView, first_or_404
from .fields import StrictSerializer


class SystemSerializer(serializers.ModelSerializer[System]):
    service_date = serializers.DateField(help_text="The service day that it is now.")

    class Meta:
        model = System
        fields = [
            *("slug", "name", "timezone", "opens", "closes", "service_date"),
            *("speed_kmh", "detour_factor", "parking_seconds", "seconds_per_bike"),
            *("seconds_per_swap", "charging_hours", "next_door_m"),
            *("other_kind_percent", "learns_other_kind", "electric_ride_weight"),
            *("value_per_failure", "cost_per_km", "cost_per_stop"),
        ]


# Each is left out where the feed does not give it.
STATUS_DETAILS = (
    *("is_installed", "is_renting", "is_returning"),
    *("ebikes", "disabled_bikes", "disabled_docks", "silent_since"),
)


class StatusSerializer(serializers.ModelSerializer[StatusReading]):
    at = serializers.DateTimeField(source="seen_at", help_text="When the feed last said this.")
    silent_since = serializers.DateTimeField(
        required=False, help_text="When the station last reported, if that is over an hour before."
    )

    class Meta:
        model = StatusReading
        fields = ["at", "bikes", "free_docks", "is_open", *STATUS_DETAILS]

    def to_representation(self, reading: StatusReading) -> dict[str, Any]:
        said = super().to_representation(reading)
        return {
            k: value for k, value in said.items() if value is not None or k not in STATUS_DETAILS
        }


class StationSerializer(serializers.ModelSerializer[Station]):
    id = serializers.CharField(source="code", help_text="The operator's id, as in plans.")
    status = StatusSerializer(allow_null=True, help_text="The latest reading, if there is one.")

    class Meta:
        model = Station
        fields = [
            *("id", "name", "lat", "lon", "docks", "kind", "closed", "group", "note"),
            *("is_charging_station", "status"),
        ]


class StationChangeSerializer(StrictSerializer):
    is_charging_station = serializers.BooleanField(
        help_text="Whether e-bikes charge in its docks. A feed that says otherwise overrules this."
    )


class ShiftBreakSerializer(serializers.ModelSerializer[Break]):
    class Meta:
        model = Break
        fields = ["starts", "ends"]


class ShiftSerializer(serializers.ModelSerializer[Shift]):
    breaks = ShiftBreakSerializer(many=True)

    class Meta:
        model = Shift
        fields = ["starts", "ends", "weekdays", "date", "breaks"]


class CarrierSerializer(serializers.ModelSerializer[Carrier]):
    start_station = serializers.CharField(source="start_station.code")
    end_station = serializers.CharField(source="end_station.code", allow_null=True)
    shifts = ShiftSerializer(many=True)

    class Meta:
        model = Carrier
        fields = [
            *("id", "name", "capacity", "batteries", "start_load"),
            *("start_station", "end_station", "active", "sends_reports", "shifts"),
        ]


class SystemList(ApiView, ListAPIView[System]):
    """The systems that the caller may read, which for a driver is none."""

    serializer_class = SystemSerializer

    def get_queryset(self) -> QuerySet[System]:
        if self.token:
            readable = [self.token.system_id] if self.token.role in VIEWERS else []
            return System.objects.filter(pk__in=readable)
        return systems_of(self.request.user, VIEWERS).order_by("slug")


class SystemDetail(SystemView, RetrieveAPIView[System]):
    """A system, and the rules by which it is planned."""

    serializer_class = SystemSerializer

    def get_object(self) -> System:
        return self.system


class StationList(SystemView, ListAPIView[Station]):
    """The stations, each with its latest status."""

    serializer_class = StationSerializer

    def get_queryset(self) -> QuerySet[Station]:
        return self.system.stations.all()

    def paginate_queryset(self, queryset: Any) -> list[Any]:
        return _with_status(self.system, super().paginate_queryset(queryset) or [])


class StationDetail(SystemView, RetrieveAPIView[Station]):
    """A station, by the operator's id."""

    serializer_class = StationSerializer
    writers = MANAGERS

    @extend_schema("change_station", request=StationChangeSerializer, responses=StationSerializer)
    def post(self, request: Request, **address: Any) -> Response:
        """Say whether a station or depot charges e-bikes."""
        station = self.get_object()
        self.system.stations.filter(pk=station.pk).update(**self.body(StationChangeSerializer))
        return self.retrieve(request)

    def get_object(self) -> Station:
        code = self.kwargs["code"]
        station = first_or_404(
            self.system.stations.filter(code=code), f"No station has the id {code!r}."
        )
        return _with_status(self.system, [station])[0]


class CarrierList(SystemView, ListAPIView[Carrier]):
    """The trucks and their shifts."""

    serializer_class = CarrierSerializer

    def get_queryset(self) -> QuerySet[Carrier]:
        carriers = self.system.carriers.select_related("start_station", "end_station")
        return carriers.prefetch_related("shifts__breaks")


class CarrierDetail(SystemView, RetrieveAPIView[Carrier]):
    """A truck and its shifts."""

    serializer_class = CarrierSerializer

    def get_object(self) -> Carrier:
        return self.carrier()


def _with_status(system: System, stations: list[Station]) -> list[Station]:
    readings = latest_readings(system, clock.now())
    for station in stations:
        vars(station)["status"] = readings.get(station.pk)
    return stations
