"""The planner's own weights, which benchmarks vary and staff never see."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """Costs are counted in failures. docs/how-it-plans/search.md says how these were chosen."""

    # Real days vary more than the mean rates say, and most failures fall on the busy ones.
    busy_day: float = 1.2
    knock_on: float = 1.0  # how far one station's failures are taken to change others' returns
    # The present counts for most: the rest is less sure, and will be replanned.
    weight_now: float = 1.5
    weight_later: float = 0.5
    fading_hours: float = 4.0  # the time constant from the one to the other

    # Tomorrow's crews will go to a station that is this much worse off than it could be ...
    visit_cost: float = 1.0
    visits_in_reach: float = 4.0  # ... and each has the choice of so many in half an hour
    home_cost: float = 0.05  # of a bike that spends the night on a truck or in a depot

    bike_cost: float = 0.002  # keeps a stop from asking for bikes that are seldom moved
    undoing_cost: float = 1.0  # of a stop that undoes another, or repeats the one before it
    stranding_cost: float = 20.0  # of a drop-off at a station that is closed to riders
    idle_cost: float = 0.2  # of a stop at which there turns out to be nothing to do
    first_idle_cost: float = 0.05  # the same in a first plan, whose stops hedge against the unknown
    later_change_share: float = 0.02  # of a change's cost, beyond a crew's next few stops
    goal_cost: float = 5.0  # for each bike by which a goal is missed, and each half hour

    task_cost: float = 0.02  # of the time that a swap or a collection takes
    mended_worth: float = 0.2  # of a bike back in service, for each ride that bikes give a day
    low_battery_share: float = 0.3  # of a swap's worth, if the bike could still be ridden
    place_cost: float = 0.02  # of a place on the truck that a broken bike takes, an hour

    pair_share: float = 0.05  # of the search's windows, in which a second truck's is lifted too
    first_temperature: float = 0.08  # it falls to zero as the budget is spent
