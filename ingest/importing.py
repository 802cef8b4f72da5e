"""Import files into a system, all or nothing.

Three steps: read every file, write the bulk rows as a hidden batch, and in one transaction save
the stations, the trucks and stored trips' new kinds, and reveal the batch. Until that commits,
nothing has changed.
"""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import DatabaseError, IntegrityError

from ingest.errors import ImportCancelled, ImportRefused
from ingest.loading import Loader
from ingest.models import ColumnMapping, Import
from ingest.parts import FilePart, Recogniser, merge_warnings, timezone_of_feed
from ingest.publishing import announce, publish
from ingest.readers.columns.fields import Kind
from ingest.readers.columns.mappings import Mappings
from ingest.readers.files.sources import Unpacker
from ingest.readers.notes import Notes
from ingest.readers.values.times import DateOrder
from ingest.reports import ImportReport
from ingest.storage import bulk
from ingest.storage.duplicates import SharedRows
from ingest.storage.staging import NOWHERE, Stager
from ingest.storage.trip_kinds import warn_of_stored_kinds
from stations.actors import current_actor
from stations.clock import now
from stations.locking import try_data_lock
from stations.models import HiddenBatch, System, Trip
from stations.models.system import validate_timezone
from stations.plurals import some_of

READING_SHARE = 0.45  # of the progress bar; storing takes the rest
INTERRUPTED = "The import was interrupted. Nothing of it was kept."


