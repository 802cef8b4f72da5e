"""Table 2: its variables, and one function for each family of constraints.

The objective is (1) with its sign turned, so that it reads as profit. Constraints (8) and (9) are
the variables' bounds and types.
"""

from typing import NamedTuple

import numpy as np

from ..model.paper_options import Form
from ..solvers.model import ModelBuilder
from ..support.arrays import Bools, Floats, Ints
from .instance import HANDLING_COST, Instance, longest_legs, totals


class Redeployment(NamedTuple):
    """The model's columns for bikes. The first four have an entry for each possible visit."""

    visit: tuple[Ints, ...]  # its t, v and s
    limit: Ints  # the most bikes that it may move
    pickup: Ints  # y+
    dropoff: Ints  # y-
    stock: Ints  # [t, s] d#
    load: Ints  # [t, v] d*
    overflow: Ints  # [t, s]
    flow: Ints  # for each row of `rides`, its x is `weight` times this column
    weight: Floats

    @property
    def moves(self) -> Ints:
        """The columns of y+, stacked on those of y-."""
        return np.array([self.pickup, self.dropoff])


class Routing(NamedTuple):
    leg: tuple[Ints, ...]  # t, v, s and s' of each leg that may be driven
    drives: Ints  # z, for each leg
    present: Ints  # [t, v, s] Z, for t up to T


def add_redeployment(
    model: ModelBuilder, instance: Instance, form: Form, limits: Ints, whole_bikes: bool = False
) -> Redeployment:
    """Constraints (2), (3), (4) and (8), for visits that may move up to `limits[t, v, s]`."""
    stations, carriers = instance.stations, instance.carriers
    steps, fleet, count = instance.shape
    visit = np.nonzero(limits)
    limit = limits[visit]
    flow, weight = _flow_variables(model, instance, form)
    columns = Redeployment(
        visit,
        limit,
        pickup=model.variables(len(limit), upper=limit, objective=-HANDLING_COST),
        dropoff=model.variables(len(limit), upper=limit, objective=-HANDLING_COST),
        stock=model.variables(
            (steps + 1, count),
            lower=np.vstack([stations.stock, np.zeros((steps, count))]),
            upper=np.vstack([stations.stock, stations.docks]),
        ),
        # A carrier works at one station a step, so whole loads make whole moves.
        load=model.variables(
            (steps + 1, fleet),
            lower=np.vstack([carriers.load, np.zeros((steps, fleet))]),
            upper=np.vstack([carriers.load, np.tile(carriers.capacity, (steps, 1))]),
            integer=whole_bikes,
        ),
        # The exact form turns riders away instead, but cannot do so to rides already under way.
        overflow=model.variables(
            (steps, count),
            upper=stations.incoming if form is Form.EXACT else np.inf,
            objective=-instance.overflow_cost,
        ),
        flow=flow,
        weight=weight,
    )
    conserve_bikes_at_stations(model, instance, columns)
    follow_observed_flows(model, instance, columns)
    conserve_bikes_in_carriers(model, columns)
    return columns


def add_routing(model: ModelBuilder, instance: Instance) -> Routing:
    """Constraints (5), (6) and (9). Z is the binary variable; whole Z leave only whole z."""
    may_be_at = instance.carriers.may_be_at
    leg = np.nonzero(drivable_legs(instance))
    columns = Routing(
        leg,
        drives=model.variables(len(leg[0]), upper=1, objective=-instance.roads.cost[leg[2:]]),
        present=model.variables(may_be_at.shape, upper=may_be_at, integer=True),
    )
    conserve_carriers(model, instance, columns)
    one_carrier_at_a_station(model, instance, columns)
    return columns


def conserve_bikes_at_stations(model: ModelBuilder, instance: Instance, at: Redeployment) -> None:
    """(2) The next stock is this one, with returns and drop-offs, less rentals and pick-ups."""
    rides, docked = instance.rides, instance.rides.docked
    step, _, station = at.visit
    rows = model.equations(at.overflow.shape, instance.stations.incoming)
    model.add(rows, at.stock[1:])
    model.add(rows, at.stock[:-1], -1)
    model.add(rows[rides.step, rides.origin], at.flow, at.weight)
    returned = rows[rides.arrival[docked], rides.destination[docked]]
    model.add(returned, at.flow[docked], -at.weight[docked])
    model.add(rows[step, station], at.pickup)
    model.add(rows[step, station], at.dropoff, -1)
    model.add(rows, at.overflow)


