"""Routes one truck through a window, by dynamic programming over time and planned load.

Labels are taken in time order. From each, the truck may end the window, wait for a bucket, or
drive to a candidate and move any number of bikes there. Each outcome competes for its own label.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..compiled import inlined, kernel
from ..stock.chain.state import NONE, Stations, Stops
from ..stock.chain.transfer import CHANCE, COST, carry_forward, offer_chances, truck_side
from .driving import (
    Driving,
    after_driving,
    first_moment,
    leave_by,
    leg_cost,
    parking_at,
    road_time,
    working_spell,
)
from .gains import UNKNOWN, Gains, cell_of, fill_cell, way_of
from .labels import (
    BUCKET_SECONDS,
    NO_LABEL,
    Label,
    Labels,
    has_waited,
    last_bucket,
    parent_of,
    start,
    wait,
)
from .shortlist import DROPOFF, PICKUP
from .window import Stretch, Window, cost_of_load, take_row

# The share of the drive on to the window's next stop that already counts against a label.
PULL_ONWARD = 0.3


class Routing(NamedTuple):
    """A lifted window, and all that it takes to route it."""

    window: Window
    candidates: int
    labels: Labels
    gains: Gains
    stations: Stations
    stops: Stops
    driving: Driving


class Visit(NamedTuple):
    """A label's truck, parked at a candidate."""

    candidate: int
    arrival: int
    parked: int  # when it can begin to move bikes
    deadline: int  # when it must leave


@kernel
def best_label(routing: Routing) -> Label:
    """The last label of the best way through the window, if there is one."""
    labels, window = routing.labels, routing.window
    start(labels, routing.stops, window)
    best, least = NO_LABEL, np.inf
    for bucket in range(last_bucket(window) + 1):
        for load in range(labels.rank.shape[1]):
            label = bucket, load
            if labels.rank[label] == np.inf:
                continue
            _work_out_load(routing, label)
            cost = np.inf if has_waited(labels, label) else _cost_of_ending(routing, label)
            # Of equals the earliest wins, which leaves time for the next window.
            if cost < least - 1e-6 and _may_end(routing, label):
                best, least = label, cost
            if bucket < last_bucket(window):
                wait(labels, label)
                _extend(routing, label)
    return best


@kernel
def write_stretch(routing: Routing, spare: Ints, label: Label) -> Stretch:
    """Turn the labels that lead to `label` into stops, linked but not yet placed."""
    window, table = routing.window, routing.stops.table
    first, last = window.after, window.before
    while label != NO_LABEL:
        route = routing.labels.route[label]
        if route["candidate"] != NONE:
            row = take_row(spare)
            stop = table[row]
            stop["truck"], stop["station"], stop["fixed"] = window.truck, route["station"], False
            stop["arrival"], stop["departure"] = route["arrival"], route["departure"]
            cell, way = cell_of(window, route["arrival"]), way_of(route["change"])
            stop["change"] = route["change"]
            stop["target"] = routing.gains.target[route["candidate"], cell, way]
            stop["previous"], stop["next"] = window.before, first
            if first == window.after:
                last = row
            else:
                table[first]["previous"] = row
            first = row
        label = parent_of(routing.labels, label)
    return Stretch(first, last)


@inlined
def _work_out_load(routing: Routing, label: Label) -> None:
    """The distribution of the load that the truck really has."""
    labels, stops, window = routing.labels, routing.stops, routing.window
    route, load, parent = labels.route[label], labels.real_load[label], parent_of(labels, label)
    earlier = stops.load_after[window.before] if parent == NO_LABEL else labels.real_load[parent]
    if route["candidate"] == NONE:
        for level in range(len(load)):
            load[level] = earlier[level]
    else:
        side = truck_side(route["change"], stops.capacity[window.truck])
        cell, way = cell_of(window, route["arrival"]), way_of(route["change"])
        carry_forward(side, routing.gains.offer[route["candidate"], cell, way], earlier, load)


@inlined
def _cost_of_ending(routing: Routing, label: Label) -> float:
    stops, after, route = routing.stops, routing.window.after, routing.labels.route[label]
    drive = leg_cost(routing.driving, route["station"], stops.table[after]["station"])
    load = cost_of_load(routing.labels.real_load[label], stops.cost_to_go_before[after])
    return route["cost"] + drive + load


