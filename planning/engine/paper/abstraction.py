"""Section 6: the abstract DRRP, whose stations are groups, and the way back through (14)."""

import numpy as np

from ..model.trips import NOWHERE
from ..support.arrays import Bools, Floats, Ints
from .decisions import Visits, last_and_next_places, presence
from .fluid import EPSILON, play
from .horizon import berths
from .instance import Instance, Rides, Roads, Stations, longest_legs, totals


def abstract_instance(instance: Instance, group: Ints) -> Instance:
    """Merge each group into one station: stocks and flows add up, and a leg is its worst pair."""
    members = presence(group, int(group.max()) + 1)
    stations, carriers, rides = instance.stations, instance.carriers, instance.rides
    destination = np.where(rides.docked, group[rides.destination], NOWHERE)
    largest_visit = carriers.most_moved.max(axis=1, keepdims=True)
    most_moved = np.minimum(carriers.most_moved @ members, largest_visit)
    cost, steps = (_worst_pair(matrix, group) for matrix in instance.roads)
    # The paper would charge a group's diameter for every step spent in it.
    np.fill_diagonal(cost, 0)
    np.fill_diagonal(steps, 1)
    may_be_at = _without_distant_depots(carriers.may_be_at @ members, carriers.on_duty, steps)
    return Instance(
        Stations(
            stock=stations.stock @ members,
            docks=stations.docks @ members,
            stranded=stations.stranded @ members,
            rentals=stations.rentals @ members,
            incoming=stations.incoming @ members,
            berths=berths(may_be_at),
        ),
        carriers._replace(most_moved=most_moved, may_be_at=may_be_at),
        Rides.summed(rides._replace(origin=group[rides.origin], destination=destination)),
        Roads(cost, steps.astype(np.int64)),
        instance.overflow_cost,
    )


def with_losses_revealed(
    abstract: Instance, instance: Instance, group: Ints, visits: Visits
) -> Instance:
    """Make each group lose what its stations lose in spite of these visits.

    Pooled, a group is hardly ever empty or full, since its other stations have bikes and docks.
    So in a step in which one of them runs empty the others' bikes count as stranded, and in a
    step in which one overflows the others' free docks do not count.
    """
    members = presence(group, abstract.shape[2])
    flow, stations, rides = play(instance, visits), abstract.stations, abstract.rides
    served, overflow = flow.served @ members, flow.overflow @ members
    stranded, docks = stations.stranded.copy(), stations.docks.copy()
    gained = stations.incoming - totals(docks.shape, visits.step, group[visits.station], flow.moved)
    stock = stations.stock
    for t in range(len(served)):
        rented = np.minimum(served[t], stock)
        np.copyto(stranded[t], stock - rented, where=rented < stations.rentals[t] - EPSILON)
        now = Rides(*(column[(rides.step == t) & rides.docked] for column in rides))
        riders = now.demand * rented[now.origin] / stations.rentals[t, now.origin]
        gained += totals(gained.shape, now.arrival, now.destination, riders)
        stock = np.maximum(stock - rented + gained[t] - overflow[t], 0)
        np.copyto(docks[t], stock, where=overflow[t] > EPSILON)
        stock = np.minimum(stock, docks[t])
    return abstract._replace(stations=stations._replace(stranded=stranded, docks=docks))


def within_groups(instance: Instance, group: Ints, abstract_places: Ints) -> Instance:
    """(14) A carrier may be only at stations of the group that the abstract route has it in.

    During a long leg it may have arrived already, or not yet have left.
    """
    origin, destination = last_and_next_places(abstract_places)
    inside = (origin[..., None] == group) | (destination[..., None] == group)
    may_be_at = instance.carriers.may_be_at & inside
    # Where the abstract route left out a distant depot, so does this.
    may_be_at = np.where(may_be_at.any(axis=2, keepdims=True), may_be_at, inside)
    # The groups already keep carriers apart. Asking for (6) again could leave one nowhere to be.
    room = np.full_like(instance.stations.berths, instance.shape[1])
    return _confined(instance, may_be_at)._replace(stations=instance.stations._replace(berths=room))


def touring_groups(instance: Instance, group: Ints, abstract_places: Ints) -> Instance:
    """Let a carrier reach every station of the group that it is in. This is Z of Table 7."""
    return _confined(instance, abstract_places[..., None] == group)


def _confined(instance: Instance, may_be_at: Bools) -> Instance:
    return instance._replace(carriers=instance.carriers._replace(may_be_at=may_be_at))


def _without_distant_depots(may_be_at: Bools, on_duty: Bools, leg_steps: Floats) -> Bools:
    """Let a carrier end anywhere if its depot seems out of reach. The timetable gets it home."""
    way_home = np.where(may_be_at[-1], leg_steps[may_be_at[0].argmax(axis=1)], np.inf).min(axis=1)
    may_be_at[-1, way_home > np.maximum(longest_legs(on_duty).max(axis=0), 1)] = True
    return may_be_at


def _worst_pair(matrix: Floats | Ints, group: Ints) -> Floats:
    worst = np.zeros((group.max() + 1,) * 2)
    np.maximum.at(worst, (group[:, None], group), matrix)
    return worst
