"""A dispatcher's changes. Each makes the plan's next version, which says who did what."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from django.contrib.auth.models import User

from planning.engine import plan as engine
from planning.engine.editing import inserted, refitted
from planning.engine.errors import PlanningError
from planning.engine.problem import Problem
from planning.engine.replanning import rest_of_day
from planning.engine.timetable import earliest_start, retimed
from planning.models import Closure, Plan, Stop
from planning.models.plans import new_stop_key
from stations import clock
from stations.models import Carrier, Station

from .loading.demand import Freshness
from .loading.live_day import STAY_AWAY, LiveDay, load_followed_day, load_live_day
from .loading.stops import engine_stop
from .messages import warn_of_closure
from .pins import describe_stop, not_open, set_pin
from .versions.drafts import Draft
from .versions.locks import plans_locked
from .versions.omissions import is_planners_judgement
from .versions.revisions import draft_revision
from .versions.stop_states import apply_to_waiting
from .versions.storage import require_current, save_draft

Moment = dt.datetime | None
HOLD_MINUTES = 120  # for which replans send no truck to undo an added stop
LONGEST_HOLD_MINUTES = 24 * 60
EFFECTS_NAMED = 3  # for each truck; a district or a shorter shift may drop dozens


class _NothingToChange(Exception):
    pass


def pin_stop(plan: Plan, key: str, user: User | None, *, now: Moment = None) -> Plan:
    """Replans leave a pinned stop as it is."""
    return set_pin(plan, key, user, now or clock.now(), pinned=True)


def unpin_stop(plan: Plan, key: str, user: User | None, *, now: Moment = None) -> Plan:
    return set_pin(plan, key, user, now or clock.now(), pinned=False)


def remove_stop(plan: Plan, key: str, user: User | None, *, now: Moment = None) -> Plan:
    return _edit(plan, user, now, lambda editor: editor.remove(key))


def add_stop(
    plan: Plan,
    carrier: Carrier,
    station: Station,
    *,
    pickup: int = 0,
    dropoff: int = 0,
    after_key: str | None = None,
    user: User | None,
    now: Moment = None,
    at: Moment = None,
    target: int | None = None,
    note: str = "",
    hold_minutes: int = HOLD_MINUTES,
    swap: int = 0,
    collect: int = 0,
) -> Plan:
    """Add a pinned stop after another; or else where it fits `at`, or as the truck's next."""
    is_depot = station.kind == Station.Kind.DEPOT  # which other trucks must still reach

    def add(editor: _Editor) -> str:
        stop = engine.Stop(
            editor.place_of(station), 0, pickup, dropoff, target, new_stop_key(), swap, collect
        )
        editor.remarks[stop.key] = note, dt.timedelta(minutes=0 if is_depot else hold_minutes)
        return editor.add(carrier, stop, after_key, at)

    return _edit(plan, user, now, add)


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
    """Drop a truck's open stops, pinned ones too, and call for a replan without it."""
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
) -> None:
    """Drop the open stops that bans, districts and shifts rule out, if there are any.

    A new `closure` also takes those that were meant for its riders. A replan may bring them back.
    Crews whose next stop it concerns are warned.
    """
    warned: list[Stop] = []

    def obey(editor: _Editor) -> str:
        has_dropped = editor.drop_forbidden(closure)
        warned[:] = editor.next_stops_under(closure) if closure else []
        if not has_dropped and not always:
            raise _NothingToChange
        editor.replan_due = reason
        return reason

    with suppress(_NothingToChange):
        _edit(plan, user, None, obey)
    if closure:
        for stop in warned:
            warn_of_closure(stop.route.carrier, stop.station, closure.note, user, to=closure.to)


def _edit(plan: Plan, user: User | None, now: Moment, change: Callable[["_Editor"], str]) -> Plan:
    require_current(plan)
    day = load_followed_day(plan.system, plan.date, now or clock.now(), Freshness.AS_PLANNED)

    def attempt() -> tuple[LiveDay, Draft, str]:
        editor = _Editor(load_live_day(day, plan, now or clock.now()), plan)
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


