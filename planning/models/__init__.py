from .forecasts import DayForecast
from .notices import Notice
from .plans import Plan, Route, Stop
from .processes import Process
from .reports import Report
from .results import StationDay, SystemDay
from .runs import Run
from .schedule import Schedule
from .trials import ForecastTrial

__all__ = [
    "DayForecast",
    "ForecastTrial",
    "Notice",
    "Plan",
    "Process",
    "Report",
    "Route",
    "Run",
    "Schedule",
    "StationDay",
    "Stop",
    "SystemDay",
]
