"""Packing old versions, so that a day of replans takes little more room than three plans."""

import datetime as dt

from django.db import transaction
from django.db.models import QuerySet

from planning.models import Plan, Route, Stop
from stations.models.packing import pack

ONE_DAY = dt.timedelta(days=1)


def pack_old_versions(plan: Plan) -> None:
    """Of its date and the day before: all that are superseded, but the first and the latest."""
    versions = Plan.objects.filter(
        system=plan.system_id,
        date__range=(plan.date - ONE_DAY, plan.date),
        version__gt=1,
        state=Plan.State.SUPERSEDED,
    )
    pack_versions(versions.exclude(date=plan.date, version__gte=plan.version - 1))


def pack_versions(versions: QuerySet[Plan]) -> None:
    routes = Route.objects.filter(plan__in=versions.values("pk"), packed_stops=None)
    by_route: dict[int, list[Stop]] = {pk: [] for pk in routes.values_list("pk", flat=True)}
    stops = Stop.objects.filter(route__in=list(by_route))
    for stop in stops:
        by_route[stop.route_id].append(stop)
    packed = {pk: pack(its_stops) for pk, its_stops in by_route.items()}
    with transaction.atomic():
        for pk, blob in packed.items():
            Route.objects.filter(pk=pk, packed_stops=None).update(packed_stops=blob)
        stops.delete()
