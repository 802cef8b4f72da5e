"""Take the files that are due, one after another. A lock keeps a source to one process."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ingest.errors import FeedError, FeedUnavailable, ImportCancelled
from ingest.models import FileSource, Pull
from stations import clock
from stations.locking import try_data_lock

from .attempts import Attempt, Progress
from .owed import due_pulls, note_owed_files

# After this many files in a row for which the server itself failed, the others are not asked for.
MOST_SERVER_FAILURES = 3


def take_due_files(
    source: FileSource, progress: Progress, cancelled: Callable[[], bool], seconds: float
) -> Iterator[Pull]:
    """Take each file that is due, and yield its row. Raises ImportCancelled.

    Once `seconds` have passed, it stops after the next file that arrives.
    """
    with _lock(source, progress, cancelled):
        stop_at, settings_then = time.monotonic() + seconds, _settings(source)
        if not settings_then:
            return
        source.refresh_from_db()
        note_owed_files(source, clock.now())
        pulls, failures = list(due_pulls(source, clock.now())), list[FeedError]()
        for at, pull in enumerate(pulls):
            if _settings(source) != settings_then:  # it was edited, paused or removed
                return

            def advance(share: float, message: str, at: int = at) -> None:
                progress((at + share) / len(pulls), message)

            attempt = Attempt(source, pull, advance, cancelled)
            if _is_down(failures):
                attempt.miss(failures[-1])
            else:
                failure = attempt.run()
                failures = [*failures, failure] if failure else []
            yield pull
            if pull.due_at is None and time.monotonic() > stop_at:
                return


def _settings(source: FileSource) -> list[Any]:
    names = [field.name for field in FileSource.audited_fields()]
    return list(FileSource.objects.filter(pk=source.pk).values_list(*names))


def _is_down(failures: list[FeedError]) -> bool:
    asks_for_pause = any(isinstance(each, FeedUnavailable) and each.pause for each in failures)
    return asks_for_pause or len(failures) >= MOST_SERVER_FAILURES


@contextmanager
def _lock(source: FileSource, progress: Progress, cancelled: Callable[[], bool]) -> Iterator[None]:
    while True:
        with try_data_lock(f"source {source.pk}", wait_seconds=1) as acquired:
            if acquired:
                yield
                return
        if cancelled():
            raise ImportCancelled
        progress(0, "Waiting for another run of this source")