def follow_observed_flows(model: ModelBuilder, instance: Instance, at: Redeployment) -> None:
    """(3) A flow takes no more than its share of the bikes at its origin."""
    rides, stations = instance.rides, instance.stations
    flow, first = np.unique(at.flow, return_index=True)
    origin = rides.step[first], rides.origin[first]
    share = rides.demand[first] / stations.rentals[origin] / at.weight[first]
    rows = model.constraints(len(flow), upper=-share * stations.stranded[origin])
    model.add(rows, flow)
    model.add(rows, at.stock[origin], -share)


def conserve_bikes_in_carriers(model: ModelBuilder, at: Redeployment) -> None:
    """(4) The next load is this one, with pick-ups, less drop-offs."""
    rows = model.equations(at.load[1:].shape)
    model.add(rows, at.load[1:])
    model.add(rows, at.load[:-1], -1)
    model.add(rows[at.visit[:2]], at.pickup, -1)
    model.add(rows[at.visit[:2]], at.dropoff)


def conserve_carriers(model: ModelBuilder, instance: Instance, at: Routing) -> None:
    """(5) A carrier leaves the station that it has reached, or at first the one it starts at."""
    step, carrier, here, there = at.leg
    leaves = model.equations(at.present[:-1].shape)
    model.add(leaves, at.present[:-1], -1)
    model.add(leaves[step, carrier, here], at.drives)

    sigma = np.zeros(at.present.shape)
    sigma[0] = instance.carriers.may_be_at[0]
    arrives = model.equations(at.present.shape, sigma)
    model.add(arrives, at.present)
    model.add(arrives[step + instance.roads.steps[here, there], carrier, there], at.drives, -1)


def one_carrier_at_a_station(model: ModelBuilder, instance: Instance, at: Routing) -> None:
    """(6) A station holds no more carriers on duty than it has berths."""
    steps, _, count = instance.shape
    rows = model.constraints((steps, 1, count), upper=instance.stations.berths)
    model.add(rows, at.present[:-1], instance.carriers.on_duty[:, :, None])


def move_bikes_only_where_present(model: ModelBuilder, at: Redeployment, routing: Routing) -> None:
    """(7) Bikes move only where a carrier is. `ldd` dualises this one link between the halves."""
    rows = model.constraints(len(at.limit), upper=0)
    model.add(rows, at.moves)
    model.add(rows, routing.present[at.visit], -at.limit)


def drivable_legs(instance: Instance) -> Bools:
    """Which legs [t, v, s, s'] can be driven: those that stay, or end on duty where allowed."""
    steps, fleet, count = instance.shape
    leg_steps, may_be_at = instance.roads.steps, instance.carriers.may_be_at
    longest, station = longest_legs(instance.carriers.on_duty), np.arange(count)
    legs = np.empty((steps, fleet, count, count), bool)
    for t, v in np.ndindex(steps, fleet):
        in_time = (leg_steps <= longest[t, v]) | np.eye(count, dtype=bool)
        welcome = may_be_at[np.minimum(t + leg_steps, steps), v, station]
        legs[t, v] = may_be_at[t, v, :, None] & in_time & welcome
    return legs


def _flow_variables(model: ModelBuilder, instance: Instance, form: Form) -> tuple[Ints, Floats]:
    """Add x, as a column for each ride or as its fixed share of its station's outflow."""
    rides, rentals = instance.rides, instance.stations.rentals
    if form is Form.EXACT:
        flow = model.variables(len(rides.step), upper=rides.demand, objective=rides.fare)
        return flow, np.ones(len(flow))
    origin = rides.step, rides.origin
    weight = rides.demand / rentals[origin]
    mean_fare = totals(rentals.shape, *origin, weight * rides.fare)
    return model.variables(rentals.shape, upper=rentals, objective=mean_fare)[origin], weight
