"""Dispatchers' changes. Each is made to a named version, and answers with the next one."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from planning.engine.model.tasks import TASKS
from planning.models import Plan
from planning.services.dispatch import edits
from planning.services.documents import plan_document
from planning.services.replanning import approve
from stations.models import Carrier

from .documents import ELECTRIC_MEANING, Fields, PlanSerializer
from .fields import MomentField, StationField, StrictSerializer
from .plans import PlanView, version_url


class PlacementSerializer(StrictSerializer):
    carrier_id = serializers.IntegerField()
    after = serializers.CharField(
        source="after_key",
        default=None,
        allow_null=True,
        help_text="The id of the stop that it is to follow. Default: it is the truck's next.",
    )

    def validate_carrier_id(self, pk: int) -> Carrier:
        carrier = self.context["view"].system.carriers.filter(pk=pk).first()
        if carrier is None:
            raise serializers.ValidationError("The system has no carrier with that id.")
        return carrier


class WorkSerializer(StrictSerializer):
    target = serializers.IntegerField(
        min_value=0, max_value=1000, required=False, help_text="The stock to leave behind."
    )
    electric = serializers.IntegerField(
        min_value=0, max_value=1000, required=False, allow_null=True, help_text=ELECTRIC_MEANING
    )

    def get_fields(self) -> Fields:
        return super().get_fields() | {
            task.key: serializers.IntegerField(
                min_value=0, max_value=1000, default=0, help_text=task.words.meaning
            )
            for task in TASKS
        }

    def validate(self, said: dict[str, Any]) -> dict[str, Any]:
        if (said.get("electric") or 0) > (bikes := said["pickup"] + said["dropoff"]):
            fault = f"It is a part of `pickup` or `dropoff`, so it cannot be over {bikes}."
            raise serializers.ValidationError({"electric": fault})
        return said


class NewStopSerializer(PlacementSerializer, WorkSerializer):
    station = StationField()
    at = MomentField(
        required=False, help_text="When it is to be made. Without `after`, this places it."
    )
    note = serializers.CharField(
        max_length=200, allow_blank=True, required=False, help_text="For the driver."
    )
    hold_minutes = serializers.IntegerField(
        min_value=0,
        max_value=edits.LONGEST_HOLD_MINUTES,
        default=edits.HOLD_MINUTES,
        help_text="For so long afterwards, replans send no other truck to the station.",
    )


@extend_schema(request=None)
class Edit(PlanView):
    def change(self, plan: Plan) -> Plan:
        raise NotImplementedError

    @extend_schema(responses={201: PlanSerializer})
    def post(self, request: Request, **address: Any) -> Response:
        edited = self.change(self.plan())
        if self.token:  # no user is on record, so the reason says who it was
            edited.reason += f" (API token {self.token})"
            edited.save(update_fields=["reason"])
        location = {"Location": version_url(edited, request)}
        return Response(plan_document(edited), status.HTTP_201_CREATED, headers=location)


@extend_schema(request=NewStopSerializer)
class AddStop(Edit):
    """Add a stop with any tasks. One at a depot needs none."""

    def change(self, plan: Plan) -> Plan:
        stop = self.body(NewStopSerializer)
        carrier, station = stop.pop("carrier_id"), stop.pop("station")
        return edits.add_stop(plan, carrier, station, user=self.user, **stop)


@extend_schema(request=WorkSerializer)
class ChangeStop(Edit):
    """Give a stop other work, in place of all that it had, and pin it."""

    def change(self, plan: Plan) -> Plan:
        work = self.body(WorkSerializer)
        return edits.change_stop(plan, self.kwargs["stop_id"], user=self.user, **work)


@extend_schema(request=PlacementSerializer)
class MoveStop(Edit):
    """Move a stop within its route, or to another truck."""

    def change(self, plan: Plan) -> Plan:
        place = self.body(PlacementSerializer)
        carrier = place.pop("carrier_id")
        return edits.move_stop(plan, self.kwargs["stop_id"], carrier, user=self.user, **place)


class PinStop(Edit):
    """Keep a stop through every replan."""

    def change(self, plan: Plan) -> Plan:
        return edits.pin_stop(plan, self.kwargs["stop_id"], self.user)


class UnpinStop(Edit):
    """Let replans change a stop again."""

    def change(self, plan: Plan) -> Plan:
        return edits.unpin_stop(plan, self.kwargs["stop_id"], self.user)


class RemoveStop(Edit):
    """Take a stop off its route."""

    def change(self, plan: Plan) -> Plan:
        return edits.remove_stop(plan, self.kwargs["stop_id"], self.user)


class TakeOut(Edit):
    """Take a truck out for the rest of the day."""

    def change(self, plan: Plan) -> Plan:
        return edits.take_out(plan, self.carrier(), self.user)


class PutBack(Edit):
    """Return a truck to service. The next replan gives it stops."""

    def change(self, plan: Plan) -> Plan:
        return edits.put_back(plan, self.carrier(), self.user)


class Approve(PlanView):
    @extend_schema(request=None, responses=PlanSerializer)
    def post(self, request: Request, **address: Any) -> Response:
        """Publish a version that waits. If drivers have moved on, a repaired one is published."""
        return Response(plan_document(approve(self.plan(), user=self.user)))
