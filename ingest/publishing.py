"""The last step of an import, in which everything appears at once."""

from dataclasses import asdict

from django.db import transaction

from ingest.loading import Loader
from ingest.models import ColumnMapping, Import, ImportedFile
from ingest.parts import FilePart
from ingest.readers.columns.mappings import signature
from ingest.readers.detect.layouts import Layout
from ingest.readers.values.times import DAY, as_datetime
from ingest.reports import ImportReport
from ingest.storage.bulk import stations_with_readings
from ingest.storage.duplicates import SharedRows
from ingest.storage.journal import Journal
from ingest.storage.trip_kinds import fill_kinds
from stations import audit, revisions
from stations.clock import now
from stations.models import HiddenBatch, System
from stations.signals import history_changed

HISTORY = ("trips_added", "half_trips_added", "trip_kinds_added", "readings_added")


@transaction.atomic
def publish(
    record: Import,
    system: System,
    is_new: bool,
    loader: Loader,
    parts: list[FilePart],
    shared: SharedRows,
    report: ImportReport,
) -> None:
    if is_new:
        system.save(force_insert=True)
    fill_kinds(loader.kinds)  # first, as it may take long and the rest locks what others write
    journal = Journal()
    HiddenBatch.objects.filter(batch=record.pk).delete()  # counts are set against its readings
    with audit.logged_at_end(system.stations.all()):
        loader.save(journal)
    for layout in (part.content for part in parts):
        if isinstance(layout, Layout) and layout.mapped:
            _remember(journal, system, layout)
    ImportedFile.objects.bulk_create(ImportedFile(source=record, **asdict(f)) for f in report.files)
    record.system, record.state, record.finished_at = system, Import.State.DONE, now()
    record.journal, record.shared_rows = journal.changes, shared.packed()
    record.save()
    audit.entry(record.system_id, "import", record, "added").save()
    revisions.revise(system.pk, revisions.Part.SET_UP)


def announce(system: System, loader: Loader, report: ImportReport) -> None:
    """Tell the rest of the program which days of history the import has changed."""
    if report.counts["dock_counts_added"]:
        history_changed.send(System, system=system)
    elif report.counts["rules_added"]:
        history_changed.send(System, system=system, reread=[])  # for past days' breaches
    if any(report.counts[name] for name in HISTORY):
        # These days are UTC's, and a reading holds into the next day and bears on its breaches.
        days = loader.trips.days + loader.readings.days
        since, until = (as_datetime(day * DAY).date() for day in (min(days) - 1, max(days) + 2))
        reread = stations_with_readings(report.import_id) if report.counts["readings_added"] else []
        history_changed.send(System, system=system, since=since, until=until, reread=reread)


def _remember(journal: Journal, system: System, layout: Layout) -> None:
    key = signature(layout.header)
    if known := system.column_mappings.filter(signature=key).first():
        journal.update(known, columns=layout.mapped)
    else:
        fields = {"signature": key, "header": layout.header, "columns": layout.mapped}
        journal.create([ColumnMapping(system=system, **fields)])
