"""The editor holds the trucks' open stops while one change is made to them."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from planning.engine.live.editing import inserted, refitted
from planning.engine.live.replanning import TruckProgress, rest_of_day
from planning.engine.model import plan as engine
from planning.engine.model.conditions import BanCause
from planning.engine.model.problem import Problem
from planning.engine.model.scope import Scope
from planning.engine.model.timetable import earliest_start, retimed
from planning.engine.support.errors import PlanningError
from planning.models import Closure, Plan, Stop
from stations.models import Carrier, Station

from ..live.decisions import Pin
from ..live.keeping_away import STAY_AWAY
from ..live.live_day import LiveDay, with_decisions
from ..loading.fleet.stops import describe_stop, engine_stop
from ..versions.drafts import VersionDraft
from ..versions.omissions import is_planners_judgement
from ..versions.revisions import draft_revision
from .pins import not_open

Moment = dt.datetime | None
EFFECTS_NAMED = 3  # for each truck; a district or a shorter shift may drop dozens


class Editor:
    """Changes a live day. Each change returns its description, and `draft` gives the result."""

    def __init__(self, live: LiveDay, plan: Plan) -> None:
        self.live, self.plan = live, plan
        self.trucks, self.pins = list(live.progress), dict(live.decisions.pins)
        self.out, self.avoided = live.decisions.out, live.decisions.avoided
        self.replan_due = plan.replan_due
        self.subject = ""  # the key of the stop that is removed or changed

    def remove(self, key: str) -> str:
        if key in self.live.obstacles:
            return self.give_up(key)
        n, stop = self._find(key)
        self._take(n, stop)
        self.pins.pop(key, None)
        self.subject, present = key, self.live.problem
        until = present.day.moment(max(stop.arrival, present.now) + STAY_AWAY.total_seconds())
        self.avoided = self.live.decisions.avoiding(self.live.day.stations[stop.station].pk, until)
        return f"Removed {self._describe(n, stop)}"

    def give_up(self, key: str) -> str:
        """Unpin a stop that was suspended."""
        if (pin := self.pins.pop(key, None)) is None:
            raise not_open(key, is_reported=key in self.live.finished_keys)
        return f"Unpinned {pin.description}"

    def place_of(self, station: Station) -> int:
        if station not in self.live.day.stations:
            raise PlanningError(f"{station} has no position in this system. Give it one first.")
        return self.live.day.stations.index(station)

    def add(
        self,
        carrier: Carrier,
        stop: engine.Stop,
        after_key: str | None,
        at: Moment,
        note: str,
        hold: dt.timedelta,
    ) -> str:
        n, present = self._index(carrier), self.live.problem
        if at is not None:
            stop = replace(stop, arrival=present.day.elapsed(at))
            if not present.now - 60 <= stop.arrival < present.day.seconds:
                raise PlanningError("That time is not in the rest of the day. Choose another.")
            after_key = after_key or self._last_in_time(n, stop)
        stop = self._put(n, stop, after_key)
        row = self.pins[stop.key].stop
        row.note, row.held_until = note, row.departure + hold if hold else None
        return f"Added {self._describe(n, stop)}"

    def move(self, key: str, carrier: Carrier, after_key: str | None) -> str:
        if key == after_key:
            raise PlanningError("A stop cannot follow itself. Choose another stop to put it after.")
        n, day = self._index(carrier), self.live.day
        if key in self.live.obstacles and (pin := self.pins[key]).stop.station_id in day.index:
            stop = engine_stop(pin.stop, day.problem.day, day.index)
            what = pin.description or "a suspended stop"
        else:
            origin, stop = self._find(key)
            self._take(origin, stop, refit=origin != n)
            what = self._describe(origin, stop)
        position = self._position(n, after_key)
        following = self.trucks[n].ahead[position : position + 1]
        # Its old time must not hold up the rest of the route.
        keeps_time = not following or stop.arrival < following[0].arrival
        moved = self._put(n, stop if keeps_time else replace(stop, arrival=0), after_key)
        return f"Moved {what} to {carrier} at {self._time(moved)}"

    def change(self, key: str, wanted: engine.Stop) -> str:
        """Give an open stop the work of `wanted`, at its own place and time."""
        if key in self.live.obstacles:
            raise PlanningError("That stop is suspended. Move it onto a route first, or remove it.")
        n, stop = self._find(key)
        ahead, self.subject = self.trucks[n].ahead, key
        changed = replace(wanted, station=stop.station, arrival=stop.arrival, key=key)
        self._insert(n, changed, ahead.index(stop), tuple(s for s in ahead if s != stop))
        return f"Changed the work of {self._describe(n, stop)}"

    def set_out(self, carrier: Carrier, *, is_out: bool) -> str:
        n = self._index(carrier)
        if self.trucks[n].is_out == is_out:
            raise PlanningError(f"{carrier} is {'out of' if is_out else 'in'} service already.")
        self.out = self.out | {carrier.pk} if is_out else self.out - {carrier.pk}
        self.replan_due = f"{carrier} was {'taken out of' if is_out else 'put back into'} service"
        return self.replan_due

    def drop_forbidden(self, closure: Closure | None) -> None:
        """Drop the stops that orders rule out. Pins among them have been suspended already."""
        problem, before = self._problem(), list(self.trucks)
        for n, (truck, where) in enumerate(zip(problem.trucks, before, strict=True)):
            expected = retimed(problem, truck, where.ahead)
            for stop, timed in zip(where.ahead, expected, strict=True):
                strays = not problem.may_visit(truck, stop.station)
                # A pick-up still frees bikes that would lie idle.
                is_useless = not stop.pickup and self._finds_no_riders(timed, closure)
                is_late = problem.departure(stop) > truck.until
                is_kept = stop.key in where.pinned or stop.hands_over
                if (problem.ban_on(timed) or strays or is_useless or is_late) and not is_kept:
                    self._take(n, stop, refit=False)
            if self.trucks[n] != where:
                self._refit(n)

    def has_changed(self) -> bool:
        """Whether the routes have other stops than the plan's, or its pins other obstacles."""
        return _keys(self.trucks) != _keys(self.live.told) or self.live.has_other_obstacles

    def next_stops_under(self, closure: Closure) -> Iterator[Stop]:
        """The next stops of crews at work that a ban has dropped, or that riders cannot reach."""
        day, now = self.live.day, self.live.problem.now
        dropped = _keys(self.live.told) - _keys(self.trucks)
        for status in self.live.statuses.values() if self.plan.published_at else ():
            stop = status.next_stop
            if stop and status.route.starts_at <= status.now and stop.station_id in day.index:
                visit = engine_stop(stop, day.problem.day, day.index)
                is_banned = stop.key in dropped and closure.covers(stop.station)
                if is_banned or self._finds_no_riders(visit.at(max(visit.arrival, now)), closure):
                    yield stop

    def draft(self) -> VersionDraft:
        decisions = replace(self.live.decisions, pins=self.pins, out=self.out, avoided=self.avoided)
        live = with_decisions(replace(self.live, progress=self.trucks, decisions=decisions))
        self.trucks = list(live.progress)
        problem = self._problem()
        routes = tuple(
            refitted(problem, truck, where.ahead, {stop.key for stop in where.ahead})
            for truck, where in zip(problem.trucks, self.trucks, strict=True)
        )
        # What changed was checked as it changed. The rest stands, as it did before the edit.
        trucks = (replace(t, fixed=r) for t, r in zip(problem.trucks, routes, strict=True))
        solution = engine.Solution(engine.Plan(routes), self.plan.method, self.plan.seconds)
        live = replace(live, notes=tuple(self._side_effects(engine.Plan(routes))))
        draft = draft_revision(live, replace(problem, trucks=tuple(trucks)), solution)
        plan = draft.plan
        plan.backend, plan.fallback_reason = self.plan.backend, self.plan.fallback_reason
        plan.replan_due = self.replan_due or self._call_for_supplies(draft)
        plan.notes = [note for note in plan.notes if not is_planners_judgement(note)]
        return draft

    def _call_for_supplies(self, draft: VersionDraft) -> str:
        """The reason for a replan if the change leaves a pin short of bikes or room; else empty."""
        rows = (row for _, rows in draft.itineraries for row in rows if row.key in self.pins)
        cut = next((row for row in rows if row.bikes < self.pins[row.key].stop.bikes), None)
        return f"The pinned stop at {cut.station} lacks bikes or room" if cut else ""

    def _problem(self) -> Problem:
        """The rest of the day with only closures as bans, since a dispatcher may ignore others."""
        present = self.live.problem
        bans = tuple(ban for ban in present.bans if ban.cause is BanCause.CLOSURE)
        return rest_of_day(replace(present, bans=bans), self.trucks)

    def _finds_no_riders(self, stop: engine.Stop, closure: Closure | None) -> bool:
        if closure is None or closure.to != Closure.To.RIDERS:
            return False
        is_covered = closure.covers(self.live.day.stations[stop.station])
        return is_covered and self.live.problem.shutdown_on(stop) is not None

    def _take(self, n: int, stop: engine.Stop, *, refit: bool = True) -> None:
        where = self.trucks[n]
        rest = tuple(other for other in where.ahead if other != stop)
        self.trucks[n] = where.sent_along(rest, self.live.problem.now)
        self._change(n, pinned=where.pinned - {stop.key})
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
        if position == 0:  # it sets out for this stop from where it is
            self._change(n, eta=None, free_at=max(self.trucks[n].free_at, self.live.problem.now))
        return self._insert(n, stop, position, self.trucks[n].ahead)

    def _insert(self, n: int, stop: engine.Stop, position: int, rest: engine.Route) -> engine.Stop:
        """Give a truck the `rest` of its stops with this one among them, and pin it."""
        where, problem = self.trucks[n], self._problem()
        self._require_known(stop)
        route = inserted(problem, problem.trucks[n], rest, position, stop, where.pinned)
        self._change(n, ahead=route, pinned=where.pinned | {stop.key})
        stop = next(placed for placed in route if placed.key == stop.key)
        self.pins[stop.key] = Pin(self.live.day.carriers[n].pk, self._row(stop))
        return stop

    def _require_known(self, stop: engine.Stop) -> None:
        """Refuse kinds of bike, or flat bikes to move, in a system that has none."""
        present, unknown = self.live.problem, stop.scope & ~self.plan.scope
        if Scope.KINDS in unknown and present.kinds is None:
            raise PlanningError(
                "This system is not known to have two kinds of bike. Leave the kinds out."
            )
        if Scope.CHARGING in unknown and not present.chargers:
            raise PlanningError(
                "No station or depot charges bikes, so flat ones have nowhere to go. "
                "Mark one as a charging station first."
            )

    def _row(self, stop: engine.Stop) -> Stop:
        """A row for a stop that has just been placed, with any note and hold that it had."""
        present, pk = self.live.problem, self.live.day.stations[stop.station].pk
        arrival, departure = map(present.day.moment, (stop.arrival, present.departure(stop)))
        row = Stop(key=stop.key, station_id=pk, arrival=arrival, departure=departure, **stop.tasks)
        row.target, row.electric = stop.target, stop.electric
        row.expected_electric = stop.expected_electric
        if earlier := self.live.open_rows.get(stop.key):
            row.take_remarks(earlier)
        return row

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

    def _side_effects(self, result: engine.Plan) -> Iterator[str]:
        """Notes on what the change did to other stops. Past a truck's first few, only pins."""
        after = {stop.key: stop for stop in result.stops()}
        for n, where in enumerate(self.live.told):
            others = [] if self.trucks[n].is_out else where.ahead
            effects = {
                stop.key: note
                for stop in others
                if stop.key != self.subject and (note := self._effect(n, stop, after.get(stop.key)))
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
        if (after.pickup_flat, after.dropoff_flat) != (stop.pickup_flat, stop.dropoff_flat):
            return f"Cut the flat bikes to move at {self._describe(n, stop)}."
        if after.tasks != stop.tasks:
            return f"Cut the swaps or collections of {self._describe(n, stop)}."
        return ""

    def _describe(self, n: int, stop: engine.Stop) -> str:
        day = self.live.day
        return describe_stop(day.carriers[n], self._time(stop), stop, day.stations[stop.station])

    def _time(self, stop: engine.Stop) -> str:
        return self.plan.system.units.clock(self.live.problem.day.moment(stop.arrival))


def _keys(trucks: Sequence[TruckProgress]) -> set[str]:
    return {stop.key for where in trucks for stop in where.ahead}
