"""What riders are expected to do, learned from what they did."""

from .learning import Pooling, learn_demand
from .rates import Demand, Flows

__all__ = ["Demand", "Flows", "Pooling", "learn_demand"]
