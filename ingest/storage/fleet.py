"""Update trucks from a fleet list, whose shifts replace each truck's own."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from ingest.errors import ImportRefused
from ingest.identity.directory import DraftDirectory, Entry
from ingest.identity.updating import find_mentions
from ingest.readers.columns.roster_columns import Days
from ingest.readers.fleet.carriers import CarrierRecord
from ingest.readers.fleet.rosters import Roster, ShiftRecord, Shifts, merged_weekdays
from ingest.readers.kinds.stations import StationRecord
from ingest.readers.notes import Notes
from ingest.readers.values.hours import Span
from ingest.readers.values.weekdays import without
from ingest.storage.journal import Journal
from stations.geography import Position
from stations.models import Break, Carrier, Shift, System
from stations.plurals import counted
from stations.ranges import MOST_BATTERIES

PLAIN_FIELDS = ("capacity", "start_load", "batteries", "active")
AT_STATION_KM = 0.15


@dataclass
class _Truck:
    capacity: int = 0
    start_load: int = 0
    batteries: int = 0
    active: bool = True
    start_station: Entry | None = None
    end_station: Entry | None = None
    shifts: Shifts = field(default_factory=dict)
    days_off: frozenset[dt.date] = frozenset()


class FleetStore:
    def __init__(self, system: System, directory: DraftDirectory) -> None:
        self.system, self.directory = system, directory
        self.service_hours = Span.of(system.opens, system.closes)
        entries: dict[int | None, Entry] = {entry.pk: entry for entry in directory.entries}
        self._trucks = {
            carrier.name: _Truck(
                **{name: getattr(carrier, name) for name in PLAIN_FIELDS},
                start_station=entries.get(carrier.start_station_id),
                end_station=entries.get(carrier.end_station_id),
                shifts=dict(map(_record_of, carrier.shifts.all())),
                days_off=frozenset(carrier.dates_off),
            )
            for carrier in self._carriers()
        }
        self._changed: dict[str, _Truck] = {}

    def _carriers(self) -> list[Carrier]:
        carriers = Carrier.objects.filter(system__slug=self.system.slug)
        return list(carriers.prefetch_related("shifts__breaks"))

    def take(
        self, file: str, records: list[CarrierRecord], notes: Notes, counts: Counter[str]
    ) -> None:
        for record in records:
            before = self._trucks.get(record.name)
            try:
                if before is None and record.capacity is None and record.start_station:
                    raise ValueError(
                        "has no capacity. Give it one, or 0 if it only swaps batteries."
                    )
                truck = _checked(self._updated(before or _Truck(), record, notes))
            except ValueError as error:
                raise ImportRefused(f"{file}, line {record.line}: {record.name} {error}") from None
            if not truck.active and record.active is None:
                notes.warn_of("Trucks that are not in the fleet, and get no work", [record.name])
            if truck != before:
                self._trucks[record.name] = self._changed[record.name] = truck
                counts["carriers_updated" if before else "carriers_added"] += 1
                counts["shifts_added"] += len(
                    truck.shifts.keys() - (before or _Truck()).shifts.keys()
                )

    def _updated(self, truck: _Truck, record: CarrierRecord, notes: Notes) -> _Truck:
        given: dict[str, Any] = {name: getattr(record, name) for name in PLAIN_FIELDS} | {
            "start_station": self._station(record.start_station, "start", notes),
            "end_station": self._station(record.end_station, "end", notes),
        }
        truck = replace(
            truck, **{name: value for name, value in given.items() if value is not None}
        )
        return self._with_roster(truck, record.roster)

    def _station(self, place: str | Position | None, side: str, notes: Notes) -> Entry | None:
        if place is None:
            return None
        if not isinstance(place, str):
            if entry := self.directory.nearest(place, AT_STATION_KM):
                return entry
            raise ValueError(
                f"{side}s at {place[0]:g}, {place[1]:g}, where there is no station. The file looks "
                f"like carriers but has no {side}_station_id: add that column, and list the place "
                "as a station of the kind “depot”."
            )
        for record in (StationRecord((place,)), StationRecord((), (place,))):
            if entry := find_mentions(self.directory, [record], notes)[0]:
                return entry
        raise ValueError(
            f"{side}s at the unknown station “{place}”. Correct the id, or import the station list "
            "with it."
        )

    def _with_roster(self, truck: _Truck, roster: Roster) -> _Truck:
        """The truck with a roster's shifts in place of its weekly ones, or those of their dates."""
        worked = {shift.days.date for shift in roster.shifts}
        dates_off = {days.date for days in roster.off if days.date} - worked
        kept = {s: b for s, b in truck.shifts.items() if s.days.date not in worked | dates_off}
        shifts = kept | roster.shifts
        back_on = {days.date for days in roster.on}
        truck = replace(truck, days_off=(truck.days_off - back_on | dates_off) - worked)
        if weekdays_off := "".join(days.weekdays for days in roster.off if not days.date):
            shifts = _without_weekdays(
                shifts or {ShiftRecord(self.service_hours): set()}, weekdays_off
            )
            if not shifts:  # a truck without shifts would work every day
                return replace(truck, active=False)
        return replace(truck, shifts=merged_weekdays(shifts) if roster.shifts else shifts)

    def save(self, journal: Journal) -> None:
        stored = {carrier.name: carrier for carrier in self._carriers()}
        for name, truck in self._changed.items():
            fields = {name: getattr(truck, name) for name in PLAIN_FIELDS} | {
                "start_station_id": truck.start_station and truck.start_station.pk,
                "end_station_id": truck.end_station and truck.end_station.pk,
                "days_off": sorted(date.isoformat() for date in truck.days_off),
            }
            if carrier := stored.get(name):
                journal.update(carrier, **fields)
            else:
                carrier = Carrier(system=self.system, name=name, **fields)
                journal.create([carrier])
            _save_shifts(journal, carrier, truck.shifts)


