"""A dispatcher's changes. Each makes the plan's next version, which says who did what."""

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from django.contrib.auth.models import User

from planning.engine.model import plan as engine
from planning.engine.model.tasks import Work
from planning.models import Closure, Plan, Stop
from planning.models.plans import new_stop_key
from stations import clock
from stations.models import Carrier, Station

from ..crews.messages import warn_crew
from ..live.decisions import decisions_in, latest_decisions, suspended_pins
from ..live.live_day import LiveDay, load_followed_day, load_live_day
from ..loading.demand.learning import Freshness
from ..versions.drafts import VersionDraft
from ..versions.locks import plans_locked
from ..versions.stop_states import apply_to_waiting
from ..versions.storage import require_current, save_draft
from .editor import Editor, Moment
from .pins import set_pin

HOLD_MINUTES = 120  # for which replans send no truck to undo an added stop
LONGEST_HOLD_MINUTES = 24 * 60


class _NothingToChange(Exception):
    pass


def pin_stop(plan: Plan, key: str, user: User | None, *, now: Moment = None) -> Plan:
    """Pin a stop, so that replans leave it as it is."""
    return _pin(plan, key, user, now, pinned=True)


def unpin_stop(plan: Plan, key: str, user: User | None, *, now: Moment = None) -> Plan:
    """Unpin a stop. One that was suspended, or lies outside its truck's district, is dropped."""
    plan = _pin(plan, key, user, now, pinned=False)
    kept = Stop.objects.filter(route__plan=plan, key=key, route__carrier__district__isnull=False)
    if any(not stop.route.carrier.district.covers(stop.station) for stop in kept):
        return obey_orders(plan, f"{plan.reason}, which lies outside its district", user)
    return plan


def remove_stop(plan: Plan, key: str, user: User | None, *, now: Moment = None) -> Plan:
    return _edit(plan, user, now, lambda editor: editor.remove(key))


def add_stop(
    plan: Plan,
    carrier: Carrier,
    station: Station,
    *,
    after_key: str | None = None,
    user: User | None,
    now: Moment = None,
    at: Moment = None,
    target: int | None = None,
    note: str = "",
    hold_minutes: int = HOLD_MINUTES,
    electric: int | None = None,
    **work: int,
) -> Plan:
    """Add a pinned stop with this `work`: after another, or where it fits `at`, or else next.

    `electric` says how many of its bikes are e-bikes. Without it, the crew chooses.
    """
    is_depot = station.kind == Station.Kind.DEPOT  # which other trucks must still reach

    def add(editor: Editor) -> str:
        stop = _stop_with(work, electric, target)
        stop = replace(stop, station=editor.place_of(station), key=new_stop_key())
        hold = dt.timedelta(minutes=0 if is_depot else hold_minutes)
        return editor.add(carrier, stop, after_key, at, note, hold)

    return _edit(plan, user, now, add)


def change_stop(
    plan: Plan,
    key: str,
    *,
    user: User | None,
    now: Moment = None,
    target: int | None = None,
    electric: int | None = None,
    **work: int,
) -> Plan:
    """Give an open stop this work in place of its own. It keeps its id and place, and is pinned."""
    stop = _stop_with(work, electric, target)
    return _edit(plan, user, now, lambda editor: editor.change(key, stop))


def move_stop(
    plan: Plan,
    key: str,
    carrier: Carrier,
    *,
    after_key: str | None = None,
    user: User | None,
    now: Moment = None,
) -> Plan:
    """Move a stop within its route or to another truck's. It keeps its id, and is pinned."""
    return _edit(plan, user, now, lambda editor: editor.move(key, carrier, after_key))


def take_out(plan: Plan, carrier: Carrier, user: User | None, *, now: Moment = None) -> Plan:
    """Drop a truck's open stops, suspend its pins, and call for a replan without it."""
    return _edit(plan, user, now, lambda editor: editor.set_out(carrier, is_out=True))


def put_back(plan: Plan, carrier: Carrier, user: User | None, *, now: Moment = None) -> Plan:
    return _edit(plan, user, now, lambda editor: editor.set_out(carrier, is_out=False))


def obey_orders(
    plan: Plan,
    reason: str,
    user: User | None,
    *,
    always: bool = False,
    closure: Closure | None = None,
) -> Plan:
    """Bring a plan into line with the bans, districts and shifts, as a new version if need be.

    Stops that they rule out are dropped, and pins that they no longer rule out come back. A new
    `closure` also takes the stops meant for its riders, and crews on their way there are warned.
    """
    warned: list[Stop] = []

    def obey(editor: Editor) -> str:
        editor.drop_forbidden(closure)
        warned[:] = editor.next_stops_under(closure) if closure else []
        if not (always or editor.has_changed()):
            raise _NothingToChange
        editor.replan_due = reason
        return reason

    with suppress(_NothingToChange):
        plan = _edit(plan, user, None, obey)
    if closure:
        for stop in warned:
            warn_crew(stop.route.carrier, stop.station, closure, user)
    return plan


def _stop_with(work: Work, electric: int | None, target: int | None) -> engine.Stop:
    stop = engine.Stop(0, 0, target=target).with_work(work)
    return replace(stop, electric=electric) if stop.bikes or electric else stop


def _pin(plan: Plan, key: str, user: User | None, now: Moment, *, pinned: bool) -> Plan:
    if key in suspended_pins(plan):
        return plan if pinned else _edit(plan, user, now, lambda editor: editor.give_up(key))
    if _has_waiting_decisions(plan):  # which a mere copy of this version would leave behind
        plan = _edit(plan, user, now, lambda _: "Took over the edits of the version that waited")
    return set_pin(plan, key, user, now or clock.now(), pinned=pinned)


def _has_waiting_decisions(plan: Plan) -> bool:
    if not plan.system.plans.filter(date=plan.date, version__gt=plan.version).exists():
        return False
    return latest_decisions(plan.system, plan.date).gist != decisions_in(plan).gist


def _edit(plan: Plan, user: User | None, now: Moment, change: Callable[[Editor], str]) -> Plan:
    require_current(plan)
    day = load_followed_day(plan.system, plan.date, now or clock.now(), Freshness.AS_PLANNED)

    def attempt() -> tuple[LiveDay, VersionDraft, str]:
        editor = Editor(load_live_day(day, plan, now or clock.now()), plan)
        reason = change(editor)
        return editor.live, editor.draft(), reason

    # On SQLite all writers wait for the lock, so the work is redone in it only if overtaken.
    live, draft, reason = attempt()
    with plans_locked(plan.system_id):
        is_published = require_current(plan) == Plan.State.PUBLISHED
        if not is_published:
            apply_to_waiting(plan)
        if not is_published or live.is_overtaken():
            _, draft, reason = attempt()
        return save_draft(draft, user=user, reason=reason, publish_now=is_published)
