"""The planner's own weights, which benchmarks vary and staff never see."""

from typing import NamedTuple


class Parameters(NamedTuple):
    """The weights of the objective and the search. Costs are counted in failures."""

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
    flat_hours: float = 3.0  # for so long a flat bike is expected to keep its place on the truck
    charged_share: float = 0.6  # of `mended_worth`, for a bike that may be ridden off half charged
    docking_share: float = 0.2  # of a flat bike's worth, which is earned only once it charges
    blocked_cost: float = 0.3  # of a flat bike that finds no dock at its charging station

    most_switching: float = 0.85  # where more riders accept the other kind, kinds are not weighed
    least_kind_weight: float = 0.5  # of a kind's outages, where most are outages of all bikes
    shortage_cost: float = 0.1  # of a bike that is at hand, but not of a kind that is asked for
    naming_cost: float = 0.02  # of telling a crew the kinds

    first_temperature: float = 0.08  # it falls to zero as the budget is spent

    stops_in_mind: int = 3  # a crew knows so many of its next stops
    soon_seconds: int = 3600  # beyond this, a change matters less the further off it is
    steady_turnover: float = 6  # rides a bike a day, up to which a change costs what staff have set
    reopening_seconds: int = 3600  # so long before riders come back, a station may be stocked
    goal_lead_in_share: float = 0.1  # of a goal's cost just before it, so that crews come in time
    tomorrow_delay_seconds: int = 4 * 3600  # from the day's end to the failures that it causes
    depot_truckloads: int = 2  # of a depot's bikes and room; a plan has no use for knowing of more
    patience_slots: int = 144  # half hours, by when an unusable bike would have been seen to anyway
    neighbours_tried: int = 3  # by a rider who finds no dock
    least_failure_weight: float = 0.2  # with its knock-on, so that no failure is wished for

    fines_owed: float = 0.3  # of those foreseen, since replans end most outages in time
    outage_floor: float = 0.003  # the least chance of an outage, which trucks can cause too
    rider_spread: float = 1.5  # the variance of riders in groups, over that of independent ones
    # One visit to a cluster is enough, so the rest are priced mostly as if the plan were kept.
    trust_in_plan: float = 0.8
    likely_outage: float = 0.1  # from this chance on, plans count on the station next door
