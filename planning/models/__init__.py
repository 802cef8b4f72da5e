from .plans import Plan, Route, Stop
from .reports import Report
from .runs import Run

__all__ = ["Plan", "Report", "Route", "Run", "Stop"]
