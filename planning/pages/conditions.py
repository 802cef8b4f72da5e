"""Works out how each station stands, and what is likely to happen to it next."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from django.db import models
from django.utils.translation import gettext_lazy as _

from planning.engine.model.bike_kinds import BikeKind
from planning.services.loading.stations.depots import depot_stock, depots_among
from stations.directory import directory_of
from stations.models import Station, StatusReading
from stations.readings import latest_readings
from stations.revisions import Revision
from stations.upkeep import UpkeepBacklog, standing_backlogs

from .prospects import Prospects, bikes_read, load_prospects, part_of
from .viewing import ViewedDay

FRESH_FOR = dt.timedelta(minutes=15)


class State(models.TextChoices):
    EMPTY = "empty", _("Empty")
    EMPTYING = "emptying", _("Emptying")
    FULL = "full", _("Full")
    FILLING = "filling", _("Filling")
    FINE = "fine", _("Stocked")
    CLOSED = "closed", _("Closed")


@dataclass(frozen=True)
class KindCondition:
    """How a station stands for riders who want one kind of bike. It is never full to them."""

    state: State
    bikes: int
    is_measured: bool
    trouble_at: dt.datetime | None = None


@dataclass(frozen=True)
class Condition:
    station: Station
    state: State
    bikes: int | None
    docks: int | None
    is_measured: bool
    trouble_at: dt.datetime | None = None
    failures: float = 0  # expected in the time looked ahead
    # Empty in a system of one kind, and where nothing tells the station's kinds apart.
    kinds: Mapping[BikeKind, KindCondition] = field(default_factory=dict)


@dataclass(frozen=True)
class Conditions:
    stations: list[Condition]
    read_at: dt.datetime | None  # the newest reading
    # Both by station pk, and empty where crews neither swap nor collect.
    needs: Mapping[int, UpkeepBacklog] = field(default_factory=dict)
    spare: Mapping[int, int] = field(default_factory=dict)  # at depots
    has_kinds: bool = False

    @property
    def empty(self) -> int:
        return sum(condition.state == State.EMPTY for condition in self.stations)

    @property
    def full(self) -> int:
        return sum(condition.state == State.FULL for condition in self.stations)

    @cached_property
    def without(self) -> dict[str, int]:
        """How many open stations have no bike of each kind. Empty if the kinds are unknown."""
        known = [condition for condition in self.stations if condition.kinds]
        return {
            kind: sum(each.kinds[kind].state == State.EMPTY for each in known)
            for kind in (BikeKind if known else ())
        }

    @property
    def has_unknown_kinds(self) -> bool:
        return any(not each.kinds and each.state != State.CLOSED for each in self.stations)

    @property
    def has_chargers(self) -> bool:
        return any(condition.station.is_charging_station for condition in self.stations)

    @property
    def are_measured(self) -> bool:
        return any(condition.is_measured for condition in self.stations)


def station_conditions(viewed: ViewedDay, revision: Revision) -> Conditions:
    """Each station's state now and in the next hour; on another day, from its morning on."""
    readings = latest_readings(viewed.system, viewed.now) if viewed.is_under_way else {}
    prospects, directory = load_prospects(viewed, revision, readings), directory_of(viewed.system)
    every = directory.stations.values()
    stations = [s for s in every if s.lat is not None and s.kind != Station.Kind.TEST]
    public = (station for station in stations if station.kind == Station.Kind.PUBLIC)
    conditions = [_condition(viewed, s, readings.get(s.pk), prospects) for s in stations]
    if has_kinds := directory.has_kinds or bool(prospects.by_kind):
        conditions = [
            replace(each, kinds=_kinds(viewed, each, readings.get(each.station.pk), prospects))
            for each in conditions
        ]
    return Conditions(
        conditions,
        max((readings[s.pk].seen_at for s in public if s.pk in readings), default=None),
        *_upkeep(viewed, stations, readings),
        has_kinds,
    )


def _upkeep(
    viewed: ViewedDay, stations: Sequence[Station], readings: Mapping[int, StatusReading]
) -> tuple[dict[int, UpkeepBacklog], dict[int, int]]:
    system = viewed.system
    can_swap = any(truck.carrier.batteries for truck in viewed.trucks)
    can_charge = any(station.is_charging_station for station in stations)
    if viewed.is_over or not (can_swap or can_charge or depots_among(stations)):
        return {}, {}
    needs = standing_backlogs(system, viewed.now, readings or None)
    spare = depot_stock(system, stations, viewed.now)
    return (
        {pk: need for pk, need in needs.items() if need.has_work},
        {stations[n].pk: bikes for n, bikes in spare.items()},
    )


def _condition(
    viewed: ViewedDay, station: Station, reading: StatusReading | None, prospects: Prospects
) -> Condition:
    docks = prospects.docks.get(station.pk, station.docks)
    prospect = prospects.of_all.get(station.pk)
    if reading and viewed.now - reading.seen_at > FRESH_FOR:
        reading = None
    measured = reading is not None and not reading.is_outdated
    bikes = prospect.bikes if prospect else station.bikes
    if reading and (measured or not prospect):
        bikes = reading.bikes
    shut = station.closed or station.kind != Station.Kind.PUBLIC or not docks
    shut_by_feed = station.left_feed_at or (reading and not (reading.is_open or reading.is_renting))
    if shut or shut_by_feed or viewed.is_closed_to_riders(station):
        return Condition(station, State.CLOSED, bikes, docks, measured)

    state, at = State.FINE, None
    if bikes == 0:
        state = State.EMPTY
    elif (reading and measured and reading.free_docks == 0) or (bikes or 0) >= (docks or 0):
        state = State.FULL
    elif prospect:
        troubles = [(prospect.empty_at, State.EMPTYING), (prospect.full_at, State.FILLING)]
        if ahead := [(second, kind) for second, kind in troubles if second is not None]:
            second, state = min(ahead)
            at = viewed.day.moment(second)
    return Condition(
        station, state, bikes, docks, measured, at, prospect.failures if prospect else 0
    )


def _kinds(
    viewed: ViewedDay, whole: Condition, reading: StatusReading | None, prospects: Prospects
) -> dict[BikeKind, KindCondition]:
    """The station's bikes by kind: as measured, or else by the forecast or an older reading."""
    ahead = {kind: each.get(whole.station.pk) for kind, each in prospects.by_kind.items()}
    electric = bikes_read(reading, BikeKind.ELECTRIC) if reading else None
    is_measured = whole.is_measured and electric is not None
    if not is_measured and (expected := ahead.get(BikeKind.ELECTRIC)):
        electric = expected.bikes
    if electric is None or whole.bikes is None:
        return {}

    def of_kind(kind: BikeKind, bikes: int) -> KindCondition:
        if whole.state == State.CLOSED:
            return KindCondition(State.CLOSED, bikes, is_measured)
        if bikes and (prospect := ahead.get(kind)) and prospect.empty_at is not None:
            at = viewed.day.moment(prospect.empty_at)
            return KindCondition(State.EMPTYING, bikes, is_measured, at)
        return KindCondition(State.FINE if bikes else State.EMPTY, bikes, is_measured)

    return {kind: of_kind(kind, part_of(whole.bikes, electric, kind)) for kind in BikeKind}
