"""From the engine's `Plan` to stored rows, and which version is in force."""

import datetime as dt
from collections.abc import Iterator, Sequence

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, Prefetch, QuerySet
from django.utils import timezone

from planning.engine import plan as engine
from planning.engine.checker import require_valid
from planning.engine.outlook import Reason, assess
from planning.engine.problem import Truck
from planning.models import Plan, Route, Run, Stop
from planning.models.plans import new_stop_key
from stations.models import Carrier, System

from .problems import PlanningDay

NOTHING_PAYS = "No move pays for its cost, so the trucks stay where they are."


def store_plan(
    day: PlanningDay,
    solution: engine.Solution,
    *,
    run: Run | None = None,
    user: User | None = None,
    reason: str = "",
) -> Plan:
    """Check a solution and keep it as the day's next version, not yet published."""
    problem = day.problem
    require_valid(problem, solution.plan)
    outlook = assess(problem, solution.plan)
    with transaction.atomic():
        lock_plans(day.system)
        latest = day.system.plans.filter(date=day.date).aggregate(latest=Max("version"))["latest"]
        plan = Plan.objects.create(
            system=day.system,
            date=day.date,
            version=(latest or 0) + 1,
            run=run,
            created_by=user,
            reason=reason,
            notes=[*solution.notes, *([] if solution.plan.stop_count else [NOTHING_PAYS])],
            method=solution.method,
            backend=solution.backend or "",
            fallback_reason=solution.fallback_reason or "",
            profit=solution.profit,
            profit_bound=solution.profit_bound,
            seconds=solution.seconds,
            expected_from=problem.day.moment(problem.now),
            expected_failures=outlook.failures,
            expected_failures_without=outlook.failures_without,
        )
        for carrier, truck, stops, reasons in zip(
            day.carriers, problem.trucks, solution.plan.routes, outlook.reasons, strict=True
        ):
            route = _store_route(day, plan, carrier, truck, stops)
            Stop.objects.bulk_create(_stop_rows(day, route, truck, stops, reasons))
    return plan


@transaction.atomic
def publish(plan: Plan) -> None:
    lock_plans(plan.system)
    others = Plan.objects.filter(system=plan.system, date=plan.date).exclude(pk=plan.pk)
    others.filter(state=Plan.State.PUBLISHED).update(state=Plan.State.SUPERSEDED)
    others.filter(version__lt=plan.version).update(state=Plan.State.SUPERSEDED)
    plan.state, plan.published_at = Plan.State.PUBLISHED, timezone.now()
    plan.save(update_fields=["state", "published_at"])


def lock_plans(system: System) -> None:
    """Make writers of a system's plans take turns. SQLite's transactions do so by themselves."""
    System.objects.select_for_update(no_key=True).get(pk=system.pk)


def published_plan(system: System, date: dt.date) -> Plan | None:
    return with_itineraries(system.plans.filter(date=date, state=Plan.State.PUBLISHED)).first()


def with_itineraries(plans: QuerySet[Plan]) -> QuerySet[Plan]:
    """Load routes, stops and their stations in a fixed number of queries."""
    return plans.select_related("system").prefetch_related(
        Prefetch("routes", Route.objects.select_related("carrier", "start_station", "end_station")),
        Prefetch("routes__stops", Stop.objects.select_related("station")),
    )


def _store_route(
    day: PlanningDay, plan: Plan, carrier: Carrier, truck: Truck, stops: engine.Route
) -> Route:
    moment = day.problem.day.moment
    return Route.objects.create(
        plan=plan,
        carrier=carrier,
        start_station=day.stations[truck.start],
        end_station=None if truck.end is None else day.stations[truck.end],
        starts_at=moment(truck.ready),
        ends_at=moment(truck.until),
        breaks=[
            {"start": moment(starts).isoformat(), "end": moment(ends).isoformat()}
            for starts, ends in truck.breaks
        ],
        start_load=truck.load,
        distance_km=day.problem.route_km(truck, stops),
    )


def _stop_rows(
    day: PlanningDay, route: Route, truck: Truck, stops: engine.Route, reasons: Sequence[Reason]
) -> Iterator[Stop]:
    problem, here = day.problem, truck.start
    moment = problem.day.moment
    rows = zip(stops, truck.loads(stops), reasons, strict=True)
    for position, (stop, load, reason) in enumerate(rows):
        yield Stop(
            route=route,
            position=position,
            key=stop.key or new_stop_key(),
            station=day.stations[stop.station],
            arrival=moment(stop.arrival),
            departure=moment(problem.departure(stop)),
            drive_seconds=round(problem.network.drive_seconds[here, stop.station]),
            drive_km=problem.network.km[here, stop.station],
            pickup=stop.pickup,
            dropoff=stop.dropoff,
            target=stop.target,
            load_after=load,
            saves=reason.saves,
            trouble_at=None if reason.trouble_at is None else moment(reason.trouble_at),
        )
        here = stop.station
