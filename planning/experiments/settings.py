"""The options of a run of the experiments."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from planning.engine.support.errors import PlanningError

STUDIES = {
    "scaling": "MILP against LDD as stations grow (Figure 2b)",
    "gap": "The duality gap by iteration (Figure 2a)",
    "abstraction": "The effect of abstraction (Table 9)",
    "weekdays": "Revenue and lost demand by day of the week (Tables 10 and 11)",
    "samples": "Ten Poisson samples of each day (Figure 3)",
    "supply": "Demand against supply (Figure 4)",
    "carriers": "The number of carriers (section 3)",
}


@dataclass(frozen=True)
class Settings:
    date: dt.date | None = None  # the first day of the week to replay; else the last with trips
    studies: tuple[str, ...] = tuple(STUDIES)
    time_limit: float = 60.0  # for each solve
    groups: int | None = None  # for `clustered` on the whole system
    sizes: tuple[int, ...] = (5, 10, 15, 20, 30, 40, 50)  # stations, for the scaling study
    seed: int = 0

    def __post_init__(self) -> None:
        if unknown := [name for name in self.studies if name not in STUDIES]:
            raise PlanningError(
                f"There is no study {unknown[0]!r}. Choose from {', '.join(STUDIES)}."
            )
        if not 0 < self.time_limit < math.inf:
            raise PlanningError("The time limit must be a number of seconds above zero.")
        if self.groups is not None and self.groups < 1:
            raise PlanningError("The number of groups must be at least 1.")
        if min(self.sizes, default=0) < 2:
            raise PlanningError("Each size must be at least 2 stations.")
        if self.seed < 0:
            raise PlanningError("The seed must be zero or more.")

    @classmethod
    def from_json(cls, inputs: Mapping[str, Any]) -> "Settings":
        """Read a run's inputs or a command's options. What is absent or empty has its default."""
        given: dict[str, Any] = {}
        for field in fields(cls):
            if (value := inputs.get(field.name)) not in (None, "", []):
                given[field.name] = tuple(value) if isinstance(value, list) else value
        if isinstance(given.get("date"), str):
            given["date"] = dt.date.fromisoformat(given["date"])
        return cls(**given)
