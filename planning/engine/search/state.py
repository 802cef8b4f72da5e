"""What every part of the search reads."""

from typing import NamedTuple

from ..stock.chain.state import Stations, Stops
from .driving import Driving
from .stop_costs import StopCosts


class SearchState(NamedTuple):
    """One worker's plan on its chains, and the problem's other rules and prices."""

    stations: Stations
    stops: Stops
    driving: Driving
    costs: StopCosts