def _checked(truck: _Truck) -> _Truck:
    if truck.start_station is None:
        raise ValueError(
            "is not a known truck and has no start station. Give it a capacity and a "
            "start_station_id, or import the list of trucks too."
        )
    if not truck.capacity and not truck.batteries:
        raise ValueError("needs a capacity of at least one bike, or else batteries. Give it one.")
    if truck.batteries > MOST_BATTERIES:
        raise ValueError(f"is given “{truck.batteries}” batteries. Give at most {MOST_BATTERIES}.")
    if truck.start_load > truck.capacity:
        raise ValueError(
            f"starts with {counted(truck.start_load, 'bike')} but holds {truck.capacity}. "
            "Lower its load or raise its capacity."
        )
    return truck


def _without_weekdays(shifts: Shifts, off: str) -> Shifts:
    left: Shifts = {}
    for shift, breaks in shifts.items():
        if shift.days.date:
            left[shift] = breaks
        elif weekdays := without(shift.days.weekdays, off):
            left[shift._replace(days=Days(weekdays))] = breaks
    return left


def _record_of(shift: Shift) -> tuple[ShiftRecord, set[Span]]:
    breaks = {Span.of(pause.starts, pause.ends) for pause in shift.breaks.all()}
    days = Days(date=shift.date) if shift.date else Days(shift.weekdays)
    return ShiftRecord(Span.of(shift.starts, shift.ends), days), breaks


def _save_shifts(journal: Journal, carrier: Carrier, wanted: Shifts) -> None:
    missing = dict(wanted)
    for shift in carrier.shifts.all():
        record, breaks = _record_of(shift)
        if missing.get(record) == breaks:
            del missing[record]
        else:
            for row in (*shift.breaks.all(), shift):
                journal.delete(row)
    for (span, days), breaks in missing.items():
        starts, ends = span.times
        shift = Shift(carrier=carrier, starts=starts, ends=ends, **days._asdict())
        journal.create([shift])
        times = (pause.times for pause in sorted(breaks))
        journal.create(Break(shift=shift, starts=a, ends=b) for a, b in times)
