"""The planner's own weights, which benchmarks vary and staff never see."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """Costs are counted in failures."""

    # Real days vary more than the mean rates say, and most failures fall on the busy ones.
    busy_day: float = 1.2
    bike_cost: float = 0.002  # keeps a stop from asking for bikes that are seldom moved
    pair_share: float = 0.05  # of the search's windows, in which a second truck's is lifted too
    first_temperature: float = 0.08  # it falls to zero as the budget is spent
