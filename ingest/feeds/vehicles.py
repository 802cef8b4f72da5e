"""Vehicle types, and what docked vehicles say of each station's broken bikes and batteries."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet

from ingest.readers.gbfs import DockedVehicles, TypeRecord, VehicleTypes
from ingest.readers.gbfs.vehicles import UNKNOWN_TYPE, Vehicle
from ingest.readers.times import as_datetime
from ingest.storage.journal import Journal
from stations.models import StatusReading, System, UpkeepCount, VehicleType
from stations.readings import latest_readings
from stations.sql import prepared
from stations.upkeep import COMPARABLE, Needs, changed_counts, latest_counts, present_needs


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


def vehicle_counts(
    system: System,
    docked: DockedVehicles,
    types: VehicleTypes,
    station_ids: Mapping[str, int | None],
) -> list[UpkeepCount]:
    """Unsaved counts for the stations where the vehicles bring news. None are kept one by one."""
    tallies: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for vehicle in docked.vehicles:
        kind = types.get(vehicle.type, UNKNOWN_TYPE)
        if kind.is_bike and (pk := station_ids.get(vehicle.station)):
            tallies[pk].update(_faults(system, vehicle, kind))
    if not tallies:
        return []
    at = as_datetime(docked.at)
    last = latest_counts(system, at)
    readings = latest_readings(system, at, at - COMPARABLE)
    lists_disabled = any(vehicle.is_disabled for vehicle in docked.vehicles)
    news = {
        pk: _needs(
            present_needs(last.get(pk), readings.get(pk)),
            tallies[pk],
            readings.get(pk),
            lists_disabled,
        )
        for pk in tallies.keys() | last.keys()
    }
    return changed_counts(news, last, at, UpkeepCount.Source.VEHICLES)


def _faults(system: System, vehicle: Vehicle, kind: TypeRecord) -> list[str]:
    """A disabled bike with charge left is broken."""
    percent = round(100 * vehicle.charge(kind), 6)
    if vehicle.is_disabled:  # feeds round, so one at the very level is flat too
        return ["flat" if percent <= system.flat_below_percent else "broken"]
    if percent < system.flat_below_percent:
        return ["offered_flat"]
    return ["low"] if percent < system.swap_below_percent else []


def _needs(
    before: Needs, tally: Counter[str], reading: StatusReading | None, lists_disabled: bool
) -> Needs:
    """A list with disabled vehicles explains all that are flat; the others are broken."""
    flat, broken = before.flat - before.offered_flat, before.broken - before.offered_broken
    needs = before._replace(low=tally["low"], offered_flat=tally["offered_flat"])
    if lists_disabled:
        unlisted = ((reading and reading.disabled_bikes) or 0) - tally["flat"] - before.dismissed
        flat, broken = tally["flat"], max(tally["broken"], unlisted)
        needs = needs._replace(unexplained=0)
    return needs._replace(flat=flat + needs.offered_flat, broken=broken + needs.offered_broken)
