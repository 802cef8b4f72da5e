"""Start the runs that fetch a source's files, and tell staff what is missing or has changed."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Case, F, Max, Q, QuerySet, When

from drrp_site.setup.imports.wording import beside_a_form
from ingest.models import FileSource, Pull
from ingest.pulling.owed import due_pulls, note_owed_files
from ingest.reports import describe_counts
from planning.jobs.notices import notify
from planning.jobs.runs import start_run
from planning.models import Run
from stations import clock
from stations.plurals import counted, some_of

State = Pull.State
CHECK_EVERY = dt.timedelta(minutes=1)
# After a run that failed or was cancelled, none is started by itself for this long.
PAUSE_AFTER_RUN = dt.timedelta(hours=1)
# A long catch-up is cut into runs of about this length, so that uploads get their turn.
SECONDS_A_RUN = 300
PAGE = "Manage › Imports and feed › Scheduled files"
NEWS = {
    State.MISSING: "is missing {files}. {remark} DRRP keeps trying, and goes on with later files.",
    State.GIVEN_UP: "never gave {files}. {remark}",
    State.HELD: f"gave {{files}}, not imported yet. {{remark}} A manager can accept it in {PAGE}.",
    State.REFUSED: "gave {files}, which the importer refused. {remark}",
    State.IMPORTED: "gave {files}, with a difference. {remark}",
    State.NOT_NEEDED: "gave {files}, which DRRP left out. {remark}",
}


def claim_check(source: FileSource, now: dt.datetime) -> bool:
    """Whether a check of the source is due. Of several schedulers, only one is told so."""
    # A check that lies further ahead was timed by a clock that has since been set back.
    is_recent = Q(checked_at__gt=now - CHECK_EVERY, checked_at__lt=now + CHECK_EVERY)
    due = FileSource.objects.filter(~is_recent, pk=source.pk)
    return due.exists() and bool(due.update(checked_at=now))


def check(source: FileSource, now: dt.datetime) -> None:
    """Note the files that the source owes, and queue a run if any is due."""
    latest = runs_of(source).first()
    if latest and not latest.is_over:
        return
    note_owed_files(source, now)
    ended_badly_at = latest.finished_at if latest and latest.can_retry else None
    is_paused = ended_badly_at is not None and now < ended_badly_at + PAUSE_AFTER_RUN
    if due_pulls(source, now).exists() and not is_paused:
        start_pull(source, key=f"pull {source.pk} at {now:%Y-%m-%d %H:%M}")
    else:
        tell_staff(source, now)


def start_pull(source: FileSource, user: User | None = None, key: str = "") -> Run:
    inputs, trigger = {"source": source.pk}, source.audit_name()
    return start_run(
        source.system, Run.Kind.PULL, inputs=inputs, user=user, trigger=trigger, key=key
    )


def runs_of(source: FileSource) -> QuerySet[Run]:
    runs = source.system.runs.filter(kind=Run.Kind.PULL, inputs__source=source.pk)
    return runs.defer("log", "result")


def pull_files(
    source: FileSource,
    progress: Callable[[float, str], None],
    cancelled: Callable[[], bool],
    log: Callable[[str], None],
    run: Run | None = None,
) -> str:
    """Fetch and import what is due, tell staff of trouble, and give a sentence on the result."""
    from ingest.pulling.taking import take_due_files  # brings pandas, which the scheduler spares

    states: Counter[str] = Counter()
    for pull in take_due_files(source, progress, cancelled, SECONDS_A_RUN if run else float("inf")):
        state = "undone" if pull.is_undone else pull.get_state_display().lower()
        states[state] += 1
        counts = f" ({describe_counts(pull.record.counts)})" if pull.record else ""
        log(f"{pull}: {state}{counts}. {remark_of(pull)}".strip())
    tell_staff(source, clock.now(), run)
    tally = ", ".join(f"{state}: {count:,}" for state, count in states.items())
    return source.error or (f"{tally.capitalize()}." if tally else "No file is due.")


def remark_of(pull: Pull) -> str:
    """A file's remark, with the source's options in place of advice for the command line."""
    if pull.state != State.REFUSED or " --" not in pull.remark:
        return pull.remark
    return f"{beside_a_form(pull.remark)} An administrator can change the source's options."


@transaction.atomic
def tell_staff(source: FileSource, now: dt.datetime, run: Run | None = None) -> None:
    """Tell staff of each new problem with the source. Files in the same state share a notice."""
    stored = FileSource.objects.select_for_update(no_key=True).filter(pk=source.pk).first()
    if stored is None:
        return
    subject = f"The source “{source}”"
    untold = source.pulls.filter(tell_at__lte=now).exclude(state=State.WAITING)
    groups: defaultdict[tuple[str, bool], list[Pull]] = defaultdict(list)
    for pull in untold.order_by(F("period").asc(nulls_first=True), "name"):
        groups[pull.state, pull.is_undone].append(pull)
        Pull.objects.filter(pk=pull.pk).update(tell_at=None)
    for (state, _is_undone), pulls in groups.items():
        files, remark = some_of(pulls), remark_of(pulls[0])
        if len(pulls) > 1:
            files = f"{len(pulls):,} files ({files})"
            if len({pull.remark for pull in pulls}) > 1:
                remark = f"The first: {remark}"
        news = NEWS[State(state)].format(files=files, remark=remark)
        notify(source.system, f"{subject} {news}", run=run)
    occasion, trouble = _standing_trouble(stored, now)
    if occasion != stored.told_of:
        FileSource.objects.filter(pk=source.pk).update(told_of=occasion)
        if trouble:
            notify(source.system, f"{subject} {trouble}", run=run)


def _standing_trouble(source: FileSource, now: dt.datetime) -> tuple[str, str]:
    """A key and a message if the folder cannot be read or the source is quiet; else both empty."""
    if source.error:
        return "folder", f"gives no files. {source.error}"
    if source.pattern.is_dated or not source.quiet_hours:
        return "", ""
    arrived = source.pulls.exclude(state=State.NOT_NEEDED)
    # A folder's file that is written again unchanged gets a new try, but no new import.
    is_stored = Q(state__in=[State.IMPORTED, State.WAITING], record__isnull=False)
    arrival = Case(When(is_stored, then="record__finished_at"), default="tried_at")
    since = arrived.aggregate(at=Max(arrival))["at"] or source.created_at
    if now - since <= dt.timedelta(hours=source.quiet_hours):
        return "", ""
    silence = counted((now - since).total_seconds() // 3600, "hour")
    return f"quiet since {since:%Y-%m-%d %H:%M}", f"has given no new file for {silence}."
