"""Stored routes with their stops, and which of its routes a truck is working."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence

from django.db.models import Expression, F, QuerySet

from planning.models import Plan, Route, Stop
from planning.models.plans import SCOPES
from stations.directory import directory_of
from stations.models import System
from stations.sql import prepared

# Crews look at their route before they set out, and come home late.
AROUND_SHIFT = dt.timedelta(hours=1)
ONE_DAY = dt.timedelta(days=1)


def routes_of(plan: Plan) -> list[Route]:
    """A version's routes, without their stops."""
    routes = _routes(plan.pk)
    for route in routes:
        route.plan = plan
    return routes


def published_routes(
    system: System, first: dt.date, last: dt.date, carriers: Collection[int]
) -> list[Route]:
    """These trucks' routes in force on these dates, oldest first and without their stops."""
    routes = _published(system.pk, first, last, carriers)
    for route in routes:
        route.plan.system = system
    return routes


def routes_in_force(system: System, date: dt.date) -> list[Route]:
    return published_routes(system, date, date, directory_of(system).carriers)


def routes_around(system: System, moment: dt.datetime, carriers: Collection[int]) -> list[Route]:
    """The routes in force that these trucks could be working at that moment."""
    today = system.service_date(moment)
    return published_routes(system, today - ONE_DAY, today + ONE_DAY, carriers)


def with_stops(routes: Sequence[Route]) -> Sequence[Route]:
    """Load the trucks, stops and stations of one system's routes, in one go."""
    if not routes:
        return routes
    stops: dict[int, list[Stop]] = {route.pk: [] for route in routes}
    for stop in _stops(stops):
        stops[stop.route_id].append(stop)
    directory = directory_of(routes[0].plan.system)
    stations, carriers = directory.stations, directory.carriers
    for route in routes:
        # Straight into Django's caches of related rows, which is several times quicker.
        route._state.fields_cache |= {
            "carrier": carriers[route.carrier_id],
            "start_station": stations[route.start_station_id],
            "end_station": stations.get(route.end_station_id or 0),
        }
        route.stop_list = stops[route.pk]
        for stop in route.stop_list:
            stop._state.fields_cache = {"station": stations[stop.station_id]}
            # Only a depot's tasks need it, and rows that refer to each other are slow to free.
            if stop.at_depot:
                stop.route = route
    return routes


def is_driven(route: Route, now: dt.datetime) -> bool:
    """Whether the route's crew is on shift, or soon will be."""
    return route.starts_at - AROUND_SHIFT <= now < route.ends_at


def route_worked(routes: Sequence[Route], moment: dt.datetime) -> Route | None:
    """The route whose shift a truck is on, about to begin or just off; else today's, or None."""
    for slack in (dt.timedelta(), AROUND_SHIFT):
        if near := [r for r in routes if r.starts_at - slack <= moment < r.ends_at + slack]:
            return near[-1]
    return next((r for r in routes if r.plan.date == r.plan.system.service_date(moment)), None)


def turning_points(
    system: System, routes: Sequence[Route], now: dt.datetime
) -> Iterator[dt.datetime]:
    """The moments at which `route_worked` may come to choose another of these routes."""
    today = now.astimezone(system.zone).date()
    yield dt.datetime.combine(today + ONE_DAY, dt.time(), system.zone)
    yield dt.datetime.combine(today, system.closes, system.zone)
    for route in routes:
        yield from (route.starts_at - AROUND_SHIFT, route.starts_at)
        yield from (route.ends_at, route.ends_at + AROUND_SHIFT)


def without_index(key: str) -> Expression:
    """A foreign key to filter by without its index, which leads to every version ever stored."""
    return F(key) + 0


@prepared
def _routes(plan: int) -> QuerySet[Route]:
    return Route.objects.filter(plan=plan)


@prepared
def _published(
    system: int, first: dt.date, last: dt.date, carriers: Collection[int]
) -> QuerySet[Route]:
    routes = Route.objects.filter(
        plan__system=system, plan__state=Plan.State.PUBLISHED, plan__date__range=(first, last)
    )
    routes = routes.alias(truck=without_index("carrier")).filter(truck__in=carriers)
    of_plan = ("system", "date", "version", "state", *SCOPES, "replan_due", "suspended_pins")
    wanted = [*(field.name for field in Route._meta.fields), *(f"plan__{n}" for n in of_plan)]
    return routes.select_related("plan").only(*wanted).order_by("plan__date", "carrier_id")


@prepared
def _stops(routes: Collection[int]) -> QuerySet[Stop]:
    return Stop.objects.filter(route__in=routes).order_by("route_id", "position")
