"""Stored trips and readings as the engine's arrays, and the demand learned from them."""

from .following import day_so_far
from .learning import Freshness, days_off_in, load_learned
from .rows import Epoch, load_trips
from .sums import keep_sums, midnight

__all__ = [
    "Epoch",
    "Freshness",
    "day_so_far",
    "days_off_in",
    "keep_sums",
    "load_learned",
    "load_trips",
    "midnight",
]
