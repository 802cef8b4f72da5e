"""What one bike more or fewer is worth at each station now."""

from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from planning.engine.model.bike_kinds import BikeKind
from planning.polling import Answer, answer_poll, next_minute
from planning.services.documents import Document
from planning.services.live.worth import Changes, Gain, StationWorth, load_worth, worth_revision
from stations import clock
from stations.directory import directory_of
from stations.models import Station

from .base import SystemView
from .fields import StationField


class WorthFilterSerializer(serializers.Serializer[Any]):
    station = StationField(required=False, help_text="Only the station with this id.")


class GainSerializer(serializers.Serializer[Any]):
    failures_avoided = serializers.FloatField(help_text="Negative if more riders would fail.")
    money = serializers.FloatField(help_text="Those failures, at their value at this station.")


class ChangesSerializer(serializers.Serializer[Any]):
    bikes = serializers.IntegerField(help_text="Those that can be ridden, estimated for now.")
    one_more = GainSerializer(allow_null=True, help_text="Null where no bike can be left.")
    one_fewer = GainSerializer(allow_null=True, help_text="Null where no bike can be taken.")


class StationWorthSerializer(ChangesSerializer):
    station = serializers.CharField(help_text="The operator's id.")
    name = serializers.CharField()
    lat = serializers.FloatField()
    lon = serializers.FloatField()
    is_closed = serializers.BooleanField(help_text="By its feed, its settings or a closure.")
    free_docks = serializers.IntegerField()
    read_at = serializers.DateTimeField(
        allow_null=True, help_text="When the reading that the stock rests on was measured."
    )
    bikes_read = serializers.IntegerField(allow_null=True)
    is_stale = serializers.BooleanField(help_text="The reading is missing or over 15 minutes old.")
    next_visit = serializers.DateTimeField(
        allow_null=True, help_text="When a truck is next expected to move bikes here."
    )
    electric = ChangesSerializer(allow_null=True, help_text="Null with one kind of bike.")
    classic = ChangesSerializer(allow_null=True, help_text="Null with one kind of bike.")


class BikeWorthSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    until = serializers.DateTimeField(help_text="Riders count up to then.")
    currency = serializers.CharField(help_text="Its code; empty if the system has set none.")
    demand_date = serializers.DateField(help_text="The date that the demand was learned for.")
    has_plan = serializers.BooleanField(help_text="Whether today has a published plan.")
    notes = serializers.ListField(
        child=serializers.CharField(), help_text="What makes the figures less sure, in English."
    )
    stations = StationWorthSerializer(many=True)


class BikeWorth(SystemView):
    @extend_schema(parameters=[WorthFilterSerializer], responses=BikeWorthSerializer)
    def get(self, request: Request, slug: str) -> HttpResponseBase:
        """What one bike more or fewer is worth now at each station that has riders.

        Poll it with `If-None-Match`. It answers 409 if no day has been planned lately.
        """
        system, now = self.system, clock.now()
        revision = worth_revision(system, now)

        def answer() -> Answer:
            only = self.query(WorthFilterSerializer).get("station")
            worth, stations = load_worth(system, now, revision), directory_of(system).stations
            document = {
                "at": worth.at,
                "until": worth.until,
                "currency": system.currency,
                "demand_date": worth.demand_date,
                "has_plan": worth.has_plan,
                "notes": worth.notes,
                "stations": [
                    self._station_document(station, worth.stations[pk])
                    for pk, station in stations.items()
                    if pk in worth.stations and only in (None, station)
                ],
            }
            return Response(document), next_minute(now)

        return answer_poll(request, revision, answer)

    def _station_document(self, station: Station, worth: StationWorth) -> Document:
        read_at = worth.read_at and worth.read_at.astimezone(self.system.zone)
        by_kind = {kind.value: worth.changes.get(kind) for kind in BikeKind}
        return {
            "station": station.code,
            "name": station.name,
            "lat": station.lat,
            "lon": station.lon,
            "is_closed": worth.is_closed,
            "read_at": read_at and read_at.replace(microsecond=0),
            "bikes_read": worth.bikes_read,
            "is_stale": worth.is_stale,
            "next_visit": worth.next_visit,
            "free_docks": worth.free_docks,
            **_changes_document(worth.changes[None]),
            **{kind: each and _changes_document(each) for kind, each in by_kind.items()},
        }


def _changes_document(changes: Changes) -> Document:
    more, fewer = (gain and _gain_document(gain) for gain in (changes.one_more, changes.one_fewer))
    return {"bikes": changes.bikes, "one_more": more, "one_fewer": fewer}


def _gain_document(gain: Gain) -> Document:
    failures, money = round(gain.failures_avoided, 3), round(gain.money, 2)
    return {"failures_avoided": failures + 0.0, "money": money + 0.0}  # adding 0 unsigns -0.0
