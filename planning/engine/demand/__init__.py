"""What riders are expected to do, learned from what they did. docs/demand.md has the method."""

from .censoring import Outages
from .forecast import Trial
from .intraday import DaySoFar, adjust_to_day
from .learning import Learned, forecast_demand, learn_demand
from .pooling import Pooling
from .rates import Demand, Flows

__all__ = [
    "DaySoFar",
    "Demand",
    "Flows",
    "Learned",
    "Outages",
    "Pooling",
    "Trial",
    "adjust_to_day",
    "forecast_demand",
    "learn_demand",
]
