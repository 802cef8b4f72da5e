"""Loads the readings, trips and crews' moves of past days, for results and for studies."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from planning.engine.hindsight.drawing import PossibleRides
from planning.engine.hindsight.moves import UNNAMED, Moves
from planning.engine.hindsight.past import Past, PastDay
from planning.engine.hindsight.vicinity import Vicinity
from planning.engine.learning.demand.records import Periods
from planning.engine.model.clock import ServiceDay, Span
from planning.engine.model.network import Network, great_circle_km
from planning.engine.model.trips import Trips
from planning.engine.stock.availability import Steps
from planning.engine.support.arrays import Floats
from planning.engine.support.columns import concatenated
from planning.engine.support.errors import PlanningError
from planning.models import Schedule
from stations.models import Station, System

from .crew_moves import MoveSource, recorded_moves
from .demand.by_week import DemandByWeek
from .demand.learning import days_off_in
from .demand.records import Records
from .demand.rows import has_riders, load_trips, trips_between
from .demand.status import load_status_log
from .demand.sums import FEWEST_TRIPS_PER_CHANGE, ONE_DAY, midnight
from .demand.thinned import kept_changes
from .fleet.shifts import working_day
from .stations.docks import listed_docks
from .stations.readings import load_steps

UNDER_WAY = dt.timedelta(hours=12)  # a ride that began so long before a period may end in it
NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False)
class LoadedPast:
    past: Past
    trucks: list[str]  # the names in its known moves
    sources: dict[dt.date, MoveSource]  # of each day's moves


def run_of_days(system: System, dates: Sequence[dt.date]) -> list[ServiceDay]:
    """The hours of consecutive dates, each from its first shift or rider until the next date's."""
    days = [working_day(system, date) for date in (*dates, dates[-1] + ONE_DAY)]
    return [
        replace(day, later=day.later + following.start_epoch - day.start_epoch - day.seconds)
        for day, following in pairwise(days)
    ]


def load_past(
    system: System,
    stations: Sequence[Station],
    days: Sequence[ServiceDay],
    usual: DemandByWeek,
    network: Network | None = None,
    steps: Steps | None = None,
) -> LoadedPast:
    """The records of days that follow each other without a gap.

    Riders who found no dock went to the nearest in the `network`, or else as the crow flies.
    The days' `steps` are loaded unless they are at hand.
    """
    first, last = days[0].start, days[-1].end
    serves = np.array([has_riders(station) for station in stations])
    steps = load_steps(system, stations, first, last) if steps is None else steps
    steps = steps[serves[steps.station]]
    thinned_until = Schedule.of(system).thinned_until
    is_thinned = steps.is_polled & (
        steps.start < (thinned_until.timestamp() if thinned_until else 0)
    )
    trips = load_trips(system, stations, first - UNDER_WAY, last)
    known, trucks, sources = _known_moves(system, stations, days)
    lat, lon = _positions(stations)
    on_foot = great_circle_km(lat[:, None], lon[:, None], lat, lon)
    past = Past(
        [_past_day(day, stations, usual) for day in days],
        steps,
        is_thinned,
        trips,
        known,
        listed_docks(system, stations, days[0].date) * serves,
        Vicinity.of(network.km if network else on_foot, on_foot, serves, system.next_door_m),
    )
    if lacking := list(_without_trips(system, steps, trips, first, last)):
        possible = _possible_rides(system, stations, past, known.among(serves))
        is_fragment = np.any([(a <= trips.start) & (trips.start < b) for a, b in lacking], axis=0)
        past = replace(past, trips=trips[~is_fragment], without_trips=lacking, possible=possible)
    return LoadedPast(past, trucks, sources)


def _possible_rides(
    system: System, stations: Sequence[Station], past: Past, known: Moves
) -> PossibleRides:
    first, last = past.days[0].hours.start, past.days[-1].hours.end
    since = first - (last - first)  # the days before help to tell riders from trucks
    log = replace(load_status_log(system, since, last), thinned=kept_changes(system, since, last))
    read = Records(Trips.none(), log.changes, Periods.none(), log.outages()).among(stations)
    changes = read.changes[np.argsort(read.changes.station, kind="stable")]
    calendar, places = (past.days[0].hours.service, days_off_in(system)), _positions(stations)
    return PossibleRides.of(changes, read.outages, known, *calendar, *places, past.period)


def _positions(stations: Sequence[Station]) -> tuple[Floats, Floats]:
    return np.array([s.lat or 0 for s in stations]), np.array([s.lon or 0 for s in stations])


def _past_day(day: ServiceDay, stations: Sequence[Station], usual: DemandByWeek) -> PastDay:
    if (learned := usual.on(day.date, stations)) is None:
        raise PlanningError(
            f"There is too little history around {day.date} to tell how many riders usually come. "
            "Import more trips or status readings, or choose later days."
        )
    return PastDay(day, learned)


def _known_moves(
    system: System, stations: Sequence[Station], days: Sequence[ServiceDay]
) -> tuple[Moves, list[str], dict[dt.date, MoveSource]]:
    """Each day's moves from the source that has most of them; of two such, from the better."""
    recorded = recorded_moves(system, stations, days[0].start, days[-1].end)
    trucks = sorted({name for each in recorded.values() for name in each.trucks})
    parts, sources = [Moves.none()], dict.fromkeys((day.date for day in days), MoveSource.READINGS)
    for day in days:
        span = day.start_epoch, day.start_epoch + day.seconds
        moves = {source: each.moves.between(*span) for source, each in recorded.items()}
        bikes = {source: np.abs(each.bikes).sum() for source, each in moves.items()}
        if most := max(bikes.values(), default=0):
            sources[day.date] = source = next(s for s in bikes if bikes[s] >= NEARLY_ALL * most)
            numbers = np.array([*map(trucks.index, recorded[source].trucks), UNNAMED])
            parts.append(replace(moves[source], truck=numbers[moves[source].truck]))
    return concatenated(parts), trucks, sources


def _without_trips(
    system: System, steps: Steps, trips: Trips, first: dt.datetime, last: dt.datetime
) -> Iterator[Span]:
    """The calendar days whose stock changed far more often than their trips explain."""
    has_changed = (np.diff(steps.bikes) != 0) & (np.diff(steps.station) == 0)
    changed = steps.start[1:][has_changed]
    for offset in range((last.date() - first.date()).days + 1):
        date = first.date() + offset * ONE_DAY
        hours = midnight(system, date), midnight(system, date + ONE_DAY)
        start, end = (int(moment.timestamp()) for moment in hours)
        changes = np.count_nonzero((changed >= start) & (changed < end))
        # Rides from the eve explain changes too, and the whole day's show that it has its file.
        ending = np.count_nonzero((trips.start < start) & (trips.end >= start))
        rides = trips_between(system, *hours).count() if changes > ending else 0
        if rides < FEWEST_TRIPS_PER_CHANGE * (changes - ending):
            yield start, end
