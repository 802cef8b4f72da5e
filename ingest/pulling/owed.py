"""Note the files that a source owes. Several processes may do so at once."""

import datetime as dt

from django.db.models import F, Q, QuerySet

from ingest.date_patterns import DatePattern
from ingest.models import FileSource, Pull

from . import folders, periods

State = Pull.State
NAMED = 20
GONE_BY = "The address has no date in it, so it gives only the latest file."


def note_owed_files(source: FileSource, now: dt.datetime) -> None:
    if source.url:
        _note_periods(source, now)
    else:
        _note_folder(source, now)


def due_pulls(source: FileSource, now: dt.datetime) -> QuerySet[Pull]:
    """The files to fetch now, oldest first.

    When one day is due at an address, every open day is tried, so that they arrive in order.
    """
    pulls = source.pulls.order_by(F("period").asc(nulls_first=True), "due_at", "name")
    due = pulls.filter(due_at__lte=now)
    if source.folder:
        return due.none() if source.error else due
    return pulls.filter(due_at__isnull=False) if due.exists() else due


def redate_files(source: FileSource, former: DatePattern) -> None:
    """Give the known files the dates that they have under a source's new address or names."""
    pattern = source.pattern
    if source.folder:
        for pull in source.pulls.exclude(stamp=""):
            if (period := pattern.period_in(pull.name)) and period != pull.period:
                source.pulls.filter(pk=pull.pk).update(period=period)
    elif pattern.is_dated and not (former.is_dated or pattern.is_monthly):
        # Without a date, a file was named for the day on which it was due, not the day it holds.
        for pk, day in list(source.pulls.order_by("period").values_list("pk", "period")):
            assert day
            period = day - source.delay_days * periods.DAY
            source.pulls.filter(pk=pk).update(period=period, name=pattern.label(period))


def _note_periods(source: FileSource, now: dt.datetime) -> None:
    owed = {source.pattern.label(period): period for period in periods.owed_periods(source, now)}
    if owed and not source.pattern.is_dated:
        _forget_early_days(source, max(owed.values()), now)
    known = dict(source.pulls.values_list("name", "period"))
    if owed and known and not source.pattern.is_dated:
        _note_days_gone_by(source, max(filter(None, known.values())), max(owed.values()), now)
    Pull.objects.bulk_create(
        (
            Pull(source=source, name=name, period=period, due_at=now)
            for name, period in owed.items()
            if name not in known
        ),
        ignore_conflicts=True,
    )
    still_open = source.pulls.filter(due_at__isnull=False, pending=None, is_asked_for=False)
    others = Pull.objects.filter(pk__in=[pull.pk for pull in still_open if pull.name not in owed])
    if source.pattern.is_dated:  # the first date or the address has been changed
        others.filter(record=None).delete()
    else:
        others.update(state=State.GIVEN_UP, remark=GONE_BY, due_at=None)


def _forget_early_days(source: FileSource, latest: dt.date, now: dt.datetime) -> None:
    """Delete rows that were noted too soon: the clock was ahead, or the time of day was earlier."""
    is_to_come = Q(period__gt=now.astimezone(source.system.zone).date())
    is_not_due = Q(period__gt=latest, record=None)
    source.pulls.filter(is_to_come | is_not_due | Q(period=latest, remark=GONE_BY)).delete()


def _note_days_gone_by(source: FileSource, last: dt.date, today: dt.date, now: dt.datetime) -> None:
    """Note the days of an outage, which an address without a date cannot make up for."""
    gone = {"source": source, "state": State.GIVEN_UP, "remark": GONE_BY, "tell_at": now}
    days = source.pattern.periods(last + periods.DAY, today - periods.DAY)
    rows = (Pull(name=source.pattern.label(day), period=day, **gone) for day in days)
    Pull.objects.bulk_create(rows, ignore_conflicts=True)


def _note_folder(source: FileSource, now: dt.datetime) -> None:
    try:
        listing = folders.list_folder(source)
    except OSError as error:
        cause = f"The folder {source.folder} cannot be read: {error.strerror}."
        _note_state(source, f"{cause} Check that it is mounted, and that DRRP may read it.", [])
        return
    _note_state(source, "", listing.passed_over[:NAMED])
    files = {name: file for name, file in listing.files.items() if _is_wanted(source, name, file)}
    stamps = dict(source.pulls.exclude(stamp="").values_list("name", "stamp"))
    for name, file in files.items():
        if stamps.get(name) != file.stamp:
            changed = {
                "state": State.WAITING,
                "stamp": file.stamp,
                "period": source.pattern.period_in(name),
                "due_at": folders.settled_at(file, now),
                "tell_at": None,
                "missing_since": None,
            }
            source.pulls.update_or_create(name=name, defaults=changed)
    unfinished = Q(due_at__isnull=False) | Q(state__in=[State.HELD, State.REFUSED])
    for pull in source.pulls.filter(unfinished, pending=None):
        if pull.name not in files:
            _note_removal(pull)
    _note_missing_periods(source, now)


def _note_state(source: FileSource, error: str, passed_over: list[str]) -> None:
    if (error, passed_over) != (source.error, source.passed_over):
        source.error, source.passed_over = error, passed_over
        FileSource.objects.filter(pk=source.pk).update(error=error, passed_over=passed_over)


def _is_wanted(source: FileSource, name: str, file: folders.FolderFile) -> bool:
    date = source.pattern.period_in(name) or file.written_at.astimezone(source.system.zone).date()
    return source.first_date is None or date >= source.pattern.period_of(source.first_date)


def _note_removal(pull: Pull) -> None:
    row = Pull.objects.filter(pk=pull.pk)
    if not (pull.record_id or pull.tried_at):  # most likely it was renamed once it was written
        row.delete()
        return
    row.update(
        state=State.IMPORTED if pull.record_id else State.NOT_NEEDED,
        remark="It is no longer in the folder.",
        due_at=None,
        is_asked_for=False,
        stamp=folders.UNKNOWN_STAMP,
    )


def _note_missing_periods(source: FileSource, now: dt.datetime) -> None:
    """Keep a row without a stamp for each day or month for which the folder has had no file."""
    given = set(source.pulls.exclude(stamp="").values_list("period", flat=True))
    missing = set(periods.owed_periods(source, now)) - given
    rows = source.pulls.filter(stamp="", record=None)
    noted = dict(rows.values_list("period", "pk"))
    rows.filter(pk__in=[pk for period, pk in noted.items() if period not in missing]).delete()
    Pull.objects.bulk_create(
        (
            Pull(
                source=source,
                name=source.pattern.label(period),
                period=period,
                state=State.MISSING,
                remark=f"The folder has no file {source.pattern.filled(period)}.",
                tell_at=periods.due_at(source, period) + periods.patience(source).tell_after,
            )
            for period in sorted(missing - noted.keys())
        ),
        ignore_conflicts=True,
    )
