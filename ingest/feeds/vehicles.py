"""Vehicle types, and what docked vehicles say of each station's broken bikes and batteries."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from django.db.models import QuerySet

from ingest.readers.gbfs.charges import charges_of
from ingest.readers.gbfs.vehicles import UNKNOWN_TYPE, DockedVehicles, FeedVehicle, VehicleTypes
from ingest.readers.kinds.bike_types import TypeRecord
from ingest.readers.notes import Notes
from ingest.readers.values.times import as_datetime
from ingest.storage.journal import Journal
from stations import upkeep
from stations.models import StatusReading, System, UpkeepCount, VehicleType
from stations.ranges import MOST_DOCKS
from stations.readings import latest_readings
from stations.sql import prepared
from stations.upkeep import UpkeepBacklog

Tally = Counter[str]  # a station's vehicles, by their states
DISABLED = ("flat", "broken", "unexplained")
WITH_CHARGE = "with_charge"  # counted beside a bike's state
NO_NEWS = {"sound", "charge_unknown"}


def stored_types(system: System) -> VehicleTypes:
    return {code: TypeRecord(*rest) for code, *rest in _types(system.slug)}


@prepared
def _types(slug: str) -> QuerySet[VehicleType, tuple[Any, ...]]:
    return VehicleType.objects.filter(system__slug=slug).values_list("code", *TypeRecord._fields)


def save_types(system: System, types: VehicleTypes, journal: Journal) -> None:
    stored = {row.code: row for row in system.vehicle_types.all()}
    for code in types.keys() & stored.keys():
        journal.update(stored[code], **types[code]._asdict())
    journal.create(
        VehicleType(system=system, code=code, **kind._asdict())
        for code, kind in types.items()
        if code not in stored
    )


def tally_vehicles(
    system: System, listed: DockedVehicles, types: VehicleTypes, notes: Notes
) -> dict[str, Tally]:
    """The states of the vehicles at each station, by its id in the feed."""
    _warn_of_loose(listed, types, notes)
    docked = Counter(vehicle.station for vehicle in listed.vehicles if vehicle.station)
    notes.warn_of(
        f"Stations with over {MOST_DOCKS} vehicles, which were left out",
        (code for code, count in docked.items() if count > MOST_DOCKS),
    )
    tallies = {code: Tally() for code, count in docked.items() if count <= MOST_DOCKS}
    by_type: defaultdict[str, list[FeedVehicle]] = defaultdict(list)
    for vehicle in listed.vehicles:
        by_type[vehicle.type].append(vehicle)
    for code, vehicles in by_type.items():
        if any(vehicle.station in tallies for vehicle in vehicles):
            for station, state in _states(system, vehicles, types.get(code, UNKNOWN_TYPE), notes):
                if station in tallies:
                    tallies[station][state] += 1
    return tallies


def _warn_of_loose(listed: DockedVehicles, types: VehicleTypes, notes: Notes) -> None:
    loose = [types.get(v.type, UNKNOWN_TYPE).is_bike for v in listed.vehicles if not v.station]
    if bikes := sum(loose):
        notes.warn(
            f"Loose bikes, which are at no station, were left out: {bikes:,}. Trucks are sent "
            "only to stations."
        )


def _states(
    system: System, vehicles: list[FeedVehicle], kind: TypeRecord, notes: Notes
) -> Iterator[tuple[str, str]]:
    """The station and state of each vehicle of one type."""
    if not kind.is_bike:
        yield from ((v.station, "not_bikes") for v in vehicles if v.is_disabled)
        return
    for bike, charge in zip(vehicles, charges_of(vehicles, kind, notes).tolist(), strict=True):
        if kind.is_electric is False:
            yield bike.station, "broken" if bike.is_disabled else "sound"
        elif math.isnan(charge):
            yield bike.station, "unexplained" if bike.is_disabled else "charge_unknown"
        else:
            yield bike.station, _state(system, bike, round(100 * charge, 6))
            yield bike.station, WITH_CHARGE


def _state(system: System, bike: FeedVehicle, percent: float) -> str:
    # A disabled bike with charge left is broken.
    if bike.is_disabled:  # feeds round, so one at the very level is flat too
        return "flat" if percent <= system.flat_below_percent else "broken"
    if percent < system.flat_below_percent:
        return "offered_flat"
    return "low" if percent < system.swap_below_percent else "sound"


def has_news(tally: Tally) -> bool:
    return bool(tally.keys() - NO_NEWS)


def vehicle_counts(
    system: System, tallies: Mapping[str, Tally], at: int, station_ids: Mapping[str, int | None]
) -> list[UpkeepCount]:
    """Unsaved upkeep counts for the stations whose vehicles differ from what was known."""
    by_pk: defaultdict[int, Tally] = defaultdict(Tally)
    for code, tally in tallies.items():
        if pk := station_ids.get(code):
            by_pk[pk] += tally
    if not by_pk:
        return []
    moment, everywhere = as_datetime(at), sum(by_pk.values(), Tally())
    last = upkeep.latest_counts(system, moment)
    readings = latest_readings(system, moment, moment - upkeep.COMPARABLE)
    news = {}
    for pk in {pk for pk, tally in by_pk.items() if has_news(tally)} | last.keys():
        tally, reading = by_pk[pk], readings.get(pk)
        needs = _with_other_vehicles(upkeep.present_backlog(last.get(pk), reading), tally, reading)
        if everywhere[WITH_CHARGE]:
            needs = _with_charges(needs, tally)
        if any(everywhere[state] for state in DISABLED):
            needs = _with_disabled(needs, tally, reading, bool(everywhere[WITH_CHARGE]))
        news[pk] = needs
    return upkeep.changed_counts(news, last, moment, UpkeepCount.Source.VEHICLES)


def _with_other_vehicles(
    needs: UpkeepBacklog, tally: Tally, reading: StatusReading | None
) -> UpkeepBacklog:
    """The backlog without the disabled scooters and the like that the status counts as bikes."""
    if reading is None:
        return needs._replace(not_bikes=tally["not_bikes"])
    if reading.disabled_bikes is None:
        return needs._replace(not_bikes=0)
    room = max(reading.disabled_bikes - sum(tally[state] for state in DISABLED), 0)
    return needs.with_not_bikes(min(tally["not_bikes"], room))


def _with_charges(needs: UpkeepBacklog, tally: Tally) -> UpkeepBacklog:
    """The backlog with the low and flat bikes for rent. An unknown charge changes nothing."""
    low, offered = (
        min(max(getattr(needs, state), tally[state]), tally[state] + tally["charge_unknown"])
        for state in ("low", "offered_flat")
    )
    flat = needs.flat - needs.offered_flat + offered
    return needs._replace(low=low, flat=flat, offered_flat=offered)


def _with_disabled(
    needs: UpkeepBacklog, tally: Tally, reading: StatusReading | None, has_charges: bool
) -> UpkeepBacklog:
    """The backlog with the disabled bikes, sorted into flat, broken and unexplained.

    A list with charges has all the flat bikes, so disabled ones that it lacks are broken.
    """
    flat, broken, unknown = (tally[state] for state in DISABLED)
    disabled = ((reading and reading.disabled_bikes) or 0) - needs.not_bikes
    unlisted = max(disabled - flat - broken - unknown, 0)
    if has_charges:
        broken += max(unlisted - needs.dismissed, 0)
    else:
        unknown += unlisted
    # What crews or the operator found still explains those of unknown cause.
    found_flat = min(max(needs.flat - needs.offered_flat - flat, 0), unknown)
    found_broken = min(max(needs.broken - needs.offered_broken - broken, 0), unknown - found_flat)
    return needs._replace(
        flat=flat + found_flat + needs.offered_flat,
        broken=broken + found_broken + needs.offered_broken,
        unexplained=max(unknown - found_flat - found_broken - needs.dismissed, 0),
    )
