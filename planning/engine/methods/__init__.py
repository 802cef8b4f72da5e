"""The ways to make a plan. `solve` runs one of them by its name."""

from .by_name import METHODS, solve

__all__ = ["METHODS", "solve"]
