"""The choices that the paper's methods offer."""

from dataclasses import dataclass
from enum import StrEnum

from ..support.errors import PlanningError
from .clock import SLOT_SECONDS

SHORTEST_STEP_SECONDS = 600


class Form(StrEnum):
    """The ways in which the paper's model can represent riders' flows."""

    PROPORTIONAL = "proportional"  # one outflow for each station and step
    EXACT = "exact"  # Table 2 as printed: one flow for each pair of stations, step and length


class Retrieval(StrEnum):
    """The ways in which `clustered` turns routes between groups into routes between stations."""

    TOURS = "tours"  # Tables 7 and 8: several stations a step
    SINGLE = "single"  # Table 6: one station a step


@dataclass(frozen=True)
class Options:
    form: Form = Form.PROPORTIONAL
    step_seconds: int = SLOT_SECONDS
    gap: float = 0.01  # stop once the bound is within this share of the gain over no trucks
    groups: int | None = None  # else staff's groups, else a number that suits the system
    retrieval: Retrieval = Retrieval.TOURS
    plain_groups: bool = False  # section 6 as printed: group by position, pool bikes and docks

    def __post_init__(self) -> None:
        if self.step_seconds < SHORTEST_STEP_SECONDS:
            raise PlanningError(
                f"A step must last at least {SHORTEST_STEP_SECONDS // 60} minutes, so that a stop "
                "fits in it."
            )
        if self.groups is not None and self.groups < 1:
            raise PlanningError("The number of groups must be at least 1.")
        if not self.gap >= 0:
            raise PlanningError("The gap must be zero or more.")
