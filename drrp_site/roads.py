"""Keep a router's matrix up with the stations, and its shapes up with the plans."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db.models import Q

from ingest.errors import RouterError
from ingest.routing import matrix, shapes
from ingest.routing.osrm import NoRoute, Osrm
from planning.engine.support.errors import Cancelled
from planning.jobs.job import Job
from planning.jobs.notices import notify
from planning.jobs.runs import RunOutcome, start_run
from planning.models import Plan, Run, Stop
from planning.services.versions.storage import with_itineraries
from stations import clock
from stations.models import Router, System
from stations.plurals import counted, some_of
from stations.router_matrix import Point, Reach
from stations.shapes import Leg, legs_through

PAUSE_AFTER_FAILURE = dt.timedelta(minutes=5)
# A run that failed or was cancelled is not started again by itself for this long.
PAUSE_AFTER_RUN = dt.timedelta(hours=1)
LATEST_PLANS = 4
NAMED = 10


def update_roads(router: Router, *, anew: bool = False, progress: matrix.Progress) -> list[str]:
    """Fill the matrix and fetch the shapes. Returns sentences on the result."""
    with _noting_failure(router):
        points = matrix.fill_matrix(router, anew=anew, progress=progress)
        progress(1, "Following the streets")
        shapes.forget_old_shapes(router)
        shapes.fetch_shapes(router, planned_legs(router.system))
    return list(_summary(router.system, points))


def roads_job(job: Job) -> RunOutcome:
    def progress(share: float, message: str) -> None:
        if job.is_cancelled():
            raise Cancelled("The run was cancelled.")
        job.report(share, message)

    router = Router.objects.filter(system=job.run.system).first()
    if router is None:
        return RunOutcome("The system has no router.")
    try:
        summary = update_roads(router, anew=bool(job.run.inputs.get("anew")), progress=progress)
    except RouterError as error:
        return RunOutcome(error=str(error))
    for sentence in summary:
        job.log(sentence)
    return RunOutcome(summary[0], {"message": " ".join(summary)}, stored=True)


def keep_up(router: Router, now: dt.datetime) -> None:
    """Start a run if the matrix is due, or else fetch shapes. A router that is down gets no run."""
    if router.failed_at and now < router.failed_at + PAUSE_AFTER_FAILURE:
        return
    try:
        with _noting_failure(router):
            if matrix.is_due(router) and not _has_recent_run(router.system, now):
                ping(router)
                start_run(router.system, Run.Kind.ROADS, trigger="The matrix is out of date")
            elif shapes.fetch_shapes(router, planned_legs(router.system)) and router.error:
                Router.objects.filter(pk=router.pk).update(error="", failed_at=None)
    except RouterError as error:
        notify(
            router.system,
            f"{error} Plans go on with the roads that are stored.",
            key=f"router {router.system.service_date(now)}",
        )


def _has_recent_run(system: System, now: dt.datetime) -> bool:
    ended_badly = Q(state__in=[Run.State.FAILED, Run.State.CANCELLED])
    recent = Q(finished_at=None) | ended_badly & Q(finished_at__gt=now - PAUSE_AFTER_RUN)
    return system.runs.filter(recent, kind=Run.Kind.ROADS).exists()


def ping(router: Router) -> None:
    """Raise RouterError unless an OSRM server answers at the address, whatever its map."""
    with suppress(NoRoute):
        Osrm(router).table([(0, 0)], [(0, 0)])


@contextmanager
def _noting_failure(router: Router) -> Iterator[None]:
    try:
        yield
    except RouterError as error:
        same = Router.objects.filter(pk=router.pk, url=router.url)
        same.update(error=str(error), failed_at=clock.now())
        raise


def planned_legs(system: System) -> Iterator[Leg]:
    """The drives of the latest plans that are not superseded, with and without skipped stops."""
    plans = system.plans.exclude(state=Plan.State.SUPERSEDED).order_by("-pk")
    for plan in with_itineraries(plans)[:LATEST_PLANS]:
        for route in plan.routes.all():
            stops = route.stop_list
            for driven in (stops, [stop for stop in stops if stop.state != Stop.State.SKIPPED]):
                stations = (stop.station for stop in driven)
                yield from legs_through([route.start_station, *stations, route.end_station])


def _summary(system: System, points: list[Point]) -> Iterator[str]:
    routed = sum(point.reach == Reach.ROUTED for point in points)
    yield f"The router has roads for {routed:,} of {counted(len(points), 'station')}."
    for reach, words in ((Reach.OFF_MAP, "Off its map"), (Reach.CUT_OFF, "Cannot be reached")):
        wanted = {point.station for point in points if point.reach == reach}
        if names := [f"{s} ({s.code})" for s in system.stations.order_by("name") if s.pk in wanted]:
            yield f"{words} ({len(names):,}): {some_of(names, NAMED)}."
