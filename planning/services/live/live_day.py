"""A stored plan and all that has happened since, as the engine's problem at one moment.

Loading has two halves. `load_followed_day` is slow, and no report or edit outdates it.
`load_live_day` is quick, and is repeated whenever the revision says that one has come.
"""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from planning.engine.live.pins import with_pins
from planning.engine.live.replanning import Situation, TruckProgress, lately, situation_of
from planning.engine.model.plan import Stop as EngineStop
from planning.engine.model.problem import Problem
from planning.models import Plan, Stop
from stations.models import System
from stations.revisions import Part, Revision, revision_of

from ..loading.day import PlanningDay
from ..loading.demand.learning import Freshness
from ..loading.fleet.stops import engine_stop, visits_made
from ..loading.fleet.trucks import TruckStatus, truck_statuses
from ..loading.problems import load_day
from ..loading.stations.stock import live_stock, with_stock
from ..loading.terms.contract import with_outages_so_far
from ..loading.terms.orders import closure_bans
from .decisions import (
    DispatcherDecisions,
    PinObstacle,
    decisions_in,
    latest_decisions,
    suspended_pins,
)
from .keeping_away import avoidances, holds
from .progress import progress_of
from .today import with_rides_so_far

NO_PLACE = PinObstacle("its station has no position, or has been merged into another")
NO_SHIFT = PinObstacle("its truck is not on shift")
BESIDE_ROUTES = (Part.SET_UP, Part.STOCK, Part.NEWS)


@dataclass(frozen=True, eq=False)
class LiveDay:
    day: PlanningDay  # as it started
    plan: Plan | None
    problem: Problem  # with the time and stock of now, but the trucks as their shifts begin
    progress: Sequence[TruckProgress]  # how far those trucks have come
    statuses: dict[int, TruckStatus]  # by carrier pk; some may have left the fleet since
    now: dt.datetime
    revision: Revision  # at which all this was read
    decisions: DispatcherDecisions
    told: Sequence[TruckProgress]  # as the stored routes have them, before `with_decisions`
    obstacles: Mapping[str, PinObstacle]  # of the pins that are suspended, by key
    notes: tuple[str, ...] = ()

    @property
    def routes_revision(self) -> int:
        return self.revision.number(without=BESIDE_ROUTES)

    def is_overtaken(self) -> bool:
        """Whether a version was stored, or a truck's route changed, since this day was read."""
        return revision_of(self.day.system.pk).number(without=BESIDE_ROUTES) != self.routes_revision

    def situation(self, answer_in: int = 0) -> Situation:
        return situation_of(self.problem, self.progress, self.day.other_day_trucks, answer_in)

    @property
    def begun(self) -> list[Stop]:
        return [stop for status in self.statuses.values() for stop in status.begun]

    @property
    def open_keys(self) -> set[str]:
        return {stop.key for where in self.progress for stop in where.ahead}

    @property
    def open_rows(self) -> dict[str, Stop]:
        """The stored stops that are still to be made, suspended pins included, by key."""
        rows = {stop.key: stop for status in self.statuses.values() for stop in status.remaining}
        return rows | {key: pin.stop for key, pin in self.decisions.pins.items()}

    @property
    def finished_keys(self) -> set[str]:
        return {stop.key for stop in self.begun}

    @property
    def has_other_obstacles(self) -> bool:
        """Whether other pins are suspended than the plan says, or for other reasons."""
        stored = suspended_pins(self.plan) if self.plan else {}
        return self.obstacles != {key: pin.obstacle for key, pin in stored.items()}

    @property
    def is_outdated(self) -> bool:
        """Whether the fleet, its shifts or the stations are no longer those of the plan."""
        told = (stop for status in self.statuses.values() for stop in status.remaining)
        return {stop.key for stop in told if not stop.is_begun} != self.open_keys


def load_followed_day(
    system: System, date: dt.date, now: dt.datetime, freshness: Freshness = Freshness.CURRENT
) -> PlanningDay:
    """The day from its start, with the rates still to come adjusted to the day so far."""
    day = load_day(system, date, now=now, freshness=freshness)
    second = _second_of(day, now)
    return with_rides_so_far(day, second) if second else day


def load_live_day(
    day: PlanningDay, plan: Plan | None, now: dt.datetime, revision: Revision | None = None
) -> LiveDay:
    """The day as it stands `now`. Without a `plan`, trucks have only dispatchers' decisions."""
    second, revision = _second_of(day, now), revision or revision_of(day.system.pk)
    statuses = {status.carrier.pk: status for status in truck_statuses(plan, now)} if plan else {}
    finished = {stop.key for status in statuses.values() for stop in status.begun}
    progress = [
        progress_of(day, truck, statuses.get(carrier.pk), finished, second)
        for carrier, truck in zip(day.carriers, day.problem.trucks, strict=True)
    ]
    is_waiting = plan and plan.state == Plan.State.WAITING
    decided = decisions_in(plan) if plan and is_waiting else latest_decisions(day.system, day.date)
    pins = {key: pin for key, pin in decided.pins.items() if key not in finished}
    present, decided = replace(day.problem, now=second), replace(decided, pins=pins)
    live = LiveDay(day, plan, present, progress, statuses, now, revision, decided, progress, {})
    for step in STEPS:
        live = step(live)
    return live


