"""Breaches of the contract: counted from status readings, added up, and foreseen."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from django.db.models import Count, F, Q, QuerySet, Sum
from django.db.models.functions import TruncMonth

from planning.engine.model.bike_kinds import BikeKind
from planning.engine.model.clock import ServiceDay
from planning.engine.model.contract import Side, Spells, outages
from planning.models import Breach, SystemDay
from stations.directory import directory_of
from stations.models import ContractRule, FormerState, Station, System
from stations.models.contract import LONGEST_ALLOWANCE
from stations.models.former import as_they_stood
from stations.readings import latest_readings

from ..loading.terms.contract import kind_of, load_clauses, load_spells

MIDNIGHT = dt.time(0)
# Far enough to tell whether an outage has outlasted any rule's allowance.
LOOK_BACK = (LONGEST_ALLOWANCE + 1) * 60


@dataclass(frozen=True)
class Total:
    breaches: int
    minutes: float
    fine: float


@dataclass(frozen=True)
class StationTotal(Total):
    station: Station
    rule: ContractRule


@dataclass(frozen=True)
class RunningOutage:
    station: Station
    cluster: Sequence[Station]
    rule: ContractRule
    side: Side
    since: dt.datetime
    fined_from: dt.datetime


def count_breaches(system: System, date: dt.date) -> list[Breach]:
    """The breaches of a calendar day, which is what a city bills by, whatever the service hours."""
    if not (kinds := set(map(kind_of, system.contract_rules.all()))):
        return []
    day = ServiceDay(date, system.zone, MIDNIGHT, MIDNIGHT)
    read = latest_readings(system, day.moment(day.seconds - 1))
    stations = [each for each in system.stations.all() if each.pk in read or not each.is_newcomer]
    period = -LOOK_BACK, day.seconds
    spells = load_spells(system, stations, day, period, range(len(stations)), kinds)
    changes = FormerState.objects.filter(station__system=system, until__range=(day.start, day.end))
    minutes = {math.ceil((state.until.timestamp() - day.start_epoch) / 60) for state in changes}
    breaches: dict[object, Breach] = {}
    for first, last in pairwise(sorted({0, *(60 * minute for minute in minutes), day.seconds})):
        then = as_they_stood(stations, day.moment(first))
        for outage in outages(load_clauses(system, then, day), spells):
            if seconds := outage.seconds_fined(first, last):
                begun = Breach(
                    rule_id=outage.clause.rule,
                    station=stations[outage.station],
                    side=outage.side,
                    outage_since=day.moment(outage.start),
                    fined_from=day.moment(max(outage.fined_from, first)),
                    minutes=0,
                    is_continued=max(outage.fined_from, first - 1) < 0,
                )
                key = (outage.clause.rule, outage.station, outage.side, outage.start)
                breaches.setdefault(key, begun).minutes += seconds / 60
    return list(breaches.values())


def running_outages(system: System, now: dt.datetime, out: set[int]) -> list[RunningOutage]:
    """The outages that are or will be fined, soonest first.

    `out` holds the keys of the stations that are empty or full.
    """
    rules = system.contract_rules.in_bulk() if out or directory_of(system).has_kinds else {}
    if kinds := set(filter(None, map(kind_of, rules.values()))):
        out = out | _lacking_a_kind(system, now, kinds)
    if not (rules and out):
        return []
    day = ServiceDay(now.astimezone(system.zone).date(), system.zone, MIDNIGHT, MIDNIGHT)
    stations, second = list(system.stations.all()), day.elapsed(now)
    only = [n for n, station in enumerate(stations) if station.pk in out]
    so_far = load_spells(system, stations, day, (second - LOOK_BACK, second + 1), only, kinds)
    lasting = {side: _if_they_last(spells, second) for side, spells in so_far.items()}
    running = [
        RunningOutage(
            stations[outage.station],
            [stations[member] for member in outage.clause.clusters[outage.station]],
            rules[outage.clause.rule],
            outage.side,
            day.moment(outage.start),
            day.moment(outage.fined_from),
        )
        for outage in outages(load_clauses(system, stations, day), lasting)
        if outage.start <= second < outage.end and outage.fined_from < outage.end
    ]
    return sorted(running, key=lambda outage: (outage.fined_from, outage.station.pk))


def _lacking_a_kind(system: System, now: dt.datetime, kinds: set[BikeKind]) -> set[int]:
    """The keys of the stations whose last reading has no bike of one of these kinds."""
    return {
        pk
        for pk, reading in latest_readings(system, now).items()
        if reading.ebikes is not None
        and (
            (BikeKind.ELECTRIC in kinds and not reading.ebikes)
            or (BikeKind.CLASSIC in kinds and reading.ebikes >= reading.bikes)
        )
    }


def _if_they_last(spells: Spells, now: int) -> Spells:
    running = ((station, start) for station, (*_, (start, end)) in spells.items() if end > now)
    return {station: [(start, now + 2 * LOOK_BACK)] for station, start in running}


def by_month(system: System) -> dict[dt.date, Total]:
    """The total of breaches in each month that has a day of readings, newest first."""
    return month_totals(system.measured_days.all(), Breach.objects.filter(day__system=system))


def month_totals(days: QuerySet[SystemDay], breaches: QuerySet[Breach]) -> dict[dt.date, Total]:
    """The total of these breaches in each month in which one of these days has readings."""
    months = dict.fromkeys(days.filter(minutes_seen__gt=0).dates("date", "month"), Total(0, 0, 0))
    sums = _sums(breaches.values_list(TruncMonth("day__date")))
    months |= {month: Total(*total) for month, *total in sums}
    return dict(sorted(months.items(), reverse=True))


def by_rule(system: System, month: dt.date) -> dict[ContractRule, Total]:
    return rule_totals(system, in_month(system, month))


def rule_totals(system: System, breaches: QuerySet[Breach]) -> dict[ContractRule, Total]:
    """The total of these breaches under each of the contract's rules."""
    sums = totals_by("rule", breaches)
    return {rule: sums.get(rule.pk, Total(0, 0, 0)) for rule in system.contract_rules.all()}