@inlined
def _may_end(routing: Routing, label: Label) -> bool:
    route, (_, load) = routing.labels.route[label], label
    latest = leave_by(routing.driving, routing.stops, route["station"], routing.window.after)
    return routing.labels.may_end_with[load] and route["departure"] <= latest


@inlined
def _extend(routing: Routing, label: Label) -> None:
    """Try each candidate that the label has not visited and can reach, each way."""
    labels, gains, driving, window = routing.labels, routing.gains, routing.driving, routing.window
    route, (bucket, _) = labels.route[label], label
    capacity, load = routing.stops.capacity[window.truck], labels.real_load[label]
    offer_chances(truck_side(capacity, capacity), load, labels.truck_offer[PICKUP])
    offer_chances(truck_side(-capacity, capacity), load, labels.truck_offer[DROPOFF])

    not_before = max(window.opens + bucket * BUCKET_SECONDS, route["departure"])
    # What a truck that has waited cannot reach sooner was tried before it waited.
    too_late = not_before if has_waited(labels, label) else window.closes
    leaving = road_time(driving.marks, route["departure"])
    latest = road_time(driving.marks, too_late - 1)
    breaks, drives = driving.road_breaks[window.truck], driving.seconds[route["station"]]
    for candidate in range(routing.candidates):
        reached = after_driving(breaks, leaving, drives[gains.station[candidate]])
        if reached > latest or route["visited"] >> candidate & 1:
            continue
        visit = _visit(routing, candidate, max(first_moment(driving.marks, reached), not_before))
        if visit.arrival < window.closes and visit.parked <= visit.deadline:
            cell = cell_of(window, visit.arrival)
            if gains.most_bikes[candidate, cell, PICKUP] == UNKNOWN:
                fill_cell(gains, routing.stations, routing.stops, window, candidate, cell)
            for way in range(2):
                _move_bikes(routing, label, visit, way)


@inlined
def _visit(routing: Routing, candidate: int, earliest: int) -> Visit:
    driving, window = routing.driving, routing.window
    shortest_stop = parking_at(driving, earliest) + driving.seconds_per_bike
    arrival, spell_ends = working_spell(driving.breaks[window.truck], earliest, shortest_stop)
    deadline = min(spell_ends, routing.gains.leave_by[candidate])
    return Visit(candidate, arrival, arrival + parking_at(driving, arrival), deadline)


@inlined
def _move_bikes(routing: Routing, label: Label, visit: Visit, way: int) -> None:
    """Try every number of bikes, and keep each outcome that beats the holder of its label."""
    labels, gains, driving, window = routing.labels, routing.gains, routing.driving, routing.window
    source, station = labels.route[label], gains.station[visit.candidate]
    cell = visit.candidate, cell_of(window, visit.arrival), way
    offer, truck_can = gains.offer[cell], labels.truck_offer[way, CHANCE]
    bucket, load = label
    room = routing.stops.capacity[window.truck] - load
    sign, most = (1, room) if way == PICKUP else (-1, load)

    cost = source["cost"] + driving.cost[source["station"], station] + driving.stop_cost
    bias = source["bias"] + gains.noise[visit.candidate]
    onward = PULL_ONWARD * gains.detour[visit.candidate]
    last, caution = last_bucket(window), labels.caution[way]
    for bikes in range(1, min(most, gains.most_bikes[cell]) + 1):
        departure = visit.parked + bikes * driving.seconds_per_bike
        if departure > visit.deadline:
            break
        cost += truck_can[bikes] * offer[COST, bikes] + driving.parameters.bike_cost
        bias += caution * (1 - truck_can[bikes] * offer[CHANCE, bikes])
        later = max((departure - window.opens) // BUCKET_SECONDS, bucket + 1)
        # Unsigned indices are not checked for counting from the end, which is much of this loop.
        rival = np.uint64(min(later, last)), np.uint64(load + sign * bikes)
        if cost + bias + onward < labels.rank[rival]:
            labels.rank[rival] = cost + bias + onward
            route = labels.route[rival]
            route["cost"], route["bias"] = cost, bias
            route["visited"] = source["visited"] | 1 << visit.candidate
            route["parent_bucket"], route["parent_load"] = label
            route["candidate"], route["station"] = visit.candidate, station
            route["arrival"], route["departure"] = visit.arrival, departure
            route["change"] = sign * bikes
