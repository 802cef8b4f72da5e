"""Learns expected rentals and returns from past days. See docs/how-it-plans/demand.md."""

from .forecast import Trial
from .intraday import DaySoFar, adjust_to_day
from .learned import Evidence, Learned
from .learning import Readings, forecast_demand, learn_demand
from .outages import Outages
from .pooling import Pooling
from .records import Periods, StockChanges

__all__ = [
    "DaySoFar",
    "Evidence",
    "Learned",
    "Outages",
    "Periods",
    "Pooling",
    "Readings",
    "StockChanges",
    "Trial",
    "adjust_to_day",
    "forecast_demand",
    "learn_demand",
]