def with_decisions(live: LiveDay) -> LiveDay:
    """The day with its trucks taken out, its pins placed or suspended, and the bans they imply."""
    day, decisions = live.day, live.decisions
    present = replace(live.problem, bans=closure_bans(day))
    obstacles = {
        key: NO_SHIFT if pin.stop.station_id in day.index else NO_PLACE
        for key, pin in decisions.pins.items()
    }
    trucks = []
    for carrier, truck, where in zip(day.carriers, present.trucks, live.progress, strict=True):
        rows = (pin.stop for pin in decisions.pins.values() if pin.carrier_id == carrier.pk)
        pins = tuple(
            engine_stop(r, present.day, day.index) for r in rows if r.station_id in day.index
        )
        where = replace(where, is_out=carrier.pk in decisions.out)
        where, suspended = with_pins(present, truck, where, pins)
        obstacles = {key: why for key, why in obstacles.items() if key not in where.pinned}
        obstacles |= {stop.key: _obstacle(day, present, where, stop) for stop in suspended}
        trucks.append(where)
    kept = (pin.stop for key, pin in decisions.pins.items() if key not in obstacles)
    planned = [stop for where in trucks for stop in where.ahead]
    bans = (
        *present.bans,
        *holds(day, [*live.begun, *kept]),
        *avoidances(day, decisions.avoided_until(), live.begun, planned),
    )
    present = replace(present, bans=tuple(ban for ban in bans if ban.end > present.now))
    return replace(live, problem=present, progress=trucks, obstacles=obstacles)


def _obstacle(
    day: PlanningDay, present: Problem, where: TruckProgress, pin: EngineStop
) -> PinObstacle:
    if where.is_out:
        return PinObstacle("the truck is out of service")
    if (ban := present.ban_on(pin)) is None:
        return PinObstacle("it no longer fits into the truck's shift")
    if ban.end >= present.day.seconds:
        return PinObstacle("no trucks may go there for the rest of the day")
    ends = present.day.moment(ban.end)
    return PinObstacle(
        f"no trucks may go there until {day.system.units.clock(ends)}", ends.timestamp()
    )


def _second_of(day: PlanningDay, now: dt.datetime) -> int:
    """The second of the day that it is `now`, or 0 if the day is not under way."""
    second = day.problem.day.elapsed(now)
    return second if 0 < second < day.problem.day.seconds else 0


def _with_live_stock(live: LiveDay) -> LiveDay:
    day, problem = live.day, live.problem
    own = visits_made(live.begun, problem.day, day.index)
    visits = [*day.other_day_visits, *(each._replace(second=max(each.second, 1)) for each in own)]
    stock = live_stock(day.system, day.stations, day.problem, problem.now, visits)
    problem = with_stock(day.system, day.stations, problem, stock)
    return replace(live, problem=problem, notes=(*live.notes, *stock.notes))


def _with_stops_done(live: LiveDay) -> LiveDay:
    problem, index = live.problem, live.day.index
    rows = (stop for stop in live.begun if stop.load_change and stop.station_id in index)
    done = (*problem.done, *(engine_stop(row, problem.day, index) for row in rows))
    return replace(live, problem=replace(problem, done=lately(done, problem.now)))


def _without_moved_pins(live: LiveDay) -> LiveDay:
    """Take off the routes the pins that a waiting version has at another time or truck."""
    pins, hours, trucks = live.decisions.pins, live.problem.day, []
    places = {key: (pin.carrier_id, hours.elapsed(pin.stop.arrival)) for key, pin in pins.items()}
    for carrier, where in zip(live.day.carriers, live.progress, strict=True):
        stays = (s for s in where.ahead if places.get(s.key) in (None, (carrier.pk, s.arrival)))
        trucks.append(where.sent_along(tuple(stays), live.problem.now))
    return replace(live, progress=trucks)


def _with_fines(live: LiveDay) -> LiveDay:
    problem = with_outages_so_far(live.problem, live.day.system, live.day.stations)
    return replace(live, problem=problem)


def _with_optimistic_pace(live: LiveDay) -> LiveDay:
    """Time the next hours for quick crews, if crews report: a later replan must mend delays."""
    if not any(stop.is_reported for stop in live.begun):
        return live
    problem = live.problem
    return replace(live, problem=replace(problem, pace=problem.pace.optimistic_from(problem.now)))


# What has changed since the day started. Each brings one thing up to date, in order.
STEPS: tuple[Callable[[LiveDay], LiveDay], ...] = (
    _with_live_stock,
    _with_stops_done,
    _with_fines,
    _with_optimistic_pace,
    _without_moved_pins,
    with_decisions,
)
