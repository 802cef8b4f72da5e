"""Dispatchers' decisions for a date are its pins, its trucks taken out and its stops removed.

Each version hands these on to the next, whatever makes that one.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from django.db.models import QuerySet

from planning.engine.model.tasks import TASKS
from planning.models import Plan, Stop
from stations.models import System
from stations.sql import prepared

from ..loading.fleet.routes import routes_of

STORED_OF_A_PIN = (
    *("key", "station_id", "arrival", "departure", "note", "held_until"),
    *("planned_bikes", "lacks_room", "target"),
    *("electric", "expected_electric", "planned_electric", "planned_flat"),
    *(task.key for task in TASKS),
)


@dataclass(frozen=True)
class PinObstacle:
    """The reason why a pinned stop cannot be made."""

    words: str
    until: float | None = None  # as a POSIX time, if it ends by itself

    def __str__(self) -> str:
        return self.words

    def is_over(self, now: dt.datetime) -> bool:
        return self.until is not None and self.until <= now.timestamp()


@dataclass(frozen=True)
class Pin:
    """A pinned stop that is still to be made, with its truck."""

    carrier_id: int
    stop: Stop
    # Only while it is suspended, and so on no route: the stop in words, and what prevents it.
    description: str = ""
    obstacle: PinObstacle | None = None

    def as_json(self) -> dict[str, Any]:
        values = {name: getattr(self.stop, name) for name in STORED_OF_A_PIN}
        times = {name: at.isoformat() for name, at in values.items() if isinstance(at, dt.datetime)}
        return vars(self) | {"stop": values | times, "obstacle": vars(self.obstacle)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Pin":
        fields = {field.attname: field for field in Stop._meta.fields}
        values = {name: fields[name].to_python(value) for name, value in stored["stop"].items()}
        stop, obstacle = Stop(**values, pinned=True), PinObstacle(**stored["obstacle"])
        return cls(stored["carrier_id"], stop, stored["description"], obstacle)


@dataclass(frozen=True)
class DispatcherDecisions:
    plan: Plan | None = None  # the version that holds them
    pins: Mapping[str, Pin] = field(default_factory=dict)  # by key; open, or suspended
    out: frozenset[int] = frozenset()  # the trucks' primary keys
    avoided: Mapping[str, str] = field(default_factory=dict)  # as in `Plan.avoided`

    @property
    def gist(self) -> tuple[object, ...]:
        """A value that two versions share if no dispatcher decided anything between them."""
        return {(key, pin.carrier_id) for key, pin in self.pins.items()}, self.out, self.avoided

    def avoided_until(self) -> Iterator[tuple[int, dt.datetime]]:
        for station, moments in self.avoided.items():
            yield from ((int(station), dt.datetime.fromisoformat(m)) for m in moments.split())

    def avoiding(self, station: int, until: dt.datetime) -> dict[str, str]:
        """A copy of `avoided` in which this station is also avoided until then."""
        earlier = self.avoided.get(str(station), "")
        return {**self.avoided, str(station): f"{earlier} {until.isoformat()}".strip()}


def suspended_pins(plan: Plan) -> dict[str, Pin]:
    """The pins that a version cannot have on its routes, by key."""
    return {pin.stop.key: pin for pin in map(Pin.from_json, plan.suspended_pins)}


def decisions_in(plan: Plan) -> DispatcherDecisions:
    routes = {route.pk: route for route in routes_of(plan)}
    on_routes = (Pin(routes[stop.route_id].carrier_id, stop) for stop in _open_pins(plan.pk))
    pins = (*on_routes, *suspended_pins(plan).values())
    out = frozenset(route.carrier_id for route in routes.values() if route.is_out)
    return DispatcherDecisions(plan, {pin.stop.key: pin for pin in pins}, out, plan.avoided)


def latest_decisions(system: System, date: dt.date) -> DispatcherDecisions:
    """The decisions of the version that waits, if it follows from another; else the published."""
    versions = _current_versions(system.pk, date)
    latest = next((plan for plan in versions if plan.based_on_id or plan is versions[-1]), None)
    return decisions_in(latest) if latest else DispatcherDecisions()


def has_decisions(system: System, date: dt.date) -> bool:
    return any(any(decisions_in(plan).gist) for plan in _current_versions(system.pk, date))


@prepared
def _current_versions(system: int, date: dt.date) -> QuerySet[Plan]:
    return Plan.objects.filter(system=system, date=date).exclude(state=Plan.State.SUPERSEDED)


@prepared
def _open_pins(plan: int) -> QuerySet[Stop]:
    stops = Stop.objects.filter(route__plan=plan, pinned=True, hands_over=False)
    return stops.filter(state=Stop.State.PLANNED)
