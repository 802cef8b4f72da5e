"""One adjustable, running clock for a test and for all the processes that it starts."""

import datetime as dt
import os
import time
from pathlib import Path


def _file():
    return Path(os.environ["DRRP_HOME"]) / "clock-offset"


def set_to(moment):
    draft = _file().with_suffix(".draft")
    draft.write_text(str(moment.timestamp() - time.time()))
    draft.replace(_file())


def reset():
    _file().unlink(missing_ok=True)


class ShiftedDatetime(dt.datetime):
    """Stands in for `datetime` in `django.utils.timezone`."""

    @classmethod
    def now(cls, tz=None):
        offset = float(_file().read_text()) if _file().exists() else 0
        return dt.datetime.now(tz) + dt.timedelta(seconds=offset)
