"""One try at fetching and importing one file.

A file's row names its import before that is stored, so after a crash the row tells whether the
file is still needed.
"""

import datetime as dt
import hashlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from django.conf import settings
from django.db import IntegrityError, transaction
from django.db.models import QuerySet

from ingest.errors import FeedError, FeedUnavailable, ImportCancelled, ImportRefused
from ingest.importing import import_files
from ingest.models import FileSource, Import, Pull
from ingest.readers.columns.fields import Kind
from ingest.reports import ImportReport
from stations import clock
from stations.actors import Actor, Via, acting
from stations.disk import is_disk_full

from . import addresses, folders, layouts, periods

State = Pull.State
MOST_CRASHES = 3
# Such a file says how things stand, so an older one would undo what a newer one has changed.
SNAPSHOTS = {Kind.STATIONS, Kind.CARRIERS, Kind.ROADS, Kind.VEHICLE_TYPES, Kind.CONTRACT}
CHANGED_SINCE_UNDONE = "It has changed since its import was undone, and was not imported again."

Progress = Callable[[float, str], None]


class _Withheld(ImportRefused):
    """Stops the import of a readable file whose layout has changed, or which is outdated."""

    def __init__(self, message: str, state: str, new: list[layouts.Layout] | None = None) -> None:
        super().__init__(message)
        self.state, self.layouts = state, new or []


@contextmanager
def _scratch(source: FileSource) -> Iterator[Path]:
    """An empty folder for the source, so that the next run clears what a killed one left."""
    folder = settings.DRRP_HOME / "cache" / "pulls" / str(source.pk)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True, mode=0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _report_of(record: Import) -> ImportReport:
    return ImportReport.of(record.slug, record.files.values())


