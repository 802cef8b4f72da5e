"""Undo an import, leaving the system as if its files had never been given."""

from contextlib import suppress
from typing import Any

import numpy as np
from django.db import IntegrityError, transaction
from django.db.models import ForeignKey, Max, Model, QuerySet

from ingest.errors import ImportRefused
from ingest.importing import clear_leftovers
from ingest.models import Import
from ingest.storage import bulk
from ingest.storage.duplicates import SharedRows
from ingest.storage.journal import Change, model_of
from ingest.storage.trip_kinds import FILLED, take_back_kinds
from stations import audit
from stations.locking import BUSY, try_data_lock
from stations.models import Carrier, FormerState, HiddenBatch, Station, StationAlias, System, Trip
from stations.plurals import counted, some_of
from stations.references import references_to
from stations.revisions import Part, revise
from stations.signals import history_changed

Remarks = dict[str, list[str]]
PARTS_OF_A_STATION = (StationAlias, FormerState)
IN_USE = "Stations kept, because other data uses them"
RETIRED = "Trucks kept but taken out of the fleet, because plans or logins use them"
EDITED = "Left as they are, because they have been changed since"


def undo_import(record: Import) -> list[str]:
    """Undo an import, and give remarks on what had to stay. Call it outside any transaction."""
    with try_data_lock(record.slug, wait_seconds=3) as acquired:
        if not acquired:
            raise ImportRefused(BUSY)
        record.refresh_from_db()
        if record.state != Import.State.DONE:
            raise ImportRefused(f"Import {record.pk} is {record.state}: there is nothing to undo.")
        done = Import.objects.filter(system=record.system, state=Import.State.DONE)
        later = done.filter(pk__gt=record.pk).order_by("pk")
        later_imports = {each: SharedRows(bytes(each.shared_rows)) for each in later}
        own = SharedRows(bytes(record.shared_rows))
        remarks = _hand_over_rows(record, later_imports, own)
        # Figures drawn from the trips go first, or they would keep their stations in use.
        reread = bulk.stations_with_readings(record.pk)
        history_changed.send(System, system=record.system, reread=reread)
        in_use = _stations_in_bulk_rows(record)
        with transaction.atomic():
            take_back_kinds(own, later_imports)
            HiddenBatch.objects.create(batch=record.pk)
            states = FormerState.objects.filter(station__system=record.system)
            last_state = states.aggregate(pk=Max("pk", default=0))["pk"]
            with audit.logged_at_end(Station.objects.filter(system=record.system)):
                kept = _Reversal(record, later_imports, in_use).run()
            states.filter(pk__gt=last_state).delete()  # what is undone never stood
            record.state = Import.State.UNDONE
            record.save(update_fields=["state"])
            audit.entry(record.system_id, "import", record, "undone").save()
            revise(record.system_id or 0, Part.SET_UP)
        clear_leftovers(record.slug)
    history_changed.send(System, system=record.system, reread=reread)
    return remarks + [f"{why} ({len(rows):,}): {some_of(rows)}." for why, rows in kept.items()]


def _hand_over_rows(
    record: Import, later_imports: dict[Import, SharedRows], own: SharedRows
) -> list[str]:
    """Give each later import the rows that it skipped as duplicates of this one's.

    The trips that have a kind are noted in `own`, since the later files may not tell it.
    """
    remarks = []
    for successor, shared in later_imports.items():
        for model in bulk.BATCHED_MODELS:
            name, rows, moved = str(model._meta.model_name), model.including_hidden.all(), 0
            for some in bulk.ids_in_batch(rows, record.pk) if name in shared else ():
                ids = np.array(some)
                held = ids[shared.holds(name, ids)].tolist()
                if model is Trip:
                    typed = Trip.objects.filter(pk__in=held, is_electric__isnull=False)
                    own.add(FILLED, np.array(typed.values_list("pk", flat=True)))
                moved += rows.filter(pk__in=held).update(batch=successor.pk)
            if moved:
                one = f"{model._meta.verbose_name} stays, because import {successor.pk} holds it"
                many = f"{model._meta.verbose_name_plural} stay, because import {successor.pk}"
                remarks.append(f"{counted(moved, one, f'{many} holds them')} too.")
    return remarks


