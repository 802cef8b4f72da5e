"""A day's versions, and what changed between any two of them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from django.db import models
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from planning.engine.model.tasks import work_of
from planning.engine.objective.stability import SAME_STOP_SECONDS
from planning.models import Plan, Stop
from planning.services.webhooks.route_changes import NOTICEABLE_SECONDS
from stations.access import VIEWERS, SystemRequest, for_roles
from stations.models import System

from .viewing import viewed_plan


class ChangeKind(models.TextChoices):
    ADDED = "added", _("Added")
    REMOVED = "removed", _("Removed")
    MOVED = "moved", _("Other truck")
    BIKES = "bikes", _("Other count")
    KINDS = "kinds", _("Other kinds")
    PINNED = "pinned", _("Pinned")
    UNPINNED = "unpinned", _("Unpinned")
    RETIMED = "retimed", _("Other time")


@dataclass(frozen=True)
class Change:
    kind: ChangeKind
    stop: Stop  # as it is now, unless it was removed
    was: Stop | None = None


@for_roles(VIEWERS)
def compare(request: SystemRequest, system: System) -> HttpResponse:
    viewed, plan = viewed_plan(system, request.GET)
    asked = [other for other in viewed.versions if str(other.version) == request.GET.get("with")]
    revised = [other for other in viewed.versions if other.pk == plan.based_on_id]
    older = [other for other in viewed.versions if other.version < plan.version]
    base = next(iter(asked + revised + older), None)

    changes = sorted(changes_between(base, plan), key=_listing_order) if base else []
    counts = Counter(change.kind for change in changes)
    context = {
        "system": system,
        "viewed": viewed,
        "plan": plan,
        "base": base,
        # One change shifts every later stop, so those shifts are listed apart.
        "changes": [change for change in changes if change.kind != ChangeKind.RETIMED],
        "retimed": [change for change in changes if change.kind == ChangeKind.RETIMED],
        "added": counts.pop(ChangeKind.ADDED, 0),
        "removed": counts.pop(ChangeKind.REMOVED, 0),
        "altered": counts.total() - counts[ChangeKind.RETIMED],
    }
    return render(request, "board/versions.html", context)


def changes_between(before: Plan, after: Plan) -> Iterator[Change]:
    """The stops that differ between two versions, matched by key or else by their work."""
    old = {stop.key: stop for stop in _stops(before)}
    pairs = [(old.pop(stop.key, None), stop) for stop in _stops(after)]
    unclaimed: dict[tuple[int, int, bool], list[Stop]] = {}
    for stop in old.values():
        unclaimed.setdefault(_work(stop), []).append(stop)
    for was, stop in pairs:
        was = was or _claim_twin(stop, unclaimed.get(_work(stop), []))
        if was is None:
            yield Change(ChangeKind.ADDED, stop)
        elif kind := _difference(was, stop):
            yield Change(kind, stop, was)
    yield from (Change(ChangeKind.REMOVED, stop) for stops in unclaimed.values() for stop in stops)


def _work(stop: Stop) -> tuple[int, int, bool]:
    return stop.route.carrier_id, stop.station_id, bool(stop.pickup)


def _claim_twin(stop: Stop, alike: list[Stop]) -> Stop | None:
    for other in alike:
        if abs((stop.arrival - other.arrival).total_seconds()) <= SAME_STOP_SECONDS:
            alike.remove(other)
            return other
    return None


def _stops(plan: Plan) -> list[Stop]:
    routes = plan.routes.select_related("carrier").prefetch_related("stops__station")
    return [stop for route in routes for stop in route.stop_list]


def _difference(was: Stop, stop: Stop) -> ChangeKind | None:
    if was.route.carrier_id != stop.route.carrier_id:
        return ChangeKind.MOVED
    if work_of(was) != work_of(stop):
        return ChangeKind.BIKES
    if was.electric != stop.electric:
        return ChangeKind.KINDS
    if was.pinned != stop.pinned:
        return ChangeKind.PINNED if stop.pinned else ChangeKind.UNPINNED
    if abs((stop.arrival - was.arrival).total_seconds()) >= NOTICEABLE_SECONDS:
        return ChangeKind.RETIMED
    return None


def _listing_order(change: Change) -> tuple[int, float]:
    return change.stop.route.carrier_id, change.stop.arrival.timestamp()
