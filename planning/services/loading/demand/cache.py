"""Keeps learned demand in DRRP_HOME, so that a day's replans and edits do not learn it again."""

import datetime as dt
import json
import logging
import tempfile
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from django.conf import settings

from planning import engine
from planning.engine.learning.demand.forecast import Trial
from planning.engine.learning.demand.learned import Evidence, Learned
from planning.engine.model.clock import ServiceDay
from planning.engine.model.demand import Demand, Flows
from planning.engine.model.trips import NOWHERE
from stations.models import Station, System

from .sums import digest

logger = logging.getLogger(__name__)

FILES_KEPT = 16  # for each system
DATES = ("first", "last", "last_day", "last_wish_day")  # among the facts
UNREADABLE = (OSError, ValueError, EOFError, zipfile.BadZipFile)


class DemandCache:
    """The demand learned for one day, in files named by the inputs and the code that learns."""

    def __init__(self, system: System, day: ServiceDay, stations: Sequence[Station]) -> None:
        self._folder = Path(settings.DRRP_HOME, "cache", "demand", str(system.pk))
        self._prefix = f"{day.date}-{digest(_code(), day)}"
        self._keys = [station.pk for station in stations]

    def is_empty(self) -> bool:
        return not any(self._folder.glob(f"{self._prefix}-*.npz"))

    def find(self, facts: object, days: Sequence[str], *, differing: int = 0) -> Learned | None:
        """The demand learned from these facts and days, `differing` days aside; or None."""
        with suppress(*UNREADABLE):
            files = self._folder.glob(f"{self._prefix}-{digest(facts)}-*.npz")
            for path in sorted(files, key=_last_use, reverse=True):
                with path.open("rb") as file, np.load(file) as stored:
                    its_days = set(stored["days"].tolist())
                if max(len(its_days - set(days)), len(set(days) - its_days)) <= differing:
                    path.touch()
                    return self._read(path)
        return None

    def keep(self, facts: object, days: Sequence[str], learned: Learned) -> Learned:
        path = self._folder / f"{self._prefix}-{digest(facts)}-{digest(days)}.npz"
        try:
            self._write(path, days, learned)
        except OSError as error:
            logger.warning("Demand cannot be cached, so replans will be slower: %s", error)
        return learned

    def latest(self) -> Learned | None:
        """The demand that was last used, fitted to the present stations; None if there is none."""
        with suppress(*UNREADABLE):
            return self._read(max(self._folder.glob(f"{self._prefix}-*.npz"), key=_last_use))
        return None

    def _read(self, path: Path) -> Learned:
        with path.open("rb") as file, np.load(file) as stored:
            arrays = {name: stored[name] for name in stored if name != "days"}
        keys, daily = arrays.pop("stations").tolist(), arrays.pop("daily")
        evidence, trial = json.loads(arrays.pop("facts").item(), object_hook=_with_dates)
        shares = arrays.pop("shares", None)
        demand = Demand(arrays.pop("rentals"), arrays.pop("returns"), Flows(**arrays))
        learned = Learned(demand, daily, Evidence(**evidence), trial and Trial(**trial), shares)
        if keys == self._keys:
            return learned
        rows = {key: row for row, key in enumerate(keys)}
        return learned.of_stations(np.array([rows.get(key, NOWHERE) for key in self._keys]))

    def _write(self, path: Path, days: Sequence[str], learned: Learned) -> None:
        demand = learned.demand
        facts = [asdict(learned.evidence), learned.trial and asdict(learned.trial)]
        others: dict[str, Any] = dict(vars(demand.flows))
        if learned.daily_shares is not None:
            others["shares"] = learned.daily_shares
        self._folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as draft:
            np.savez(
                draft,
                stations=self._keys,
                days=np.array(days, dtype=str),
                daily=learned.daily_rates,
                facts=json.dumps(facts, default=str),
                rentals=demand.rentals,
                returns=demand.returns,
                **others,
            )
        Path(draft.name).replace(path)
        with suppress(FileNotFoundError):  # another process is tidying too
            for file in sorted(self._folder.iterdir(), key=_last_use)[:-FILES_KEPT]:
                file.unlink()


def _with_dates(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: dt.date.fromisoformat(value) if name in DATES and value else value
        for name, value in fields.items()
    }


def _last_use(file: Path) -> int:
    return file.stat().st_mtime_ns


@cache
def _code() -> str:
    folders = (Path(engine.__file__).parent, Path(__file__).parent)
    return digest(*(f.read_bytes() for folder in folders for f in sorted(folder.rglob("*.py"))))
