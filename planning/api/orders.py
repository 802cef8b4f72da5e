"""Endpoints that give closures, events, goals, districts, a day's shift and stations' notes."""

from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers, status
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from planning.models import Closure, District, Event, Goal
from planning.models.orders import Order
from planning.services.dispatch import orders
from stations import clock
from stations.directory import Directory, directory_of
from stations.models import Station

from .base import SystemView, first_or_404
from .fields import FiniteFloatField, MomentField, StationField, StrictSerializer
from .systems import CarrierSerializer


def _area() -> serializers.ListField:
    corner = serializers.ListField(child=FiniteFloatField(), min_length=2, max_length=2)
    help_text = "The corners of an outline, each as [latitude, longitude]."
    return serializers.ListField(child=corner, required=False, help_text=help_text)


class OrderSerializer(StrictSerializer, serializers.ModelSerializer[Any]):
    starts_at = MomentField(default=clock.now, help_text="Default: now.")
    ends_at = MomentField()

    class Meta:
        fields = ["id", "starts_at", "ends_at", "note", "created_at", "lifted_at"]


class ClosureSerializer(OrderSerializer):
    station = StationField(required=False, allow_null=True)
    area = _area()
    trucks_inside = serializers.SerializerMethodField(
        help_text="Those that start or end their shifts where they are banned, and still will."
    )

    class Meta:
        model = Closure
        fields = [
            *OrderSerializer.Meta.fields,
            *("to", "station", "area", "weekdays", "trucks_inside"),
        ]

    def get_trucks_inside(self, closure: Closure) -> list[str]:
        return list(map(str, orders.trucks_inside(closure, self._directory)))

    @cached_property
    def _directory(self) -> Directory:
        return directory_of(self.context["view"].system)


class EventSerializer(OrderSerializer):
    station = StationField(
        required=False, write_only=True, help_text="The operator's id, in place of a position."
    )
    lat = FiniteFloatField(required=False)
    lon = FiniteFloatField(required=False)

    class Meta:
        model = Event
        fields = [
            *OrderSerializer.Meta.fields,
            *("station", "lat", "lon", "radius_m", "arriving", "leaving"),
        ]

    def validate(self, event: dict[str, Any]) -> dict[str, Any]:
        if station := event.pop("station", None):
            event = {"lat": station.lat, "lon": station.lon} | event
        if event.get("lat") is None or event.get("lon") is None:
            raise serializers.ValidationError("Give a station with a position, or lat and lon.")
        return event


class GoalSerializer(OrderSerializer):
    station = StationField()
    starts_at = MomentField(help_text="By when the stock is to be reached.")
    ends_at = MomentField(
        required=False, help_text="Until when it is kept. Default: for half an hour."
    )

    class Meta:
        model = Goal
        fields = [*OrderSerializer.Meta.fields, "station", "least", "most", "bike_kind"]
        extra_kwargs = {
            "bike_kind": {"allow_null": True, "help_text": "The bikes that count. Default: both."}
        }

    def validate(self, goal: dict[str, Any]) -> dict[str, Any]:
        goal["bike_kind"] = goal.get("bike_kind") or ""
        return {"ends_at": Goal.usual_end(goal["starts_at"])} | goal


class OrderFilterSerializer(serializers.Serializer[Any]):
    since = MomentField(
        required=False, help_text="Also those that have ended or been lifted since then."
    )


class OrderList(SystemView, ListAPIView[Any]):
    model: type[Order]
    serializer_class: type[OrderSerializer]

    def get_queryset(self) -> QuerySet[Any]:
        since = self.query(OrderFilterSerializer).get("since") or clock.now()
        return self.model.not_over(self.system, since)

    def post(self, request: Request, **address: Any) -> Response:
        given = self.body(self.serializer_class)
        order = orders.give(self.model(system=self.system, **given), self.user)
        return Response(self.get_serializer(order).data, status.HTTP_201_CREATED)


class Lift(SystemView):
    model: type[Order]

    @extend_schema(request=None)
    def post(self, request: Request, order_id: int, **address: Any) -> Response:
        rows = self.model._default_manager.filter(system=self.system, pk=order_id)
        name = self.model._meta.verbose_name
        order = first_or_404(rows, f"The system has no {name} with the id {order_id}.")
        orders.lift(order, self.user)
        return Response(self.get_serializer(order).data)


def _listing(operation: str, serializer: type[OrderSerializer], description: str) -> Any:
    return extend_schema_view(
        get=extend_schema(parameters=[OrderFilterSerializer]),
        post=extend_schema(operation, responses={201: serializer}, description=description),
    )


@_listing(
    "add_closure",
    ClosureSerializer,
    "Close a station or an area to trucks or to riders. Stops inside a ban are dropped at once.",
)
class ClosureList(OrderList):
    """The closures that are not over."""

    model, serializer_class = Closure, ClosureSerializer


@_listing("add_event", EventSerializer, "Tell the planner of more riders around a place.")
class EventList(OrderList):
    """The events that are not over."""

    model, serializer_class = Event, EventSerializer


@_listing("add_goal", GoalSerializer, "Ask for a stock. A plan that misses it says why.")
class GoalList(OrderList):
    """The goals that are not over."""

    model, serializer_class = Goal, GoalSerializer


class LiftClosure(Lift):
    """End a closure now."""

    model, serializer_class = Closure, ClosureSerializer


class LiftEvent(Lift):
    """Call an event off, or end it now."""

    model, serializer_class = Event, EventSerializer


class LiftGoal(Lift):
    """Give a goal up."""

    model, serializer_class = Goal, GoalSerializer


class DistrictSerializer(StrictSerializer):
    group = serializers.CharField(required=False, allow_blank=True, help_text="Of stations.")
    area = _area()


class CarrierDistrict(SystemView):
    serializer_class = DistrictSerializer

    def get(self, request: Request, **address: Any) -> Response:
        """Where a truck is kept. Both fields are empty if it may go anywhere."""
        district = District.objects.filter(carrier=self.carrier()).first()
        return Response(DistrictSerializer(district or District()).data)

    @extend_schema("keep_to_district")
    def post(self, request: Request, **address: Any) -> Response:
        """Keep a truck to a group of stations or an area; with neither, let it go anywhere."""
        orders.keep_to_district(self.carrier(), self.user, **self.body(DistrictSerializer))
        return self.get(request)


class DayShiftSerializer(StrictSerializer):
    date = serializers.DateField(required=False, help_text="Default: today's service date.")
    starts = serializers.TimeField()
    ends = serializers.TimeField(help_text="A time at or before the start means the next day.")


class ChangeShift(SystemView):
    @extend_schema(request=DayShiftSerializer, responses=CarrierSerializer)
    def post(self, request: Request, **address: Any) -> Response:
        """Give a truck other hours on one date. They must not overlap its shifts of other dates."""
        carrier = self.carrier()
        shift = self.body(DayShiftSerializer)
        shift.setdefault("date", self.system.service_date())
        orders.change_shift(carrier, user=self.user, **shift)
        return Response(CarrierSerializer(carrier).data)


class StationNoteSerializer(StrictSerializer):
    station = StationField()
    note = serializers.CharField(
        allow_blank=True, max_length=Station._meta.get_field("note").max_length
    )


class SetStationNote(SystemView):
    serializer_class = StationNoteSerializer

    def post(self, request: Request, **address: Any) -> Response:
        """Set what drivers read at every stop at a station. An empty note removes it."""
        said = self.body(StationNoteSerializer)
        orders.set_station_note(**said)
        return Response(StationNoteSerializer(said).data)
