"""Stored trips and readings as the engine's arrays, and the demand learned from them."""

from .following import follow_day
from .learning import load_demand, load_learned
from .rows import Epoch, load_trips

__all__ = ["Epoch", "follow_day", "load_demand", "load_learned", "load_trips"]
