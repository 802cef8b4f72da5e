"""Measures the room on the disk of DRRP_HOME, and recognises the errors of a full one."""

import errno
import shutil
import sqlite3
import tempfile

from django.conf import settings

NEARLY_FULL_BYTES = 100 * 1024**2
TRIAL_BYTES = 64 * 1024
_POSTGRESQL_DISK_FULL = "53100"


def free_bytes() -> int:
    """The free bytes of the disk, or 0 if a trial write fails, as under a quota."""
    try:
        with tempfile.TemporaryFile(dir=settings.DRRP_HOME) as trial:
            trial.write(bytes(TRIAL_BYTES))
        return shutil.disk_usage(settings.DRRP_HOME).free
    except OSError:
        return 0


def is_disk_full(error: BaseException | None) -> bool:
    """Whether a full disk is the error, or its cause."""
    if getattr(error, "sqlite_errorname", "").startswith("SQLITE_IOERR"):
        return not free_bytes()  # all that SQLite says when it cannot grow its shared memory
    return error is not None and (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        or getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
        or getattr(error, "sqlstate", None) == _POSTGRESQL_DISK_FULL
        or is_disk_full(error.__cause__)
    )
