"""Retry, accept or leave out a source's files. These change only rows; the next run fetches."""

from django.db import transaction
from django.db.models import QuerySet

from ingest.models import FileSource, Pull
from stations import audit, clock

from . import periods

State = Pull.State
# A day that never came stays in the history, but asks nothing more of anyone.
NEED_ATTENTION = (State.MISSING, State.HELD, State.REFUSED)


def fetchable(source: FileSource) -> QuerySet[Pull]:
    """The source's files that it may be able to give again."""
    if source.folder:
        return source.pulls.exclude(stamp="")
    if source.pattern.is_dated:
        return source.pulls.all()
    return source.pulls.filter(period=periods.latest_period(source, clock.now()))


def retry_now(source: FileSource) -> None:
    """Make the files due that are waiting for their next try."""
    source.pulls.filter(state=State.MISSING, due_at__isnull=False).update(due_at=clock.now())


def retry_troubled(source: FileSource) -> None:
    """Make every file due that did not come or was not imported, as after a change of options."""
    _make_due(fetchable(source).filter(state__in=[*NEED_ATTENTION, State.GIVEN_UP]))


def fetch_again(pull: Pull) -> bool:
    """Make a file due even if its import was undone. Gives False if it cannot be had again."""
    return bool(_make_due(fetchable(pull.source).filter(pk=pull.pk), is_asked_for=True))


@transaction.atomic
def accept_layout(pull: Pull) -> bool:
    """Let the source give the layout for which a file is held. Gives False if it is not held."""
    source = FileSource.objects.select_for_update().get(pk=pull.source_id)
    if not source.pulls.filter(pk=pull.pk, state=State.HELD).exists():
        return False
    if new := [layout for layout in pull.layouts if layout not in source.layouts]:
        source.layouts += new
        source.save(update_fields=["layouts"])
        changes = [(f"Layout of {each['kind']}", "", ", ".join(each["header"])) for each in new]
        audit.entry(source.system_id, "settings", source.audit_name(), "changed", changes).save()
    held = source.pulls.filter(state=State.HELD)
    freed = [each.pk for each in held if all(layout in source.layouts for layout in each.layouts)]
    held.filter(pk__in=freed).update(state=State.GIVEN_UP, remark="The address has a newer file.")
    _make_due(fetchable(source).filter(pk__in=freed))
    return True


def leave_out(pull: Pull, who: str) -> bool:
    """Stop waiting for a file that is missing, held or refused. Gives False if it is none such."""
    row = Pull.objects.filter(pk=pull.pk, state__in=NEED_ATTENTION)
    ended = {"due_at": None, "tell_at": None, "missing_since": None, "is_asked_for": False}
    return bool(row.update(state=State.NOT_NEEDED, remark=f"As {who} decided.", **ended))


def _make_due(pulls: QuerySet[Pull], **more: bool) -> int:
    return pulls.update(state=State.WAITING, remark="", due_at=clock.now(), crashes=0, **more)
