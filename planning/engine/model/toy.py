"""The smallest problem in which a truck has work, for compiling kernels before any clock starts."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np

from .clock import ServiceDay
from .conditions import Tomorrow
from .demand import Demand, Flows
from .network import Network
from .problem import Problem, Truck


def toy_problem() -> Problem:
    day = ServiceDay(dt.date(2000, 1, 1), ZoneInfo("UTC"), dt.time(0), dt.time(1))
    network = Network.from_positions("AB", "AB", [0, 0], [0, 0.01], [4, 4])
    slot, origin, destination, seconds = np.array([[1], [0], [1], [600]])
    demand = Demand.from_flows(Flows(slot, origin, destination, seconds, np.array([4.0])), 2, 2)
    trucks = (Truck("Truck", 4, 0, 0, day.seconds),)
    tomorrow = Tomorrow(demand.rentals, demand.returns, np.ones(2))
    return Problem(day, network, np.array([0, 4]), trucks, demand, tomorrow=tomorrow)
