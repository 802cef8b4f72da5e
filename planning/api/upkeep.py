"""Broken bikes, batteries and depots' stock, as the operator's own system knows them."""

import datetime as dt
from collections import Counter
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from planning.services.loading.stations.depots import depot_spares
from planning.services.loading.stations.kinds import fleet_share
from stations import clock
from stations.directory import directory_of
from stations.models import Station, System
from stations.ranges import MOST_DOCKS
from stations.readings import latest_readings
from stations.upkeep import (
    COMPARABLE,
    UpkeepBacklog,
    battery_counts,
    record_counts,
    standing_backlogs,
)

from .base import SystemView
from .fields import FiniteFloatField, MomentField, StrictSerializer

KINDS = ("broken", "flat", "low")
# Other machines' clocks run a little fast.
AHEAD = dt.timedelta(minutes=5)


def _count(help_text: str) -> serializers.IntegerField:
    return serializers.IntegerField(
        min_value=0, max_value=MOST_DOCKS, required=False, help_text=help_text
    )


class StationCountSerializer(StrictSerializer):
    station = serializers.CharField(help_text="The operator's id.")
    broken = _count("Bikes that must go to a depot.")
    flat = _count("Bikes that cannot be ridden until their battery is swapped or charged.")
    low = _count("Batteries that are worth a swap, but not yet flat.")
    charges = serializers.ListField(
        child=FiniteFloatField(min_value=0, max_value=100),
        max_length=MOST_DOCKS,
        required=False,
        help_text="In place of `flat` and `low`: each sound e-bike's charge, in percent.",
    )
    spare = _count("For a depot: the repaired and spare bikes that can go out.")
    spare_electric = _count("How many of `spare` are e-bikes. Default: the fleet's share.")

    def validate(self, said: dict[str, Any]) -> dict[str, Any]:
        if "charges" in said and ("flat" in said or "low" in said):
            raise serializers.ValidationError("Give either `charges`, or `flat` and `low`.")
        if said.get("spare_electric", -1) > said.get("spare", -1):
            raise serializers.ValidationError("Give `spare` too, with `spare_electric` among them.")
        if len(said) == 1:
            raise serializers.ValidationError("Give `broken`, `flat`, `low`, `charges` or `spare`.")
        return said


class CountsSerializer(StrictSerializer):
    at = MomentField(required=False, help_text="When it was so. Default: now.")
    stations = StationCountSerializer(many=True, allow_empty=False)

    def validate_at(self, at: dt.datetime) -> dt.datetime:
        if at.year < 2000 or at > clock.now() + AHEAD:
            raise serializers.ValidationError("Give a time from 2000 until now.")
        return min(at, clock.now())

    def validate_stations(self, counts: list[dict[str, Any]]) -> list[dict[str, Any]]:
        known = {station.code: station for station in self.context["view"].system.stations.all()}
        times = Counter(count["station"] for count in counts)
        for count in counts:
            code = count["station"]
            if code not in known:
                raise serializers.ValidationError(
                    f"The system has no station with the id {code!r}."
                )
            if times[code] > 1:
                raise serializers.ValidationError(f"Station {code!r} is given twice. Give it once.")
            if "spare" in count and known[code].kind != Station.Kind.DEPOT:
                raise serializers.ValidationError(
                    f"Only a depot has `spare`, and {code!r} is none."
                )
        return [count | {"station": known[count["station"]]} for count in counts]


class StationUpkeepSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(help_text="The operator's id.")
    broken = serializers.IntegerField()
    flat = serializers.IntegerField()
    low = serializers.IntegerField()
    unexplained = serializers.IntegerField(help_text="Disabled, and either broken or flat.")
    charging = serializers.IntegerField(
        required=False, help_text="Only at a charging station: its flat bikes, which need no crew."
    )


class DepotSerializer(serializers.Serializer[Any]):
    station = serializers.CharField(help_text="The operator's id.")
    spare = serializers.IntegerField()
    spare_electric = serializers.IntegerField(
        required=False, help_text="Only with two kinds of bike: how many of `spare` are e-bikes."
    )


class UpkeepSerializer(serializers.Serializer[Any]):
    stations = StationUpkeepSerializer(
        many=True, help_text="Those with a bike that needs work, or charges."
    )
    depots = DepotSerializer(many=True)


class UpkeepView(SystemView):
    @extend_schema(responses=UpkeepSerializer)
    def get(self, request: Request, **address: Any) -> Response:
        """The bikes that need a crew now, by station, and each depot's spare bikes."""
        return Response(_document(self.system))

    @extend_schema("send_upkeep", request=CountsSerializer, responses=UpkeepSerializer)
    def post(self, request: Request, **address: Any) -> Response:
        """Give counts of broken bikes and batteries. What is left out stays as it was."""
        said = self.body(CountsSerializer)
        counts, spare, electric = {}, {}, {}
        for count in said["stations"]:
            pk = count["station"].pk
            if "charges" in count:
                count |= battery_counts(self.system, count["charges"])
            if given := {kind: count[kind] for kind in KINDS if kind in count}:
                counts[pk] = given
            if "spare" in count:
                spare[pk] = count["spare"]
            if "spare_electric" in count:
                electric[pk] = count["spare_electric"]
        record_counts(self.system, counts, said.get("at") or clock.now(), spare, electric)
        return Response(_document(self.system))


def _document(system: System) -> dict[str, Any]:
    stations, now = list(system.stations.all()), clock.now()
    needs = standing_backlogs(system, now)
    has_kinds = directory_of(system).has_kinds
    share = fleet_share(latest_readings(system, now, now - COMPARABLE), None) if has_kinds else None
    return {
        "stations": [
            _station_document(station, need)
            for station in stations
            if (need := needs.get(station.pk)) and need.has_work
        ],
        "depots": [
            {"station": stations[n].code, "spare": spares.bikes}
            | ({"spare_electric": spares.electric} if has_kinds else {})
            for n, spares in sorted(depot_spares(system, stations, now, share or 0).items())
        ],
    }


def _station_document(station: Station, need: UpkeepBacklog) -> dict[str, Any]:
    counts = {"station": station.code} | {k: getattr(need, k) for k in (*KINDS, "unexplained")}
    return counts | {"flat": 0, "charging": need.flat} if station.is_charging_station else counts
