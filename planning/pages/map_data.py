"""Gathers the stations, areas, trucks and streets that map.js draws."""

from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _

from planning.models import Closure, District, Event
from planning.services.loading.fleet.trucks import TruckStatus
from planning.stop_tasks import upkeep_cargo
from stations.models import Station, System
from stations.shapes import legs_through, stored_shapes

from .conditions import Condition, Conditions, KindCondition
from .viewing import ViewedDay
from .wording import clock, spare_bikes, upkeep

Json = dict[str, Any]
# Of the trucks that are not chosen, a day under way shows only this much of what lies ahead.
STOPS_AHEAD = 5
MOST_STREETS = 800  # further drives are drawn straight, to keep the page small


def background(system: System) -> Json:
    """What any map needs for its tiles and its scale."""
    return {
        "tiles": {
            "url": settings.DRRP_TILE_URL,
            "credit": settings.DRRP_TILE_ATTRIBUTION,
            "licence": settings.DRRP_TILE_LICENCE_URL,
        },
        "in_miles": system.units.in_miles,
    }


def map_data(viewed: ViewedDay, conditions: Conditions, chosen: TruckStatus | None) -> Json:
    return background(viewed.system) | {
        "stations": [
            _station(each) | _upkeep(each.station, conditions) for each in conditions.stations
        ],
        "areas": list(_areas(viewed, chosen)),
        "trucks": [_truck(viewed, truck, truck is chosen) for truck in viewed.trucks],
        "streets": _streets(viewed, chosen),
    }


def _areas(viewed: ViewedDay, chosen: TruckStatus | None) -> Iterator[Json]:
    for order in viewed.orders:
        if isinstance(order, Event):
            yield {"kind": "event", "at": [order.lat, order.lon], "metres": order.radius_m}
        elif isinstance(order, Closure) and not order.station:
            yield {"kind": "closure", "corners": order.area}
        elif isinstance(order, Closure) and order.station and (place := _place(order.station)):
            yield {"kind": "closure", "at": place}
    for district in District.objects.filter(carrier=chosen.carrier, group="") if chosen else ():
        yield {"kind": "district", "corners": district.area}


def _station(condition: Condition) -> Json:
    station = condition.station
    described = {
        "id": station.pk,
        "code": station.code,
        "name": str(station),
        "group": station.group,
        "at": _place(station),
        "docks": condition.docks,
        **_stock(condition),
    }
    if condition.kinds:
        described["kinds"] = {kind: _stock(each) for kind, each in condition.kinds.items()}
    if station.is_charging_station:
        described["charges"] = True
    return described


def _stock(condition: Condition | KindCondition) -> Json:
    return {
        "state": condition.state.value,
        "bikes": condition.bikes,
        "measured": condition.is_measured,
        "by": condition.trouble_at and clock(condition.trouble_at),
    }


def _upkeep(station: Station, conditions: Conditions) -> Json:
    if station.pk in conditions.spare:
        return {"depot": True, "upkeep": spare_bikes(conditions.spare[station.pk])}
    if needs := conditions.needs.get(station.pk):
        charges = station.is_charging_station
        for_crews = needs.unusable - needs.dismissed - needs.flat * charges
        return {"unusable": for_crews, "upkeep": upkeep(needs, charges)}
    return {}


def _truck(viewed: ViewedDay, truck: TruckStatus, is_chosen: bool) -> Json:
    route = truck.route
    position, seen = _place(route.start_station), _("Starts here")
    if viewed.is_tracked:
        last, seen_at = truck.begun[-1] if truck.begun else None, truck.state.position_at
        if last and (seen_at is None or last.reported_at > seen_at):
            position, seen_at = _place(last.station), last.reported_at
        elif truck.position:
            position = list(truck.position)
        if last and last.is_presumed and seen_at == last.reported_at:
            seen = _("Here at %(time)s, by its plan") % {"time": clock(last.arrival)}
        elif seen_at:
            seen = _("Last seen at %(time)s") % {"time": clock(seen_at)}
        if route.plan.has_kinds or route.plan.has_charging:
            load = _("%(load)d on board") % {"load": truck.load}
            cargo = upkeep_cargo(truck.cargo, truck.carrier, route.plan.scope)
            seen = " · ".join([seen, load, *cargo])
        stations = [stop.station for stop in truck.remaining[: None if is_chosen else STOPS_AHEAD]]
    else:
        stations = [stop.station for stop in route.stop_list]
        stations += filter(None, [route.end_station])
    return {
        "id": truck.carrier.pk,
        "name": truck.carrier.name,
        "chosen": is_chosen,
        "at": position,
        "seen": seen,
        "path": [place for place in (position, *map(_place, stations)) if place],
    }


def _streets(viewed: ViewedDay, chosen: TruckStatus | None) -> dict[str, list[list[float]]]:
    """The shapes of the drives drawn, keyed by `lat,lon;lat,lon`. The chosen truck's come first."""
    legs = legs_through(_whole_route(chosen)) if chosen else []
    for truck in sorted(viewed.trucks, key=lambda truck: truck is not chosen):
        if viewed.is_tracked:
            last = truck.begun[-1].station if truck.begun else truck.route.start_station
            ahead = truck.remaining[: None if truck is chosen else STOPS_AHEAD]
            legs += legs_through([last, *(stop.station for stop in ahead)])
        else:
            legs += legs_through(_whole_route(truck))
    shapes = stored_shapes(viewed.system, list(dict.fromkeys(legs))[:MOST_STREETS])
    return {
        ";".join(f"{lat:.5f},{lon:.5f}" for lat, lon in leg): points
        for leg, points in shapes.items()
        if points
    }


def _whole_route(truck: TruckStatus) -> list[Station | None]:
    route = truck.route
    return [route.start_station, *(stop.station for stop in route.stop_list), route.end_station]


def _place(station: Station) -> list[float] | None:
    if station.lat is None or station.lon is None:
        return None
    return [round(station.lat, 5), round(station.lon, 5)]
