"""Gathers what a truck's phone shows, on the driver's page or in an app, and until when."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

from planning.models import Message, Route
from stations.models import Carrier
from stations.revisions import Part, revision_of

from ..loading.fleet.routes import published_routes, route_worked, routes_around, turning_points
from ..loading.fleet.trucks import TruckStatus, statuses_of
from .messages import lapses_at, messages_of


@dataclass(frozen=True)
class PhoneView:
    carrier: Carrier
    now: dt.datetime
    routes: list[Route]  # of which the clock has chosen one
    truck: TruckStatus | None  # None without a published route
    messages: list[Message]  # oldest first

    def changes_at(self) -> Iterator[dt.datetime]:
        """The moments at which the passing of time alone may change what the phone shows."""
        yield from turning_points(self.carrier.system, self.routes, self.now)
        yield from map(lapses_at, self.messages)
        if self.truck:
            yield from (ends for _, ends in self.truck.route.break_times)
        if self.truck and self.truck.next_stop and not self.carrier.sends_reports:
            yield from (self.truck.next_stop.arrival, self.truck.next_stop.departure)


def phone_revision(system_id: int, carrier_id: int) -> int:
    """The revision number, less the parts that a truck's phone does not show."""
    return revision_of(system_id, Part.SET_UP, carrier_id).number()


def phone_view(carrier: Carrier, now: dt.datetime, date: dt.date | None = None) -> PhoneView:
    """The phone's view of that date's route, or by default of the shift that the truck is on."""
    if date:
        routes, chosen = [], published_routes(carrier.system, date, date, [carrier.pk])
    else:
        routes = routes_around(carrier.system, now, [carrier.pk])
        chosen = list(filter(None, [route_worked(routes, now)]))
    truck = next(iter(statuses_of(chosen, now)), None)
    return PhoneView(carrier, now, routes, truck, messages_of([carrier.pk]))
