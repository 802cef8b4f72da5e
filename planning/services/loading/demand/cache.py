"""Keeps learned demand in DRRP_HOME, so that a day's replans do not learn it again."""

import datetime as dt
import hashlib
import json
import logging
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from django.conf import settings

from planning.engine import demand as engine
from planning.engine.demand import Demand, Flows, Learned, Trial
from stations.models import System

logger = logging.getLogger(__name__)

FILES_KEPT = 16  # for each system


def cached(system: System, inputs: object, learn: Callable[[], Learned]) -> Learned:
    """The file is named by the inputs and by the code that learns, so none is ever out of date."""
    key = hashlib.sha256(_code() + repr(inputs).encode()).hexdigest()
    path = Path(settings.DRRP_HOME, "cache", "demand", str(system.pk), f"{key}.npz")
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
        return _read(path)
    learned = learn()
    try:
        _write(path, learned)
    except OSError as error:
        logger.warning("Demand cannot be cached, so replans will be slower: %s", error)
    return learned


def _read(path: Path) -> Learned:
    with path.open("rb") as file, np.load(file) as stored:
        arrays = dict(stored)
    path.touch()
    daily, trial = arrays.pop("daily"), json.loads(arrays.pop("trial").item(), object_hook=_trial)
    demand = Demand(arrays.pop("rentals"), arrays.pop("returns"), Flows(**arrays))
    return Learned(demand, daily, trial)


def _trial(fields: dict[str, Any]) -> Trial:
    first, last = (dt.date.fromisoformat(fields.pop(end)) for end in ("first", "last"))
    return Trial(first, last, **fields)


def _write(path: Path, learned: Learned) -> None:
    demand, trial = learned.demand, learned.trial and asdict(learned.trial)
    arrays = {"rentals": demand.rentals, "returns": demand.returns, **vars(demand.flows)}
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
        np.savez(draft, daily=learned.daily_rates, trial=json.dumps(trial, default=str), **arrays)
    Path(draft.name).replace(path)
    with suppress(FileNotFoundError):  # another process is tidying too
        by_last_use = sorted(path.parent.iterdir(), key=lambda file: file.stat().st_mtime)
        for file in by_last_use[:-FILES_KEPT]:
            file.unlink()


@cache
def _code() -> bytes:
    folders = (Path(engine.__file__).parent, Path(__file__).parent)
    return b"".join(file.read_bytes() for folder in folders for file in sorted(folder.glob("*.py")))
