from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class RunOutcome:
    """How a job ended. It travels from the child process to its worker as JSON."""

    message: str = ""
    result: dict[str, Any] = field(default_factory=dict)
    backend: str = ""
    fallback_reason: str = ""
    error: str = ""  # set if it failed
    worth_retrying: bool = False  # the fault lay with the machine, not with the inputs
    stored: bool = False  # it changed the system's data, so a late cancellation does not count
