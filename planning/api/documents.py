"""The schemas of the plan document and of the answers that are built from its parts.

Plain functions build these answers, several times faster than serializers would. The classes only
describe them, and the tests hold each answer against that description.
"""

from typing import Any

from rest_framework import serializers

from planning.engine.model.loads import BIKES, LOADS, Load
from planning.engine.model.scope import Scope
from planning.engine.model.tasks import UPKEEP_TASKS
from planning.models import Stop
from planning.models.learning import DayKind
from planning.services.documents import Document, cargo_document, route_document, stop_document
from planning.services.loading.fleet.trucks import TruckStatus

from .messages import MessageSerializer

Fields = dict[str, "serializers.Field[Any, Any, Any, Any]"]
FURTHER_LOADS = [load for load in LOADS if load is not BIKES]
ELECTRIC_MEANING = (
    "How many of `pickup` or `dropoff` are e-bikes; the rest are classic. Null means any."
)
ONLY_IN = {
    Scope.UPKEEP: "with swaps or collections",
    Scope.KINDS: "for two kinds of bike",
    Scope.CHARGING: "that takes flat bikes to be charged",
}


def _only_in(scope: Scope, help_text: str, allow_null: bool = False) -> serializers.IntegerField:
    help_text += f" Only in a plan {ONLY_IN[scope]}."
    return serializers.IntegerField(required=False, allow_null=allow_null, help_text=help_text)


class PlaceSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(help_text="The operator's id.")
    name = serializers.CharField()
    lat = serializers.FloatField(allow_null=True)
    lon = serializers.FloatField(allow_null=True)


class StopSerializer(PlaceSerializer):
    id = serializers.CharField(help_text="It stays the same from version to version.")
    arrival = serializers.DateTimeField()
    departure = serializers.DateTimeField()
    pickup = serializers.IntegerField()
    dropoff = serializers.IntegerField()
    target = serializers.IntegerField(allow_null=True, help_text="The stock to leave behind.")
    load_after = serializers.IntegerField()
    state = serializers.ChoiceField(Stop.State.choices)
    pinned = serializers.BooleanField()
    hand_over = serializers.BooleanField(help_text="Here the truck passes to its next crew.")
    note = serializers.CharField(help_text="From the dispatcher who added it.")
    station_note = serializers.CharField(help_text="For every stop there, such as where to park.")
    moved = serializers.IntegerField(allow_null=True, help_text="The count that was reported.")

    def get_fields(self) -> Fields:
        fields = super().get_fields()
        for task in UPKEEP_TASKS:
            fields[task.key] = _only_in(task.scope, task.words.meaning)
            fields[task.reported] = _only_in(task.scope, "As reported.", allow_null=True)
        for load in FURTHER_LOADS:
            restocking = "fills them up" if load.is_supply else "takes them all"
            meaning = f"The {load.name[1]} on board afterwards. "
            meaning += (
                "They are part of `load_after`." if load.part_of else f"A depot {restocking}."
            )
            fields[load.after_column] = _only_in(load.scope, meaning)
        return fields | {
            "electric": _only_in(Scope.KINDS, ELECTRIC_MEANING, allow_null=True),
            "electric_moved": _only_in(Scope.KINDS, "As reported.", allow_null=True),
        }


def on_board(load: Load) -> str:
    """What a load's count means, for those who write an app."""
    among = f" They are part of `{load.part_of.key}`." if load.part_of else ""
    return f"The {load.name[1]} on board.{among}"


class CargoSerializer(serializers.Serializer[Any]):
    load = serializers.IntegerField()

    def get_fields(self) -> Fields:
        loads = {load.key: _only_in(load.scope, on_board(load)) for load in FURTHER_LOADS}
        return super().get_fields() | loads


class RouteEndSerializer(PlaceSerializer):
    time = serializers.DateTimeField()


class RouteStartSerializer(RouteEndSerializer, CargoSerializer):
    pass


class BreakSerializer(serializers.Serializer[Any]):
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()


class RouteSerializer(serializers.Serializer[Any]):
    carrier = serializers.CharField()
    carrier_id = serializers.IntegerField()
    out_of_service = serializers.BooleanField()
    distance_km = serializers.FloatField()
    start = RouteStartSerializer()
    end = RouteEndSerializer(allow_null=True)
    breaks = BreakSerializer(many=True)
    stops = StopSerializer(many=True)


