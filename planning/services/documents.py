"""The plan document, which `plan --output` writes and the API serves."""

import datetime as dt
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any
from zoneinfo import ZoneInfo

from planning.engine.model.cargo import Cargo
from planning.engine.model.loads import BIKES, loads_in
from planning.engine.model.scope import Scope
from planning.engine.model.tasks import upkeep_tasks_in
from planning.models import Plan, Route, Stop
from stations.models import Station

from .live.decisions import Pin, suspended_pins
from .loading.fleet.routes import routes_of, with_stops

FORMAT = 1
Document = dict[str, Any]


@cache
def stop_keys(scope: Scope) -> tuple[str, ...]:
    """The keys that a stop's document has only because its plan has this scope."""
    keys: list[str] = []
    for part in scope:
        tasks = upkeep_tasks_in(part)
        asked, done = [task.key for task in tasks], [task.reported for task in tasks]
        if part is Scope.KINDS:
            asked, done = ["electric"], ["electric_moved"]
        keys += *asked, *(load.after_column for load in loads_in(part) if load is not BIKES), *done
    return tuple(dict.fromkeys(keys))


def plan_document(plan: Plan, routes: list[Document] | None = None) -> Document:
    """The plan as a document. A caller that has its routes' documents can pass them in."""
    if routes is None:
        routes = [route_document(route) for route in with_stops(routes_of(plan))]
    return {
        "format": FORMAT,
        "system": plan.system.slug,
        "date": plan.date.isoformat(),
        "version": plan.version,
        "solver": {
            "method": plan.method,
            "backend": plan.backend or None,
            "fallback_reason": plan.fallback_reason or None,
            "profit": plan.profit,
            "profit_bound": plan.profit_bound,
            "seconds": round(plan.seconds, 1),
        },
        "expected_failures": {
            "with_plan": round(plan.expected_failures, 1),
            "without_plan": round(plan.expected_failures_without, 1),
        },
        "demand": plan.demand or None,
        "notes": plan.notes,
        "unmet_goals": plan.unmet_goals,
        "suspended_pins": list(map(_suspended, suspended_pins(plan).values())),
        "routes": routes,
    }


def route_document(route: Route, stops: Iterable[Stop] | None = None) -> Document:
    stops = route.stop_list if stops is None else stops
    zone = route.plan.system.zone
    end, scope = route.end_station, route.plan.scope
    return {
        "carrier": route.carrier.name,
        "carrier_id": route.carrier_id,
        "out_of_service": route.is_out,
        "distance_km": round(route.distance_km, 1),
        "start": _place(route.start_station)
        | {"time": _local(route.starts_at, zone)}
        | cargo_document(route.start_cargo, scope),
        "end": _place(end) | {"time": _local(route.ends_at, zone)} if end else None,
        "breaks": route.breaks,
        "stops": [stop_document(stop, zone, scope) for stop in stops],
    }


def stop_document(stop: Stop, zone: ZoneInfo, scope: Scope = Scope.BIKES) -> Document:
    """A stop as a document. Crews use their own sense for work whose keys are absent."""
    return {
        "id": stop.key,
        **_place(stop.station),
        "arrival": _local(stop.arrival, zone),
        "departure": _local(stop.departure, zone),
        "pickup": stop.pickup,
        "dropoff": stop.dropoff,
        "target": stop.target,
        "load_after": stop.load_after,
        "state": stop.state,
        "pinned": stop.pinned,
        "hand_over": stop.hands_over,
        "note": stop.note,
        "station_note": stop.station.note,
        "moved": stop.moved,
        **{key: getattr(stop, key) for key in stop_keys(scope)},
    }


def cargo_document(cargo: Cargo, scope: Scope) -> Document:
    return {load.key: n for load, n in cargo.items() if load.scope in scope}


def _suspended(pin: Pin) -> Document:
    words = {"description": pin.description, "obstacle": str(pin.obstacle)}
    return {"id": pin.stop.key, "carrier_id": pin.carrier_id} | words


def _place(station: Station) -> Document:
    return {"station": station.code, "name": station.name, "lat": station.lat, "lon": station.lon}


def _local(moment: dt.datetime, zone: ZoneInfo) -> str:
    return _written(int(moment.timestamp()), zone)


@lru_cache(maxsize=8192)  # a route is written again and again, with the same times
def _written(second: int, zone: ZoneInfo) -> str:
    return dt.datetime.fromtimestamp(second, zone).isoformat()
