"""An entry of the board's list of what needs attention."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Alert:
    tone: str  # bad, warn or info
    symbol: str
    title: str
    detail: str = ""
    url: str = ""
    dismiss_url: str = ""
    is_dialog: bool = False  # whether `url` is a form, which only dispatchers may open
    lift_url: str = ""  # of an order
