"""Pins or unpins a stop. That changes no time and no count, so the next version is a copy."""

import datetime as dt

from django.contrib.auth.models import User

from planning.engine.support.errors import PlanningError
from planning.models import Plan, Stop
from stations import clock
from stations.revisions import Revision, revision_of

from ..loading.fleet.stops import describe_stop
from ..loading.fleet.trucks import TruckStatus, truck_statuses
from ..versions.drafts import Itinerary, VersionDraft
from ..versions.locks import plans_locked
from ..versions.revisions import copied
from ..versions.stop_states import apply_to_waiting
from ..versions.storage import require_current, save_draft


def set_pin(plan: Plan, key: str, user: User | None, now: dt.datetime, *, pinned: bool) -> Plan:
    with plans_locked(plan.system_id):
        is_published = require_current(plan) == Plan.State.PUBLISHED
        if not is_published:
            apply_to_waiting(plan)
        revision = revision_of(plan.system_id)
        trucks = truck_statuses(plan, now)
        stop = _open_stop(trucks, key)
        stop.pinned = pinned
        if pinned:
            stop.keep_counts()  # which are those that the dispatcher sees
        time = plan.system.units.clock(stop.arrival.astimezone(plan.system.zone))
        what = describe_stop(stop.route.carrier, time, stop, stop.station)
        reason = f"{'Pinned' if pinned else 'Unpinned'} {what}"
        return save_draft(
            _copy(plan, trucks, revision), user=user, reason=reason, publish_now=is_published
        )


def not_open(key: str, *, is_reported: bool) -> PlanningError:
    if is_reported:
        return PlanningError("The driver has already reported on that stop, so it stays.")
    return PlanningError(f"The plan has no open stop {key!r}. Reload it and choose again.")


def _open_stop(trucks: list[TruckStatus], key: str) -> Stop:
    is_reported = any(stop.key == key for truck in trucks for stop in truck.begun)
    found = [stop for truck in trucks for stop in truck.remaining if stop.key == key]
    if is_reported or not found:
        raise not_open(key, is_reported=is_reported)
    return found[0]


def _copy(plan: Plan, trucks: list[TruckStatus], revision: Revision) -> VersionDraft:
    version = copied(plan)
    version.system, version.based_on, version.created_at = plan.system, plan, clock.now()
    version.state, version.published_at = Plan.State.WAITING, None
    itineraries = []
    for truck in trucks:
        route = copied(truck.route)
        route.plan = version
        itineraries.append(Itinerary(route, [copied(stop) for stop in truck.stops]))
    return VersionDraft(None, version, itineraries, revision)
