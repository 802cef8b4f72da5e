"""Stored trips and readings as the engine's arrays, and the demand learned from them."""

from .following import follow_day
from .learning import Freshness, load_demand, load_learned
from .rows import Epoch, load_trips
from .sums import keep_sums

__all__ = [
    "Epoch",
    "Freshness",
    "follow_day",
    "keep_sums",
    "load_demand",
    "load_learned",
    "load_trips",
]