class SolverSerializer(serializers.Serializer[Any]):
    method = serializers.CharField()
    backend = serializers.CharField(allow_null=True)
    fallback_reason = serializers.CharField(allow_null=True)
    profit = serializers.FloatField(allow_null=True)
    profit_bound = serializers.FloatField(allow_null=True)
    seconds = serializers.FloatField()


class ExpectedFailuresSerializer(serializers.Serializer[Any]):
    with_plan = serializers.FloatField()
    without_plan = serializers.FloatField()


class DemandSerializer(serializers.Serializer[Any]):
    kind_of_day = serializers.ChoiceField(DayKind.choices)
    kind_from = serializers.ChoiceField(["calendar", "staff", "rides"])
    trip_days = serializers.IntegerField(help_text="The days with trips that it is learned from.")
    reading_days = serializers.IntegerField(help_text="Those with status readings only.")
    last_day = serializers.DateField(allow_null=True, help_text="Null if it rests on stock alone.")
    wish_days = serializers.IntegerField(
        required=False, help_text="With two kinds of bike: the days that tell which riders want."
    )
    electric_percent = serializers.IntegerField(
        required=False, allow_null=True, help_text="The riders who want an e-bike; null if unknown."
    )
    other_kind_percent = serializers.IntegerField(
        required=False, help_text="The riders who take the other kind where theirs is absent."
    )
    other_kind_riders = serializers.IntegerField(
        required=False, help_text="How many such riders that is learned from; 0 if it is not."
    )


class VersionSerializer(serializers.Serializer[Any]):
    system = serializers.SlugField()
    date = serializers.DateField()
    version = serializers.IntegerField()


class SuspendedPinSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(help_text="The stop's. It can still be moved, unpinned or removed.")
    carrier_id = serializers.IntegerField()
    description = serializers.CharField()
    obstacle = serializers.CharField()


class PlanSerializer(VersionSerializer):
    format = serializers.IntegerField()
    solver = SolverSerializer()
    expected_failures = ExpectedFailuresSerializer()
    demand = DemandSerializer(allow_null=True, help_text="Null in plans of earlier releases.")
    notes = serializers.ListField(child=serializers.CharField())
    unmet_goals = serializers.ListField(
        child=serializers.CharField(), help_text="Each goal that it is expected to miss, and why."
    )
    suspended_pins = SuspendedPinSerializer(
        many=True, help_text="Pinned stops that cannot be made for now. They return when they can."
    )
    routes = RouteSerializer(many=True)


class NextStopSerializer(VersionSerializer):
    next_stop = StopSerializer(allow_null=True, help_text="Null when nothing is left to do.")
    messages = MessageSerializer(many=True, help_text="Those that the crew has not read.")


class CurrentRouteSerializer(NextStopSerializer, RouteSerializer):
    pass


class PositionSerializer(serializers.Serializer[Any]):
    lat = serializers.FloatField()
    lon = serializers.FloatField()
    at = serializers.DateTimeField()


class TruckSerializer(CargoSerializer):
    carrier = serializers.CharField()
    carrier_id = serializers.IntegerField()
    out_of_service = serializers.BooleanField()
    position = PositionSerializer(allow_null=True)
    delay_minutes = serializers.IntegerField()
    stops_left = serializers.IntegerField()
    next_stop = StopSerializer(allow_null=True)


def next_stop_document(status: TruckStatus) -> Document:
    plan = status.route.plan
    return {
        "system": plan.system.slug,
        "date": plan.date.isoformat(),
        "version": plan.version,
        "next_stop": _next_stop(status),
    }


def current_route_document(status: TruckStatus) -> Document:
    return next_stop_document(status) | route_document(status.route)


def truck_document(status: TruckStatus) -> Document:
    position = None
    if status.position and status.state.position_at:
        lat, lon = status.position
        at = status.state.position_at.astimezone(status.route.plan.system.zone)
        position = {"lat": lat, "lon": lon, "at": at.isoformat(timespec="seconds")}
    return {
        "carrier": status.carrier.name,
        "carrier_id": status.carrier.pk,
        "out_of_service": status.is_out,
        "position": position,
        **cargo_document(status.cargo, status.route.plan.scope),
        "delay_minutes": status.delay_seconds // 60,
        "stops_left": len(status.remaining),
        "next_stop": _next_stop(status),
    }


def _next_stop(status: TruckStatus) -> Document | None:
    stop, plan = status.next_stop, status.route.plan
    return stop_document(stop, plan.system.zone, plan.scope) if stop else None
