"""Each station's broken bikes and low batteries, and how fast it gathers more."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np
from django.db.models import Q, Sum

from planning.engine.model.conditions import Upkeep
from planning.engine.model.problem import Problem
from planning.engine.support.arrays import Floats, Ints
from stations import clock
from stations.models import Station, StatusReading, System, UpkeepCount
from stations.ranges import MOST_DOCKS
from stations.readings import latest_readings, oldest_time
from stations.upkeep import UpkeepBacklog, standing_backlogs

from .chargers import chargers_among
from .states import Readings, by_position

LEARNED_FROM = dt.timedelta(days=7)
# The bikes that a station must be expected to gather for its own record to count half.
POOLED_BIKES = 5
# Fewer hours of counts are taken as this many, so that a first burst does not pass for the rule.
LEAST_HOURS = 6


def station_needs(
    system: System, stations: Sequence[Station], readings: Readings, now: dt.datetime
) -> dict[int, UpkeepBacklog]:
    """The upkeep backlog of each station of which something is known, by position."""
    by_pk = {reading.station_id: reading for reading in readings.values()}
    return by_position(stations, standing_backlogs(system, now, by_pk))


def load_upkeep(
    system: System,
    stations: Sequence[Station],
    problem: Problem,
    needs: Mapping[int, UpkeepBacklog],
    *,
    has_depot: bool,
) -> Upkeep | None:
    """The stations' upkeep, or None if crews can do none or nothing is known of it.

    Flat bikes need a truck with batteries or a place that charges them, and broken ones a depot.
    """
    can_swap, chargers = any(truck.batteries for truck in problem.trucks), chargers_among(stations)
    can_revive = can_swap or bool(chargers)
    if not needs or not (can_revive or has_depot):
        return None
    table = np.zeros((len(UpkeepBacklog._fields), len(stations)), dtype=np.int64)
    for position, counts in needs.items():
        table[:, position] = counts if stations[position].kind == Station.Kind.PUBLIC else 0
    column = dict(zip(UpkeepBacklog._fields, table.clip(max=MOST_DOCKS), strict=True))
    until = problem.day.moment(problem.now).astimezone(dt.UTC)
    rises = _rises(system, stations, until)
    if can_revive and _has_no_ebikes(system, until):
        can_swap, can_revive, rises[2] = False, False, 0
    charges = np.isin(np.arange(len(stations)), list(chargers))
    broken, flat = rises[1:, ~charges].sum(axis=1)
    flat_share = (flat + can_revive) / (flat + broken + can_revive + 1)
    # Crews bring flat bikes to charging stations, so only the broken ones there tell of faults.
    gathered = np.where(charges, rises[1] / (1 - flat_share), rises[0])
    needs_crew = ~charges * can_revive
    rate = _hourly_rate(system, problem, gathered, until)
    likely_flat = np.floor(column["unexplained"] * flat_share + 0.5).astype(np.int64)
    known = column["broken"] + column["flat"] + column["low"]
    is_guessed = (column["unexplained"] > 0) | (known == 0)
    return Upkeep(
        broken=(column["broken"] + column["unexplained"] - likely_flat) * has_depot,
        flat=(column["flat"] + likely_flat) * needs_crew,
        low=column["low"] * needs_crew * can_swap,
        breaking=rate * (1 - flat_share) * has_depot,
        draining=rate * flat_share * needs_crew,
        guessed=frozenset(np.flatnonzero(is_guessed).tolist()),
    )


def _has_no_ebikes(system: System, until: dt.datetime) -> bool:
    """Whether the feed counts or lists no e-bike, and nothing in the last week has told of one."""
    types = set(system.vehicle_types.filter(is_bike=True).values_list("is_electric", flat=True))
    if True in types:
        return False
    counted = {reading.ebikes for reading in latest_readings(system, until).values()}
    if any(counted) or not (0 in counted or types == {False}):
        return False
    week = Q(station__in=system.stations.values("pk"), at__range=(until - LEARNED_FROM, until))
    told = Q(source__in=(UpkeepCount.Source.VEHICLES, UpkeepCount.Source.OPERATOR))
    return not (
        UpkeepCount.objects.filter(week, told, Q(flat__gt=0) | Q(low__gt=0)).exists()
        or StatusReading.objects.filter(week, ebikes__gt=0).exists()
    )


def _hourly_rate(system: System, problem: Problem, gathered: Floats, until: dt.datetime) -> Floats:
    """The unusable bikes that each station gathers in an hour.

    Bikes fail on a ride, so a station's own record is pooled with its share of the returns.
    """
    if not gathered.any():
        return np.zeros(len(gathered))
    counts = UpkeepCount.objects.filter(at__lte=until)
    first = max(oldest_time(system, counts) or until, until - LEARNED_FROM)
    hours = max((min(until, clock.now()) - first).total_seconds() / 3600, LEAST_HOURS)
    returns = problem.demand.returns.sum(axis=1)
    expected = gathered.sum() * returns / max(returns.sum(), 1e-9)
    own = (gathered + POOLED_BIKES) / (expected + POOLED_BIKES)
    return expected * own / hours


def _rises(system: System, stations: Sequence[Station], until: dt.datetime) -> Ints:
    """How many more unusable, broken and flat bikes arose in the last week, as [kind, station]."""
    rose = Q(new_unusable__gt=0) | Q(new_broken__gt=0) | Q(new_flat__gt=0)
    public = system.stations.filter(kind=Station.Kind.PUBLIC).values("pk")
    counts = UpkeepCount.objects.filter(
        rose, station__in=public, at__gt=until - LEARNED_FROM, at__lte=until
    )
    sums = counts.values_list("station").annotate(
        Sum("new_unusable"), Sum("new_broken"), Sum("new_flat")
    )
    found = {pk: rises for pk, *rises in sums}
    return np.array([found.get(station.pk, [0, 0, 0]) for station in stations], np.int64).T