def import_files(
    slug: str,
    paths: Sequence[Path | str],
    *,
    timezone: str | None = None,
    date_order: DateOrder | None = None,
    mapping: Mapping[str, str] | None = None,
    encoding: str | None = None,
    dry_run: bool = False,
    user: User | None = None,
    progress: Callable[[float, str], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
    file_timezone: str | None = None,
    approve: Callable[[ImportReport], None] | None = None,
) -> ImportReport:
    """Import files into a system, which is created if it is new, and report what was done.

    Raises ImportRefused, as `approve` may, which sees the report before anything is stored. Call
    it outside any transaction.
    """
    _check_options(slug, timezone, date_order, encoding)
    _check_options(slug, file_timezone, None, None)
    files = [Path(path) for path in paths]
    order, columns = date_order or None, mapping or {}
    job = _Job(slug, files, timezone, order, columns, encoding, progress, cancelled, file_timezone)
    if dry_run:
        with tempfile.TemporaryDirectory(prefix="drrp-import-") as scratch:
            return job.run(Path(scratch), None)
    with job.lock(), _scratch_folder(slug) as folder, _recorded(slug, files, user) as record:
        return job.run(folder, record, approve)


def _check_options(slug: str, zone: str | None, order: str | None, encoding: str | None) -> None:
    try:
        System._meta.get_field("slug").clean(slug, None)
    except ValidationError:
        raise ImportRefused(
            f"“{slug}” cannot name a system. Use up to 50 letters, digits, hyphens and underscores."
        ) from None
    try:
        validate_timezone(zone or "UTC")
    except ValidationError as error:
        raise ImportRefused(error.messages[0], option="timezone") from None
    if order and order not in ("dmy", "mdy", "ymd"):
        raise ImportRefused("The date order must be dmy, mdy or ymd.", option="date_order")
    try:
        b"a".decode(encoding or "utf-8", errors="replace")
    except (LookupError, UnicodeError):
        raise ImportRefused(f"There is no encoding “{encoding}”. Give one like cp1252.") from None


@contextmanager
def _scratch_folder(slug: str) -> Iterator[Path]:
    """An empty folder for the system, so that the next import clears what a killed one left."""
    folder = settings.DRRP_HOME / "cache" / "imports" / slug
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield folder
    except OSError as error:
        raise ImportRefused(
            f"The import's working files cannot be written to {folder}: {error.strerror}. "
            "Make room there and import again."
        ) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _recorded(slug: str, files: list[Path], user: User | None) -> Iterator[Import]:
    clear_leftovers(slug)
    label = some_of((file.name for file in files), 5).encode(errors="replace").decode()[:300]
    system = System.objects.filter(slug=slug).first()
    actor = current_actor().name[:200]
    record = Import.objects.create(system=system, slug=slug, user=user, actor=actor, label=label)
    try:
        yield record
    except BaseException as error:
        message = str(error) if isinstance(error, ImportRefused) else INTERRUPTED
        with suppress(DatabaseError):  # then the next import clears up
            clear_leftovers(slug, message)
        raise


def clear_leftovers(slug: str, error: str = INTERRUPTED) -> None:
    """Fail the imports that died, and delete hidden rows. The caller holds the system's lock."""
    imports = Import.objects.filter(slug=slug)
    imports.filter(state=Import.State.RUNNING).update(
        state=Import.State.FAILED, error=error, finished_at=now()
    )
    hidden = HiddenBatch.objects.filter(batch__in=imports.values("pk"))
    for batch in list(hidden.values_list("batch", flat=True)):
        bulk.purge(batch)


@dataclass
class _Job:
    slug: str
    files: list[Path]
    timezone: str | None
    date_order: DateOrder | None
    mapping: Mapping[str, str]
    encoding: str | None
    progress: Callable[[float, str], None] | None
    cancelled: Callable[[], bool] | None
    file_timezone: str | None

    def report_progress(self, fraction: float, text: str) -> None:
        if self.cancelled and self.cancelled():
            raise ImportCancelled
        if self.progress:
            self.progress(fraction, text)

    @contextmanager
    def lock(self) -> Iterator[None]:
        while True:
            with try_data_lock(self.slug, wait_seconds=1) as acquired:
                if acquired:
                    yield
                    return
            self.report_progress(0, "Waiting for another import")

    def run(
        self,
        scratch: Path,
        record: Import | None,
        approve: Callable[[ImportReport], None] | None = None,
    ) -> ImportReport:
        with ExitStack() as resources:
            system, parts = self._recognise(Unpacker(scratch, resources))
            file_zone = ZoneInfo(self.file_timezone) if self.file_timezone else None
            loader = Loader(system, scratch, self.date_order, file_zone)
            self._read(loader, parts)
        is_new = system.pk is None
        if record:
            system.pk = system.pk or bulk.reserve_ids(System, 1)[0]
            loader.stations.reserve_ids()
        shared = self._stage(loader, parts, system.pk or 0, record)
        report = ImportReport(
            self.slug, record is None, record.pk if record else None, [p.report() for p in parts]
        )
        self.report_progress(0.99, "Finishing")
        if approve:
            approve(report)
        if record:
            try:
                publish(record, system, is_new, loader, parts, shared, report)
            except IntegrityError as error:
                raise ImportRefused(
                    "Stations or trucks were changed while the import ran. Run it again."
                ) from error
            announce(system, loader, report)
        if self.progress:
            self.progress(1, "Done")
        return report

    def _recognise(self, unpacker: Unpacker) -> tuple[System, list[FilePart]]:
        def keep_alive() -> None:
            self.report_progress(0, "Recognising the files")

        keep_alive()
        sources = [source for file in self.files for source in unpacker.sources(file)]
        system = System.objects.filter(slug=self.slug).first()
        if system is None:
            system = self._new_system(self.timezone or timezone_of_feed(sources, unpacker))
        elif self.timezone not in (None, "", system.timezone):
            raise ImportRefused(
                f"The system “{self.slug}” is in the time zone {system.timezone}, not "
                f"{self.timezone}. Leave out --timezone. If only the files' times are in that "
                "zone, give --file-timezone.",
                option="timezone",
            )
        remembered = ColumnMapping.objects.filter(system__slug=self.slug)
        mappings = Mappings(self.mapping, dict(remembered.values_list("signature", "columns")))
        recogniser = Recogniser(unpacker, system.zone, mappings, self.encoding, keep_alive)
        return system, recogniser.parts(sources)

    def _new_system(self, zone: str | None) -> System:
        if not zone:
            raise ImportRefused(
                f"There is no system “{self.slug}” yet. To create it, give its time zone, such as "
                "--timezone America/New_York.",
                option="timezone",
            )
        _check_options(self.slug, zone, None, None)
        name = self.slug.replace("-", " ").replace("_", " ").title()
        return System(slug=self.slug, name=name, timezone=zone)

    def _read(self, loader: Loader, parts: list[FilePart]) -> None:
        total, done = sum(part.size for part in parts), 0
        first_with: dict[tuple[Kind, str], Notes] = {}
        for file, part in enumerate(parts):

            def advance(fraction: float, part: FilePart = part, done: int = done) -> None:
                share = (done + fraction * part.size) / total
                self.report_progress(READING_SHARE * share, f"Reading {part.name}")

            advance(0)
            loader.load(file, part, advance)
            merge_warnings(part, first_with)
            done += part.size
        loader.feed.finish()

    def _stage(
        self, loader: Loader, parts: list[FilePart], system_id: int, record: Import | None
    ) -> SharedRows:
        total = loader.trips.count + loader.readings.count + loader.moves.count
        total += sum(map(len, loader.roads.values()))
        done = 0

        def advance(rows: int) -> None:
            nonlocal done
            done += rows
            share = READING_SHARE + (0.98 - READING_SHARE) * done / max(total, 1)
            self.report_progress(share, "Storing" if record else "Looking for duplicates")

        if record and total:
            HiddenBatch.objects.create(batch=record.pk)
        stations = {
            file: np.array([*(entry.pk if entry else NOWHERE for entry in entries), NOWHERE])
            for file, entries in loader.entries.items()
        }
        counts = {file: part.counts for file, part in enumerate(parts)}
        batch = record.pk if record else None
        stager = Stager(system_id, batch, stations, counts, advance, loader.kinds)
        stager.trips(loader.trips)
        for file, part in enumerate(parts):
            warn_of_stored_kinds(part.notes, part.counts, stager.contradicted[file])
        stager.readings(loader.readings)
        stager.moves(loader.moves, loader.trucks)
        stager.roads(loader.roads)
        for pks in stations.values():
            stager.shared.add("station", pks)
        if record and loader.trips.count > bulk.ROWS_AT_ONCE:
            bulk.refresh_statistics(Trip)
        return stager.shared