class _Editor:
    """The trucks' open stops while one change is made to them. Each change describes itself."""

    def __init__(self, live: LiveDay, plan: Plan) -> None:
        self.live, self.plan = live, plan
        self.trucks = list(live.whereabouts)
        self.replan_due = plan.replan_due
        self.avoided = dict(plan.avoided)
        self.removed = ""
        self.remarks: dict[str, tuple[str, dt.timedelta]] = {}  # an added stop's note and hold

    def remove(self, key: str) -> str:
        n, stop = self._find(key)
        self._take(n, stop)
        self.removed = key
        present = self.live.problem
        until = present.day.moment(max(stop.arrival, present.now) + STAY_AWAY.total_seconds())
        self.avoided[str(self.live.day.stations[stop.station].pk)] = until.isoformat()
        return f"Removed {self._describe(n, stop)}"

    def place_of(self, station: Station) -> int:
        if station not in self.live.day.stations:
            raise PlanningError(f"{station} has no position in this system. Give it one first.")
        return self.live.day.stations.index(station)

    def add(self, carrier: Carrier, stop: engine.Stop, after_key: str | None, at: Moment) -> str:
        n, present = self._index(carrier), self.live.problem
        if at is not None:
            stop = replace(stop, arrival=present.day.elapsed(at))
            if not present.now - 60 <= stop.arrival < present.day.seconds:
                raise PlanningError("That time is not in the rest of the day. Choose another.")
            after_key = after_key or self._last_in_time(n, stop)
        return f"Added {self._describe(n, self._put(n, stop, after_key))}"

    def move(self, key: str, carrier: Carrier, after_key: str | None) -> str:
        if key == after_key:
            raise PlanningError("A stop cannot follow itself. Choose another stop to put it after.")
        (origin, stop), n = self._find(key), self._index(carrier)
        self._take(origin, stop, refit=origin != n)
        position = self._position(n, after_key)
        following = self.trucks[n].ahead[position : position + 1]
        # Its old time must not hold up the rest of the route.
        keeps_time = not following or stop.arrival < following[0].arrival
        moved = self._put(n, stop if keeps_time else replace(stop, arrival=0), after_key)
        return f"Moved {self._describe(origin, stop)} to {carrier} at {self._time(moved)}"

    def set_out(self, carrier: Carrier, *, is_out: bool) -> str:
        n = self._index(carrier)
        if self.trucks[n].is_out == is_out:
            raise PlanningError(f"{carrier} is {'out of' if is_out else 'in'} service already.")
        self._change(n, is_out=is_out, ahead=(), pinned=frozenset(), eta=None)
        self.replan_due = f"{carrier} was {'taken out of' if is_out else 'put back into'} service"
        return self.replan_due

    def drop_forbidden(self, closure: Closure | None) -> bool:
        """Says whether there was any."""
        problem, before = self._problem(), list(self.trucks)
        for n, (truck, where) in enumerate(zip(problem.trucks, before, strict=True)):
            expected = retimed(problem, truck, where.ahead)
            for stop, timed in zip(where.ahead, expected, strict=True):
                strays = not problem.may_visit(truck, stop.station)
                # A pick-up still frees bikes that would lie idle.
                is_useless = not stop.pickup and self._finds_no_riders(timed, closure)
                is_unwanted = stop.key not in where.pinned and (strays or is_useless)
                is_late = problem.departure(stop) > truck.until
                if (problem.ban_on(timed) or is_unwanted or is_late) and not stop.hands_over:
                    self._take(n, stop, refit=False)
            if self.trucks[n] != where:
                self._refit(n)
        return self.trucks != before

    def next_stops_under(self, closure: Closure) -> Iterator[Stop]:
        """The next stops of crews at work that a ban has dropped, or that riders cannot reach."""
        day, now = self.live.day, self.live.problem.now
        dropped = self.live.open_keys - {stop.key for where in self.trucks for stop in where.ahead}
        for status in self.live.statuses.values() if self.plan.published_at else ():
            stop = status.next_stop
            if stop and status.route.starts_at <= status.now and stop.station_id in day.index:
                visit = engine_stop(stop, day.problem.day, day.index)
                is_banned = stop.key in dropped and closure.covers(stop.station)
                if is_banned or self._finds_no_riders(visit.at(max(visit.arrival, now)), closure):
                    yield stop

    def draft(self) -> Draft:
        problem = self._problem()
        routes = tuple(
            refitted(problem, truck, where.ahead, {stop.key for stop in where.ahead})
            for truck, where in zip(problem.trucks, self.trucks, strict=True)
        )
        # What changed was checked as it changed. The rest stands, as it did before the edit.
        trucks = (replace(t, fixed=r) for t, r in zip(problem.trucks, routes, strict=True))
        solution = engine.Solution(engine.Plan(routes), self.plan.method, self.plan.seconds)
        live = replace(self.live, whereabouts=self.trucks, notes=tuple(self._side_effects()))
        draft = draft_revision(live, replace(problem, trucks=tuple(trucks)), solution)
        for row in (row for _, rows in draft.itineraries for row in rows):
            if row.key in self.remarks:
                row.note, hold = self.remarks[row.key]
                row.held_until = row.departure + hold if hold else None
        plan = draft.plan
        plan.backend, plan.fallback_reason = self.plan.backend, self.plan.fallback_reason
        plan.replan_due, plan.avoided = self.replan_due, self.avoided
        plan.notes = [note for note in plan.notes if not is_planners_judgement(note)]
        return draft

    def _problem(self) -> Problem:
        """A dispatcher may send a truck to a station that replans only stay away from."""
        present = self.live.problem
        closed = present.closed - self.live.shunned
        bans = tuple(ban for ban in present.bans if ban.binds_staff)
        return rest_of_day(replace(present, closed=closed, bans=bans), self.trucks)

    def _finds_no_riders(self, stop: engine.Stop, closure: Closure | None) -> bool:
        if closure is None or closure.to != Closure.To.RIDERS:
            return False
        is_covered = closure.covers(self.live.day.stations[stop.station])
        return is_covered and self.live.problem.shutdown_on(stop) is not None

    def _take(self, n: int, stop: engine.Stop, *, refit: bool = True) -> None:
        where = self.trucks[n]
        if stop == where.ahead[0]:
            self._turn_round(n)
        rest = tuple(other for other in where.ahead if other != stop)
        self._change(n, ahead=rest, pinned=where.pinned - {stop.key})
        if refit:
            self._refit(n)

    def _refit(self, n: int) -> None:
        problem = self._problem()
        keep = {fixed.key for fixed in problem.trucks[n].fixed}
        self._change(n, ahead=refitted(problem, problem.trucks[n], self.trucks[n].ahead, keep))

    def _last_in_time(self, n: int, stop: engine.Stop) -> str | None:
        """The key of the last open stop from which the truck still reaches `stop` on time."""
        problem = self._problem()
        truck = problem.trucks[n]
        on_time = truck.work_start(stop.arrival, problem.work_seconds(stop))
        for earlier in reversed(retimed(problem, truck, self.trucks[n].ahead)):
            if earliest_start(problem, truck, earlier, stop) <= on_time:
                return earlier.key
        return None

    def _put(self, n: int, stop: engine.Stop, after_key: str | None) -> engine.Stop:
        if self.trucks[n].is_out:
            name = self.live.day.carriers[n]
            raise PlanningError(f"{name} is out of service. Put it back first.")
        position = self._position(n, after_key)
        if position == 0:
            self._turn_round(n)
        where, problem = self.trucks[n], self._problem()
        route = inserted(problem, problem.trucks[n], where.ahead, position, stop, where.pinned)
        self._change(n, ahead=route, pinned=where.pinned | {stop.key})
        return next(placed for placed in route if placed.key == stop.key)

    def _turn_round(self, n: int) -> None:
        """The truck gets another next stop, and sets out for it from where it is."""
        self._change(n, eta=None, free_at=max(self.trucks[n].free_at, self.live.problem.now))

    def _change(self, n: int, **fields: Any) -> None:
        self.trucks[n] = replace(self.trucks[n], **fields)

    def _position(self, n: int, after_key: str | None) -> int:
        keys = [stop.key for stop in self.trucks[n].ahead]
        if after_key in keys:
            return keys.index(after_key) + 1
        if not after_key or after_key in self.live.finished_keys:
            return 0
        name = self.live.day.carriers[n]
        raise PlanningError(f"{name} has no stop {after_key!r}. Choose a stop on its route.")

    def _find(self, key: str) -> tuple[int, engine.Stop]:
        for n, where in enumerate(self.trucks):
            for stop in where.ahead:
                if stop.key == key and stop.hands_over:
                    raise PlanningError("A hand-over follows the truck's shifts. Change those.")
                if stop.key == key:
                    return n, stop
        raise not_open(key, is_reported=key in self.live.finished_keys)

    def _index(self, carrier: Carrier) -> int:
        if carrier not in self.live.day.carriers:
            raise PlanningError(f"{carrier} is not on shift on {self.plan.date}. Give it a shift.")
        return self.live.day.carriers.index(carrier)

    def _side_effects(self) -> Iterator[str]:
        """What the change did to other stops. Past a truck's first few, only pins are named."""
        after = {stop.key: stop for where in self.trucks for stop in where.ahead}
        for n, where in enumerate(self.live.whereabouts):
            others = [] if self.trucks[n].is_out else where.ahead
            effects = {
                stop.key: note
                for stop in others
                if stop.key != self.removed and (note := self._effect(n, stop, after.get(stop.key)))
            }
            unnamed = set(list(effects)[EFFECTS_NAMED:]) - where.pinned
            yield from (note for key, note in effects.items() if key not in unnamed)
            if unnamed:
                yield f"Dropped or cut {len(unnamed)} more of {self.live.day.carriers[n]}'s stops."

    def _effect(self, n: int, stop: engine.Stop, after: engine.Stop | None) -> str:
        if after is None:
            return f"Dropped {self._describe(n, stop)}."
        if after.bikes != stop.bikes:
            return f"Cut {self._describe(n, stop)} from {stop.bikes} to {after.bikes}."
        if after.tasks != stop.tasks:
            return f"Cut the swaps or collections of {self._describe(n, stop)}."
        return ""

    def _describe(self, n: int, stop: engine.Stop) -> str:
        day = self.live.day
        return describe_stop(day.carriers[n], self._time(stop), stop, day.stations[stop.station])

    def _time(self, stop: engine.Stop) -> str:
        return self.plan.system.units.clock(self.live.problem.day.moment(stop.arrival))
