"""A generated city that lives in the database as a real one would."""

from .days import DemoDay, kept_alive
from .filling import Demo, fill_demo

__all__ = ["Demo", "DemoDay", "fill_demo", "kept_alive"]
