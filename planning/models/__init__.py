from .plans import Plan, Route, Stop
from .runs import Run

__all__ = ["Plan", "Route", "Run", "Stop"]
