"""The plans that a rehearsal answers with."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from planning.models import Route, Stop
from planning.services.documents import Document, plan_document, route_document
from planning.services.loading.fleet.routes import (
    AROUND_SHIFT,
    ONE_DAY,
    published_routes,
    with_stops,
)
from planning.services.versions.next_stops import Fitted
from stations import clock
from stations.directory import directory_of
from stations.models import System
from stations.revisions import Part, Revision, revision_of


class _Route(NamedTuple):
    open_stops: list[tuple[str, Document]]  # each with the truck's name
    text: str


@dataclass
class _Document:
    """A date's plan document in parts, so that only what changes is read and written again."""

    plan: int = 0
    head: str = ""
    routes: dict[int, _Route] = field(default_factory=dict)  # by truck
    sent: list[object] | None = None  # its open stops, when it was last given


class PlanFeed:
    """Gives each published plan as JSON whenever its open stops have changed."""

    def __init__(self, system: System) -> None:
        self._system, self._revision = system, Revision()
        self._documents: dict[dt.date, _Document] = defaultdict(_Document)

    def changed_plans(self, fitted: Fitted) -> Iterator[str]:
        """The changed plans' documents, from yesterday's on: its night shift may still run."""
        revision, system = revision_of(self._system.pk), self._system
        changed = {part for part, number in revision.items() if number != self._revision[part]}
        self._revision, is_any = revision, Part.SET_UP in changed
        fleet = directory_of(system).carriers if is_any else changed
        routes = published_routes(system, system.service_date() - ONE_DAY, dt.date.max, fleet)
        routes = [route for route in routes if is_any or self._may_have_changed(route)]
        at_hand = {route.pk: route for route in fitted.routes if fitted.revision == revision}
        with_stops([route for route in routes if route.pk not in at_hand])
        for plan, its_routes in groupby(routes, attrgetter("plan")):
            document = self._documents[plan.date]
            if document.plan != plan.pk:
                document.plan, document.head, document.routes = plan.pk, "", {}
            if not document.head or {Part.VERSIONS, Part.SET_UP} & changed:
                whole = json.dumps(plan_document(system.plans.get(pk=plan.pk), routes=[]))
                document.head = whole.removesuffix("]}")
            document.routes |= {r.carrier_id: _route(at_hand.get(r.pk, r)) for r in its_routes}
            parts = [document.routes[pk] for pk in sorted(document.routes)]
            open_stops: list[object] = [stop for part in parts for stop in part.open_stops]
            if open_stops != document.sent:
                document.sent = open_stops
                yield f"{document.head}{', '.join(part.text for part in parts)}]}}"

    def _may_have_changed(self, route: Route) -> bool:
        is_new = self._documents[route.plan.date].plan != route.plan_id
        return is_new or clock.now() < route.ends_at + AROUND_SHIFT


def _route(route: Route) -> _Route:
    document = route_document(route)
    still_open = (stop for stop in document["stops"] if stop["state"] == Stop.State.PLANNED)
    return _Route([(document["carrier"], stop) for stop in still_open], json.dumps(document))
