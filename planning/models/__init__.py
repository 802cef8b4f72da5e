from .forecasts import DayForecast
from .notices import Notice
from .plans import Plan, Route, Stop
from .processes import Process
from .reports import Report
from .runs import Run
from .schedule import Schedule

__all__ = ["DayForecast", "Notice", "Plan", "Process", "Report", "Route", "Run", "Schedule", "Stop"]
