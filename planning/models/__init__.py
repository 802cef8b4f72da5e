"""Every model is imported here, for Django and for other code to find."""

# ruff: noqa: F401
# mypy: implicit-reexport
from .learning import CalendarDay, DayForecast, DaySum, ForecastTrial, KeptChanges, LearnedTimes
from .messages import Message
from .notices import Notice
from .orders import Closure, District, Event, Goal
from .plans import Plan, Route
from .reports import Report, TruckState
from .results import Breach, FormerFigures, StationDay, SystemDay
from .runs import Process, Run
from .schedule import Schedule
from .stops import DroppedStop, Stop
from .webhooks import Delivery, Webhook
from .weekly import ReportMail, WeeklyReport