def _created(record: Import, model: type[Model]) -> set[int]:
    changes = (change for change in record.journal if change["action"] == "created")
    return {change["pk"] for change in changes if model_of(change) is model}


def _stations_in_bulk_rows(record: Import) -> set[int]:
    """The stations that other imports' rows use. This passes over every trip, so it is slow."""
    used: set[int] = set()
    for model, field in references_to(Station) if _created(record, Station) else ():
        if model in bulk.BATCHED_MODELS:
            rows = model._base_manager.filter(**{f"{field}__system": record.system})
            used.update(_values(rows.exclude(batch=record.pk), field))
    return used


def _values(rows: QuerySet[Any], field: str) -> QuerySet[Any]:
    return rows.order_by().values_list(field, flat=True).distinct()


class _Reversal:
    """Plays a journal backwards."""

    def __init__(
        self, record: Import, later_imports: dict[Import, SharedRows], in_use: set[int]
    ) -> None:
        self.record, self.later_imports, self.in_use = record, later_imports, in_use
        self.remarks: Remarks = {}

    def run(self) -> Remarks:
        stations = Station.objects.in_bulk(_created(self.record, Station))
        aliases = StationAlias.objects.filter(station__in=stations)
        go_with_their_station = set(aliases.values_list("pk", flat=True))
        for change in reversed(self.record.journal):
            model = model_of(change)
            if change["action"] == "updated":
                self._restore_fields(model, change)
            elif change["action"] == "deleted":
                if _references_exist(model, change["before"]):
                    model(**change["before"]).save()
            elif model is Carrier:
                self._remove_carrier(change["pk"])
            elif model is not Station and not (
                model is StationAlias and change["pk"] in go_with_their_station
            ):
                model._base_manager.filter(pk=change["pk"]).delete()
        self._remove_stations(stations)
        return self.remarks

    def _restore_fields(self, model: type[Model], change: Change) -> None:
        rows = model._default_manager.filter(pk=change["pk"])
        row = rows.first()
        if row is None:
            return
        fields = {field.attname: field for field in model._meta.fields}
        untouched = all(
            getattr(row, name) == (fields[name].to_python(value) if name in fields else value)
            for name, value in change["after"].items()
        )
        if untouched and _references_exist(model, change["before"]):
            with suppress(IntegrityError), transaction.atomic():
                rows.update(**change["before"])
                return
        self.remarks.setdefault(EDITED, []).append(str(row))

    def _remove_carrier(self, pk: int) -> None:
        for carrier in Carrier.objects.filter(pk=pk):
            if any(
                model._base_manager.filter(**{field: pk}).exists()
                for model, field in references_to(Carrier)
                if model._meta.model_name != "shift"
            ):
                Carrier.objects.filter(pk=pk).update(active=False)
                self.remarks.setdefault(RETIRED, []).append(carrier.name)
            else:
                carrier.delete()

    def _remove_stations(self, stations: dict[int, Station]) -> None:
        used = self.in_use | self._hand_over_stations(list(stations))
        for model, field in references_to(Station):
            if model not in (*PARTS_OF_A_STATION, *bulk.BATCHED_MODELS):
                rows = model._base_manager.filter(**{f"{field}__in": stations})
                used.update(_values(rows, field))
        unused = [pk for pk in stations if pk not in used]
        for model in PARTS_OF_A_STATION:
            model._base_manager.filter(station__in=unused).delete()
        bulk.delete_without_cascade(Station, unused)
        if kept := [station.code for pk, station in stations.items() if pk in used]:
            self.remarks[IN_USE] = kept

    def _hand_over_stations(self, stations: list[int]) -> set[int]:
        """Give each later import the stations that it names too, and return all those."""
        left = np.array(stations, np.int64)
        for successor, shared in self.later_imports.items():
            named = shared.holds("station", left)
            successor.journal[:0] = [
                Change(action="created", model="stations.station", pk=pk, before={}, after={})
                for pk in left[named].tolist()
            ]
            if named.any():
                successor.save(update_fields=["journal"])
            left = left[~named]
        return set(stations) - set(left.tolist())


def _references_exist(model: type[Model], values: dict[str, Any]) -> bool:
    return all(
        field.related_model._base_manager.filter(pk=values[field.attname]).exists()
        for field in model._meta.fields
        if isinstance(field, ForeignKey) and values.get(field.attname) is not None
    )
