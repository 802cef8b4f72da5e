"""Trucks: a file's attributes update a truck, and its shifts replace the truck's own."""

from collections import Counter
from dataclasses import dataclass, field, replace

from ingest.errors import ImportRefused
from ingest.identity.directory import Directory, Entry
from ingest.identity.updating import find_mentions
from ingest.readers.carriers import CarrierRecord, Hours, ShiftRecord
from ingest.readers.notes import Notes
from ingest.readers.stations import StationRecord
from ingest.storage.journal import Journal
from stations.models import Break, Carrier, Shift, System

Shifts = dict[ShiftRecord, set[Hours]]


@dataclass
class _Truck:
    capacity: int = 0
    start_load: int = 0
    start_station: Entry | None = None
    end_station: Entry | None = None
    shifts: Shifts = field(default_factory=dict)


class FleetStore:
    def __init__(self, system: System, directory: Directory) -> None:
        self.system, self.directory = system, directory
        entries: dict[int | None, Entry] = {entry.pk: entry for entry in directory.entries}
        self._trucks = {
            carrier.name: _Truck(
                carrier.capacity,
                carrier.start_load,
                entries.get(carrier.start_station_id),
                entries.get(carrier.end_station_id),
                _shifts_of(carrier),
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
                truck = self._updated(before or _Truck(), record, notes)
            except ValueError as error:
                raise ImportRefused(f"{file}, line {record.line}: {record.name} {error}") from None
            if truck != before:
                self._trucks[record.name] = self._changed[record.name] = truck
                counts["carriers_updated" if before else "carriers_added"] += 1
                counts["shifts_added"] += len(
                    truck.shifts.keys() - (before or _Truck()).shifts.keys()
                )

    def _updated(self, truck: _Truck, record: CarrierRecord, notes: Notes) -> _Truck:
        truck = replace(
            truck,
            capacity=truck.capacity if record.capacity is None else record.capacity,
            start_load=truck.start_load if record.start_load is None else record.start_load,
            start_station=self._station(record.start_station, "starts", notes)
            or truck.start_station,
            end_station=self._station(record.end_station, "ends", notes) or truck.end_station,
            shifts=self._with_shifts(truck.shifts, record.shifts),
        )
        if truck.start_station is None:
            raise ValueError(
                "is not a known truck and has no start station. Give it a capacity and a "
                "start_station_id, or import the list of trucks too."
            )
        if not truck.capacity:
            raise ValueError("needs a capacity of at least one bike. Give it one.")
        if truck.start_load > truck.capacity:
            raise ValueError(
                f"starts with {truck.start_load} bikes but holds {truck.capacity}. "
                "Lower its load or raise its capacity."
            )
        return truck

    def _station(self, label: str | None, verb: str, notes: Notes) -> Entry | None:
        if label is None:
            return None
        for record in (StationRecord((label,)), StationRecord((), (label,))):
            if entry := find_mentions(self.directory, [record], notes)[0]:
                return entry
        raise ValueError(
            f"{verb} at the unknown station “{label}”. Correct the id, or import the station list "
            "with it."
        )

    def _with_shifts(self, before: Shifts, given: Shifts) -> Shifts:
        """Weekly shifts replace the weekly ones, and dated shifts those of their dates."""
        dates = {shift.date for shift in given}
        kept = {shift: breaks for shift, breaks in before.items() if shift.date not in dates}
        service = self.system.opens, self.system.closes
        return kept | {replace(s, hours=s.hours or service): b for s, b in given.items()}

    def save(self, journal: Journal) -> None:
        stored = {carrier.name: carrier for carrier in self._carriers()}
        for name, truck in self._changed.items():
            fields = {
                "capacity": truck.capacity,
                "start_load": truck.start_load,
                "start_station_id": truck.start_station and truck.start_station.pk,
                "end_station_id": truck.end_station and truck.end_station.pk,
            }
            if carrier := stored.get(name):
                journal.update(carrier, **fields)
            else:
                carrier = Carrier(system=self.system, name=name, **fields)
                journal.create([carrier])
            _save_shifts(journal, carrier, truck.shifts)


def _record_of(shift: Shift) -> tuple[ShiftRecord, set[Hours]]:
    breaks = {(pause.starts, pause.ends) for pause in shift.breaks.all()}
    return ShiftRecord((shift.starts, shift.ends), shift.weekdays, shift.date), breaks


def _shifts_of(carrier: Carrier) -> Shifts:
    return dict(map(_record_of, carrier.shifts.all()))


def _save_shifts(journal: Journal, carrier: Carrier, wanted: Shifts) -> None:
    missing = dict(wanted)
    for shift in carrier.shifts.all():
        record, breaks = _record_of(shift)
        if missing.get(record) == breaks:
            del missing[record]
        else:
            for row in (*shift.breaks.all(), shift):
                journal.delete(row)
    for record, breaks in missing.items():
        assert record.hours
        starts, ends = record.hours
        shift = Shift(
            carrier=carrier, starts=starts, ends=ends, weekdays=record.weekdays, date=record.date
        )
        journal.create([shift])
        journal.create(Break(shift=shift, starts=a, ends=b) for a, b in sorted(breaks))
