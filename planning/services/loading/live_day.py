"""A stored plan and all that has happened since, as the engine's problem at one moment.

Loading has two halves. `load_followed_day` is slow, and no report or edit outdates it.
`load_live_day` is quick, and is repeated whenever the revision says that one has come.
"""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from planning.engine.problem import Problem
from planning.engine.replanning import Situation, Whereabouts, lately, situation_of
from planning.models import Plan, Stop
from stations.models import System
from stations.revisions import Part, Revision, revision_of

from .contract import with_outages_so_far
from .day import PlanningDay
from .demand import Freshness
from .orders import is_blocked_road, live_bans
from .problems import load_day
from .stock import live_stock, with_stock
from .stops import engine_stop, visits_made
from .today import with_rides_so_far
from .trucks import TruckStatus, truck_statuses
from .whereabouts import whereabouts_of

# How long replans keep trucks from a station whose stop was skipped or removed.
STAY_AWAY = dt.timedelta(hours=1)
BESIDE_ROUTES = (Part.SET_UP, Part.STOCK, Part.NEWS)


@dataclass(frozen=True, eq=False)
class LiveDay:
    day: PlanningDay  # as it started
    plan: Plan | None
    problem: Problem  # with the time and stock of now, but the trucks as their shifts begin
    whereabouts: Sequence[Whereabouts]  # how far those trucks have come
    statuses: dict[int, TruckStatus]  # by carrier pk; some may have left the fleet since
    now: dt.datetime
    revision: Revision  # at which all this was read
    shunned: frozenset[int] = frozenset()  # stations closed only for a skip or a removal
    notes: tuple[str, ...] = ()

    @property
    def routes_revision(self) -> int:
        return self.revision.number(without=BESIDE_ROUTES)

    def is_overtaken(self) -> bool:
        """Whether a version has been stored since it was read, or a truck's route has changed."""
        return revision_of(self.day.system.pk).number(without=BESIDE_ROUTES) != self.routes_revision

    def situation(self, answer_in: int = 0) -> Situation:
        return situation_of(self.problem, self.whereabouts, self.day.guests, answer_in)

    @property
    def begun(self) -> list[Stop]:
        return [stop for status in self.statuses.values() for stop in status.begun]

    @property
    def open_keys(self) -> set[str]:
        return {stop.key for where in self.whereabouts for stop in where.ahead}

    @property
    def finished_keys(self) -> set[str]:
        return {stop.key for stop in self.begun}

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
    """Without a `plan`, the trucks are as their shifts begin."""
    second, revision = _second_of(day, now), revision or revision_of(day.system.pk)
    statuses = {status.carrier.pk: status for status in truck_statuses(plan, now)} if plan else {}
    finished = {stop.key for status in statuses.values() for stop in status.begun}
    whereabouts = [
        whereabouts_of(day, truck, statuses.get(carrier.pk), finished, second)
        for carrier, truck in zip(day.carriers, day.problem.trucks, strict=True)
    ]
    live = LiveDay(
        day, plan, replace(day.problem, now=second), whereabouts, statuses, now, revision
    )
    for step in STEPS:
        live = step(live)
    return live


def _second_of(day: PlanningDay, now: dt.datetime) -> int:
    """A day that is over can still be worked on, to try things out: it is taken from its start."""
    second = day.problem.day.elapsed(now)
    return second if 0 < second < day.problem.day.seconds else 0


def _with_live_stock(live: LiveDay) -> LiveDay:
    day, problem = live.day, live.problem
    own = visits_made(live.begun, problem.day, day.index)
    visits = [*day.guests_visits, *(each._replace(second=max(each.second, 1)) for each in own)]
    stock = live_stock(day.system, day.stations, day.problem, problem.now, visits)
    problem = with_stock(day.system, day.stations, problem, stock)
    return replace(live, problem=problem, notes=(*live.notes, *stock.notes))


def _with_stops_done(live: LiveDay) -> LiveDay:
    problem, index = live.problem, live.day.index
    rows = (stop for stop in live.begun if stop.load_change and stop.station_id in index)
    done = (*problem.done, *(engine_stop(row, problem.day, index) for row in rows))
    return replace(live, problem=replace(problem, done=lately(done, problem.now)))


def _with_shunned_stations(live: LiveDay) -> LiveDay:
    """Those whose stop was lately skipped or removed, unless another stop is planned there."""
    problem, index = live.problem, live.day.index
    removed = live.plan.avoided.items() if live.plan else ()
    skipped = (
        stop for stop in live.begun if stop.state == Stop.State.SKIPPED or stop.tasks_went_unseen
    )
    # A blocked road has a ban instead, which staff can lift.
    skipped = (stop for stop in skipped if not is_blocked_road(stop.skip_reason))
    spells = [(int(pk), dt.datetime.fromisoformat(until)) for pk, until in removed]
    spells += [(stop.station_id, stop.reported_at + STAY_AWAY) for stop in skipped]
    avoided = frozenset(
        index[pk]
        for pk, until in spells
        if pk in index and problem.day.elapsed(until) > problem.now
    )
    planned = {stop.station for where in live.whereabouts for stop in where.ahead}
    shunned = avoided - planned - problem.closed - problem.depots
    return replace(live, problem=replace(problem, closed=problem.closed | shunned), shunned=shunned)


def _with_bans(live: LiveDay) -> LiveDay:
    stops = (stop for status in live.statuses.values() for stop in status.stops)
    return replace(live, problem=replace(live.problem, bans=live_bans(live.day, stops)))


def _with_fines(live: LiveDay) -> LiveDay:
    problem = with_outages_so_far(live.problem, live.day.system, live.day.stations)
    return replace(live, problem=problem)


def _with_brisk_crews(live: LiveDay) -> LiveDay:
    """Only once crews report, since it takes a later replan to make up for their delays."""
    if not any(stop.is_reported for stop in live.begun):
        return live
    problem = live.problem
    return replace(live, problem=replace(problem, pace=problem.pace.brisk_from(problem.now)))


# What has changed since the day started. Each brings one thing up to date, in order.
STEPS: tuple[Callable[[LiveDay], LiveDay], ...] = (
    _with_live_stock,
    _with_stops_done,
    _with_fines,  # while only stations that are out of service are closed
    _with_shunned_stations,
    _with_bans,
    _with_brisk_crews,
)