def by_station(system: System, month: dt.date) -> list[StationTotal]:
    return station_totals(system, in_month(system, month))


def station_totals(system: System, breaches: QuerySet[Breach]) -> list[StationTotal]:
    """The total for each station and rule that has one of these breaches, highest fine first."""
    stations, rules = system.stations.in_bulk(), system.contract_rules.in_bulk()
    sums = _sums(breaches.values_list("station", "rule"))
    totals = [
        StationTotal(breaches, minutes, fine, stations[station], rules[rule])
        for station, rule, breaches, minutes, fine in sums
    ]
    return sorted(totals, key=lambda total: (-total.fine, total.station.pk, total.rule.pk))


def totals_by(field: str, breaches: QuerySet[Breach]) -> dict[Any, Total]:
    """The total of these breaches for each value of a field, such as `day__date`."""
    return {key: Total(*total) for key, *total in _sums(breaches.values_list(field))}


def in_period(system: System, first: dt.date, last: dt.date) -> QuerySet[Breach]:
    return Breach.objects.filter(day__in=system.measured_days.filter(date__range=(first, last)))


def in_month(system: System, month: dt.date) -> QuerySet[Breach]:
    days = system.measured_days.filter(date__year=month.year, date__month=month.month)
    return Breach.objects.filter(day__in=days)


def _sums(groups: QuerySet[Breach, tuple[Any, ...]]) -> QuerySet[Breach, tuple[Any, ...]]:
    return groups.annotate(
        begun=Count("pk", filter=Q(is_continued=False)),
        all_minutes=Sum("minutes"),
        fines=Sum(F("minutes") * F("rule__cost_per_hour") / 60),
    )