@dataclass
class Attempt:
    source: FileSource
    pull: Pull
    progress: Progress
    cancelled: Callable[[], bool]

    def run(self) -> FeedError | None:
        """Fetch and import the file. Gives the error if the server would fail for any file."""
        pull = self.pull
        if pull.pending and pull.pending.state in (Import.State.DONE, Import.State.UNDONE):
            # A folder's file may have been rewritten since that import.
            self._save(stamp=pull.stamp and folders.UNKNOWN_STAMP)
            self._note_import(pull.pending)
            return None
        if pull.crashes >= MOST_CRASHES:
            remark = f"Reading it broke off {MOST_CRASHES} times. The runs' logs have the cause."
            self._settle(State.REFUSED, remark, tell=True)
            return None
        self._save(crashes=pull.crashes + 1, tried_at=clock.now(), pending=None)
        try:
            self._keep_alive()
            with _scratch(self.source) as scratch:
                if path := self._download(scratch) if self.source.url else self._copy(scratch):
                    self._consider(path)
        except ImportCancelled:
            self._save(crashes=0)
            raise
        except FeedError as error:
            self.miss(error)
            is_general = error.status in (None, HTTPStatus.UNAUTHORIZED)
            is_general |= isinstance(error, FeedUnavailable) and bool(error.pause)
            if is_general and self.source.url and not isinstance(error, addresses.NotThere):
                return error
        return None

    def _keep_alive(self) -> None:
        if self.cancelled():
            raise ImportCancelled
        self.progress(0, f"Fetching {self.pull.name}")

    def _download(self, scratch: Path) -> Path:
        assert self.pull.period
        path = scratch / addresses.file_name(self.source, self.pull.period)
        addresses.download(self.source, self.pull.period, path, self._keep_alive)
        return path

    def _copy(self, scratch: Path) -> Path | None:
        """A copy of the file, or None if it has changed since the folder was listed."""
        try:
            file = folders.list_folder(self.source, self.pull.name).files.get(self.pull.name)
            if file and file.stamp == self.pull.stamp:
                path = scratch / file.path.name
                if folders.copy_if_unchanged(file, path):
                    return path
        except OSError as error:
            raise FeedError(f"It cannot be copied from the folder: {error.strerror}.") from None
        self._save(crashes=0, stamp=folders.UNKNOWN_STAMP)
        return None

    def _consider(self, path: Path) -> None:
        """Import the file, unless the source has given it before."""
        pull = self.pull
        with path.open("rb") as stream:
            checksum = hashlib.file_digest(stream, "sha256").hexdigest()
        is_same = checksum == pull.checksum
        undone = self.source.pulls.filter(checksum=checksum, record__state=Import.State.UNDONE)
        latest = self._imported().order_by("record_id").last()
        if pull.record and pull.record.state == Import.State.UNDONE and not pull.is_asked_for:
            is_news = not is_same and pull.remark != CHANGED_SINCE_UNDONE
            self._settle(State.IMPORTED, "" if is_same else CHANGED_SINCE_UNDONE, tell=is_news)
        elif pull.record and pull.record.state == Import.State.DONE and is_same:
            self._settle(State.IMPORTED, "It has not changed." if pull.is_asked_for else "")
        elif not pull.is_asked_for and (twin := undone.first()):
            self._settle(State.NOT_NEEDED, f"It is the same as {twin}, whose import was undone.")
        elif latest and latest.record and latest.checksum == checksum:
            is_history = latest.record.files.exclude(kind__in=SNAPSHOTS).exists()
            if is_history and self.source.url and self.source.pattern.is_dated:
                raise addresses.NotThere(f"{self.source.place} sent the file of {latest} again.")
            is_a_gap = is_history and self.source.pattern.is_dated and latest.period != pull.period
            self._settle(State.NOT_NEEDED, f"It is the same as {latest}.", tell=is_a_gap)
        else:
            self._import(path)

    def _imported(self) -> QuerySet[Pull]:
        return self.source.pulls.filter(record__state=Import.State.DONE)

    def _import(self, path: Path) -> None:
        source = self.source
        try:
            with acting(lambda: Actor(source.audit_name(), Via.AUTOMATIC)):
                report = import_files(
                    source.system.slug,
                    [path],
                    date_order=source.date_order or None,  # type: ignore[arg-type]
                    mapping=source.mapping,
                    encoding=source.encoding or None,
                    file_timezone=source.file_timezone or None,
                    progress=self.progress,
                    cancelled=self.cancelled,
                    approve=self._approve,
                )
        except ImportCancelled:
            raise
        except _Withheld as withheld:
            self._save(layouts=withheld.layouts)
            self._settle(withheld.state, str(withheld), tell=withheld.state == State.HELD)
        except ImportRefused as refusal:
            if is_disk_full(refusal) or isinstance(refusal.__cause__, IntegrityError):
                raise FeedError(str(refusal)) from None  # no fault of the file's
            self._settle(State.REFUSED, str(refusal), tell=True)
        else:
            self._note_import(Import.objects.get(pk=report.import_id or 0))

    def _approve(self, report: ImportReport) -> None:
        known = self._known_layouts()
        new = layouts.new_layouts(report, known) if known else []
        if unlike := [layout for layout in new if not layouts.is_read_alike(layout, known)]:
            changes = " ".join(layouts.describe_change(layout, known) for layout in unlike)
            raise _Withheld(f"The layout has changed. {changes}", State.HELD, unlike)
        is_snapshot = all(file.kind in SNAPSHOTS for file in report.files)
        if is_snapshot and self.pull.period and not self.pull.is_asked_for:
            later = self._imported().filter(period__gt=self.pull.period)
            if newer := later.filter(record__files__kind=report.files[0].kind).first():
                raise _Withheld(f"It came after {newer}, which is newer.", State.NOT_NEEDED)
        self._save(pending_id=report.import_id)

    def _known_layouts(self) -> list[layouts.Layout]:
        stored = FileSource.objects.select_for_update().filter(pk=self.source.pk)
        with transaction.atomic():
            return stored.values_list("layouts", flat=True).first() or []

    @transaction.atomic
    def _note_import(self, record: Import) -> None:
        report, known = _report_of(record), self._known_layouts()
        new = layouts.new_layouts(report, known)
        FileSource.objects.filter(pk=self.source.pk).update(layouts=known + new)
        remarks = [layouts.describe_change(layout, known) for layout in new if known]
        alike = self._imported().filter(record__files__kind=report.files[0].kind)
        if (earlier := alike.order_by("record_id").last()) and earlier.record:
            remarks += layouts.losses(report, _report_of(earlier.record))
        self._save(record=record, checksum=report.files[0].checksum, layouts=[])
        self._settle(State.IMPORTED, " ".join(remarks), tell=bool(remarks))

    def miss(self, error: FeedError) -> None:
        """Note that the file could not be had, and when to try again."""
        pull, now, patience = self.pull, clock.now(), periods.patience(self.source)
        if pull.record_id and self.source.url:
            self._settle(State.IMPORTED, f"It could not be fetched again: {error}")
            return
        if pull.missing_since is None:
            due_at = periods.due_at(self.source, pull.period) if pull.period else now
            self._save(missing_since=now, tell_at=due_at + patience.tell_after)
        is_overdue = now - (pull.missing_since or now) >= patience.give_up_after
        # An outage or an expired secret is waited out, however long it lasts.
        later = self.source.pulls.filter(period__gt=pull.period or dt.date.max, due_at=None)
        if is_overdue and (isinstance(error, addresses.NotThere) or later.exists()):
            self._settle(State.GIVEN_UP, str(error), tell=pull.tell_at is not None)
            return
        pause = min(error.pause, 86_400) if isinstance(error, FeedUnavailable) else 0
        due_at = now + max(patience.retry_after, dt.timedelta(seconds=pause))
        self._save(state=State.MISSING, remark=str(error), due_at=due_at, crashes=0)

    def _settle(self, state: str, remark: str, *, tell: bool = False) -> None:
        self._save(
            state=state,
            remark=remark,
            tell_at=clock.now() if tell else None,
            is_asked_for=self.pull.is_asked_for and state == State.HELD,
            stamp=self.pull.stamp,  # of what was read, so that a later change is noticed
            due_at=None,
            missing_since=None,
            pending=None,
            crashes=0,
        )

    def _save(self, **values: object) -> None:
        Pull.objects.filter(pk=self.pull.pk).update(**values)
        for name, value in values.items():
            setattr(self.pull, name, value)
