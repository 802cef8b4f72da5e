"""Messages between dispatchers and crews."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, status
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from planning.models import Message
from planning.models.messages import LONGEST_MESSAGE
from planning.services.crews.messages import mark_read, send_message, send_to_all
from stations.access import DISPATCHERS, EVERYONE
from stations.models import Role

from .base import SystemView
from .fields import StrictSerializer


class MessageSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="client_id")
    carrier_id = serializers.IntegerField()
    sender = serializers.ChoiceField(Message.Sender.choices)
    text = serializers.CharField()
    at = serializers.DateTimeField(source="sent_at")
    read_at = serializers.DateTimeField(allow_null=True)


class MessageToAllSerializer(StrictSerializer):
    id = serializers.CharField(
        source="client_id",
        max_length=100,
        required=False,
        help_text="Chosen by the app and new for each message, it makes sending again safe.",
    )
    text = serializers.CharField(max_length=LONGEST_MESSAGE)


class NewMessageSerializer(MessageToAllSerializer):
    sender = serializers.ChoiceField(
        Message.Sender.choices,
        required=False,
        help_text="Default: `crew` for a driver, else `dispatch`.",
    )
    at = serializers.DateTimeField(
        source="sent_at", required=False, help_text="When it was written. Default: now."
    )


class ReadMarkSerializer(serializers.Serializer[Any]):
    up_to = serializers.CharField(max_length=100, help_text="The id of the last message read.")
    sender = serializers.ChoiceField(
        Message.Sender.choices,
        required=False,
        help_text="Who wrote it, should both sides have used the id. Default: the other side.",
    )
    at = serializers.DateTimeField(required=False, help_text="When it was read. Default: now.")


class SentToAllSerializer(serializers.Serializer[Any]):
    messages = MessageSerializer(many=True)


class TruckMessagesView(SystemView):
    readers = EVERYONE
    writers = DISPATCHERS | {Role.DRIVER}

    @property
    def is_driver(self) -> bool:
        return self.grant.role == Role.DRIVER


class TruckMessages(TruckMessagesView, ListAPIView[Message]):
    """The messages to and from a truck, newest first."""

    serializer_class = MessageSerializer

    def get_queryset(self) -> QuerySet[Message]:
        return self.carrier().messages.order_by("-pk")

    @extend_schema(
        "send_message",
        request=NewMessageSerializer,
        responses={201: MessageSerializer, 200: MessageSerializer},
    )
    def post(self, request: Request, **address: Any) -> Response:
        """Write to a truck's crew, or as its crew. The same `id` and text again get 200."""
        carrier = self.carrier()
        said = self.body(NewMessageSerializer)
        if self.is_driver and said.setdefault("sender", Message.Sender.CREW) != Message.Sender.CREW:
            raise exceptions.PermissionDenied("A driver writes as `crew` only.")
        message, is_new = send_message(carrier, user=self.user, **said)
        return Response(MessageSerializer(message).data, _created(is_new))


class MarkRead(TruckMessagesView):
    @extend_schema("mark_messages_read", request=ReadMarkSerializer, responses=MessageSerializer)
    def post(self, request: Request, **address: Any) -> Response:
        """Mark a message as read, with the earlier ones from the same side."""
        messages = self.carrier().messages
        mark = self.body(ReadMarkSerializer)
        # Where both sides have used the id, the reader means the other side's message.
        sides = [mark["sender"]] if "sender" in mark else Message.Sender.values
        named = messages.filter(client_id=mark["up_to"], sender__in=sides)
        message = min(named, key=lambda m: m.is_from_crew == self.is_driver, default=None)
        if message is None:
            raise exceptions.ValidationError({"up_to": ["The truck has no message with that id."]})
        if self.is_driver and message.is_from_crew:
            raise exceptions.PermissionDenied("Only a dispatcher marks a crew's message as read.")
        mark_read(message, mark.get("at"))
        message.refresh_from_db()
        return Response(MessageSerializer(message).data)


class AllMessages(SystemView, ListAPIView[Message]):
    """The messages to and from every truck, newest first."""

    serializer_class = MessageSerializer

    def get_queryset(self) -> QuerySet[Message]:
        return Message.objects.filter(carrier__system=self.system).order_by("-pk")

    @extend_schema(
        "send_message_to_all",
        request=MessageToAllSerializer,
        responses={201: SentToAllSerializer, 200: SentToAllSerializer},
    )
    def post(self, request: Request, **address: Any) -> Response:
        """Write to every active truck. Each gets a copy, with a read mark of its own."""
        sent, is_new = send_to_all(self.system, user=self.user, **self.body(MessageToAllSerializer))
        return Response(SentToAllSerializer({"messages": sent}).data, _created(is_new))


def _created(is_new: bool) -> int:
    return status.HTTP_201_CREATED if is_new else status.HTTP_200_OK
