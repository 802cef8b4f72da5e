"""Keeps learned demand in DRRP_HOME, so that a day's replans do not learn it again."""

import hashlib
import logging
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from django.conf import settings

from planning.engine import demand as engine
from planning.engine.demand import Demand, Flows
from stations.models import System

logger = logging.getLogger(__name__)

FILES_KEPT = 16  # for each system


def cached_demand(system: System, inputs: object, learn: Callable[[], Demand]) -> Demand:
    """The file is named by the inputs and by the code that learns, so none is ever out of date."""
    key = hashlib.sha256(_code() + repr(inputs).encode()).hexdigest()
    path = Path(settings.DRRP_HOME, "cache", "demand", str(system.pk), f"{key}.npz")
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
        return _read(path)
    demand = learn()
    try:
        _write(path, demand)
    except OSError as error:
        logger.warning("Demand cannot be cached, so replans will be slower: %s", error)
    return demand


def _read(path: Path) -> Demand:
    with path.open("rb") as file, np.load(file) as stored:
        arrays = dict(stored)
    path.touch()
    return Demand(arrays.pop("rentals"), arrays.pop("returns"), Flows(**arrays))


def _write(path: Path, demand: Demand) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
        np.savez(draft, rentals=demand.rentals, returns=demand.returns, **vars(demand.flows))
    Path(draft.name).replace(path)
    with suppress(FileNotFoundError):  # another process is tidying too
        by_last_use = sorted(path.parent.iterdir(), key=lambda file: file.stat().st_mtime)
        for file in by_last_use[:-FILES_KEPT]:
            file.unlink()


@cache
def _code() -> bytes:
    folders = (Path(engine.__file__).parent, Path(__file__).parent)
    return b"".join(file.read_bytes() for folder in folders for file in sorted(folder.glob("*.py")))
