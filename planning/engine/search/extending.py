"""Extends a label by one stop: to each candidate, with its upkeep and any number of bikes.

Each extension competes for the label of the time and the load with which it leaves.
"""

from typing import NamedTuple

import numpy as np

from ..stock.chain.cargo import BIKES, EBIKES, EFFECT, LOAD_KINDS, SAME_SPACE, TASK_KINDS
from ..stock.chain.layers import ALL, CLASSIC, ELECTRIC
from ..stock.chain.passes import on_arrival, share_moved
from ..stock.chain.sweeps import step_of
from ..stock.chain.transfer import CHANCE, COST, offer_chances, truck_holder
from ..support.compiled import inlined, subroutine
from .driving import after_driving, first_moment, parking_at, road_time, working_spell
from .gains import NO_BIKES, UNKNOWN, Gains, cell_of, fill_cell
from .labels import Label, Labels, bucket_of, has_waited, last_bucket
from .shortlist import DROPOFF, PICKUP
from .splitting import RANK, cost_of_holding, cut_bikes, offer_kinds, rank_bikes
from .state import SearchState
from .stop_costs import StopAt, cost_of_repeat, on_same_bikes, worth_of_restocking
from .window import Window

# The share of the drive on to the window's next stop that already counts against a label.
PULL_ONWARD = 0.3
NO_KINDS = 0.0, 0.0  # as an extension's reach


class Routing(NamedTuple):
    """A lifted window, and all that it takes to route it."""

    window: Window
    candidates: int
    labels: Labels
    gains: Gains
    state: SearchState


class Parked(NamedTuple):
    """A label's truck, parked at a candidate. `Labels` holds its tasks and its cargo."""

    candidate: int
    arrival: int
    ready: int  # when it could leave if it moved no bikes
    deadline: int  # when it must
    cost: float  # of the route, likewise
    has_tasks: bool
    has_restocked: bool


class Extension(NamedTuple):
    """How a parked truck leaves, having moved some number of bikes."""

    change: int
    departure: int
    cost: float
    bias: float
    electric: int  # the e-bikes' part of the change
    reach: tuple[float, float]  # of the handovers of e-bikes, and of classic ones


@subroutine
def extend(routing: Routing, label: Label) -> None:
    """Try each candidate that the label has not visited and can reach, each way."""
    window, _, labels, gains, (_, stops, driving, _) = routing
    route, (bucket, _) = labels.route[label], label
    capacity, load = stops.capacity[window.truck], labels.real_load[label][ALL]
    offer_chances(truck_holder(capacity, capacity), load, labels.truck_offer[PICKUP, ALL])
    offer_chances(truck_holder(-capacity, capacity), load, labels.truck_offer[DROPOFF, ALL])
    if stops.layers > 1:
        offer_kinds(labels, label, capacity)

    not_before = max(window.opens + bucket * labels.bucket_seconds, route["departure"])
    # What a truck that has waited cannot reach sooner was tried before it waited.
    too_late = not_before if has_waited(labels, label) else window.closes
    leaving = road_time(driving.marks, route["departure"])
    latest = road_time(driving.marks, too_late - 1)
    breaks, drives = driving.road_breaks[window.truck], driving.seconds[route["station"]]
    for candidate in range(routing.candidates):
        reached = after_driving(breaks, leaving, drives[gains.station[candidate]])
        if reached > latest or route["visited"] >> candidate & 1:
            continue
        earliest = max(first_moment(driving.marks, reached), not_before)
        shortest_stop = parking_at(driving, earliest) + driving.seconds_per_bike
        arrival, spell_ends = working_spell(driving.breaks[window.truck], earliest, shortest_stop)
        deadline = min(spell_ends, gains.leave_by[candidate])
        if arrival < window.closes and arrival + shortest_stop <= deadline:
            _try_work(routing, label, _park(routing, label, candidate, arrival, deadline))


@subroutine
def _park(routing: Routing, label: Label, candidate: int, arrival: int, deadline: int) -> Parked:
    """Extend a label to a candidate, with the upkeep that pays and that the cargo allows."""
    window, _, labels, gains, (stations, stops, driving, costs) = routing
    source, tasks, cargo = labels.route[label], labels.tasks, labels.cargo
    station, cell = gains.station[candidate], cell_of(window, arrival)
    if gains.most_bikes[candidate, cell, PICKUP, ALL] == UNKNOWN:
        fill_cell(gains, routing.state, window, candidate, cell)
    deadline = min(deadline, driving.open_until[station, step_of(arrival)])
    ready = arrival + parking_at(driving, arrival)
    cost = source["cost"] + driving.cost[source["station"], station] + driving.stop_cost
    cost += cost_of_staying(routing, label, station, arrival)
    at, has_tasks, has_restocked = StopAt(window.truck, station, step_of(arrival)), False, False
    for load in range(LOAD_KINDS):
        before = source["cargo"][load]
        cargo[load] = on_arrival(stations, stops, at.truck, station, load, before)
        if cargo[load] != before:
            cost -= worth_of_restocking(costs, at, load, cargo[load] - before)
            has_restocked = True
    cargo[BIKES] = label[1]
    for kind in range(TASK_KINDS):
        taken, tasks[kind] = on_same_bikes(tasks, kind, kind), 0
        wanted = gains.most_tasks[candidate, cell, kind] - taken
        if wanted > 0:
            tasks[kind] = count = _work_on_cargo(routing, kind, wanted)
            table = gains.tasks[candidate, cell, kind]
            cost += table[taken + count] - table[taken]
            ready += count * driving.task_seconds[kind]
            has_tasks |= count > 0
    return Parked(candidate, arrival, ready, deadline, cost, has_tasks, has_restocked)


@subroutine
def _work_on_cargo(routing: Routing, kind: int, wanted: int) -> int:
    """Do as many of the wanted tasks as the parked truck's cargo allows, and return how many."""
    cargo, count = routing.labels.cargo, wanted
    for load in range(LOAD_KINDS):
        effect = EFFECT[kind, load]
        if effect:
            spare = cargo[load] - routing.labels.reserved[load]
            count = max(min(count, spare if effect < 0 else room_for(routing, load)), 0)
            cargo[load] = cargo[load] + effect * count
    return count


@subroutine
def room_for(routing: Routing, load: int) -> int:
    room = routing.state.stops.space[routing.window.truck, load]
    for other in range(LOAD_KINDS):
        room -= SAME_SPACE[load, other] * routing.labels.cargo[other]
    return room


@subroutine
def _try_work(routing: Routing, label: Label, parked: Parked) -> None:
    """Try every number of bikes each way, and none at all where the stop has other work."""
    labels, gains, window = routing.labels, routing.gains, routing.window
    source, (_, load), cell = labels.route[label], label, cell_of(window, parked.arrival)
    room, noise = room_for(routing, BIKES), source["bias"] + gains.noise[parked.candidate]
    if (parked.has_tasks or parked.has_restocked) and parked.ready <= parked.deadline:
        cost = parked.cost + gains.stability[parked.candidate, cell, NO_BIKES]
        _compete(routing, label, parked, Extension(0, parked.ready, cost, noise, 0, NO_KINDS))
    for way in range(2):
        most = gains.most_bikes[parked.candidate, cell, way, ALL]
        most = min(most, room if way == PICKUP else load)
        if most and routing.state.stops.layers > 1:
            _try_kinds(routing, label, parked, way, most)
        elif most:
            _try_bikes(routing, label, parked, way, most)


@inlined
def _try_bikes(routing: Routing, label: Label, parked: Parked, way: int, most: int) -> None:
    """Try every number of bikes one way, where their kind does not matter."""
    window, _, labels, gains, (_, _, driving, costs) = routing
    entry, sign = (parked.candidate, cell_of(window, parked.arrival), way), 1 - 2 * way
    offer, truck_can = gains.offer[entry][ALL], labels.truck_offer[way, ALL, CHANCE]
    cost = parked.cost + gains.stability[entry]
    bias = labels.route[label]["bias"] + gains.noise[parked.candidate]
    if not parked.has_tasks:
        cost += costs.weights.idle_cost * (1 - truck_can[1] * offer[CHANCE, 1])
    for bikes in range(1, most + 1):
        departure = parked.ready + bikes * driving.seconds_per_bike
        if departure > parked.deadline:
            break
        cost += truck_can[bikes] * offer[COST, bikes] + costs.weights.bike_cost
        bias += labels.caution[way] * (1 - truck_can[bikes] * offer[CHANCE, bikes])
        extension = Extension(sign * bikes, departure, cost, bias, 0, NO_KINDS)
        _compete(routing, label, parked, extension)


@subroutine
def _try_kinds(routing: Routing, label: Label, parked: Parked, way: int, most: int) -> None:
    """Try every number of bikes one way, each with its best mix of kinds."""
    window, _, labels, gains, (_, stops, driving, costs) = routing
    entry, sign = (parked.candidate, cell_of(window, parked.arrival), way), 1 - 2 * way
    offers, truck_can = gains.offer[entry], labels.truck_offer[way, ALL, CHANCE]
    of_kinds = 0
    for layer in range(ELECTRIC, CLASSIC + 1):
        there = min(gains.most_bikes[entry][layer], most)
        of_kinds += rank_bikes(labels, stops, label, way, offers, layer, there)
    giver_can = gains.at_hand[entry[0], entry[1], CHANCE] if way == PICKUP else truck_can
    cost = parked.cost + gains.stability[entry]
    bias = labels.route[label]["bias"] + gains.noise[parked.candidate]
    idle_cost = costs.weights.idle_cost * (not parked.has_tasks)
    first_fails, neither = 1 - truck_can[1] * offers[ALL, CHANCE, 1], 1.0
    # Running sums. `as_asked` are the bikes expected to be at hand in the kinds that are chosen.
    electric, moved, at_hand, as_asked, e_at_hand, for_kinds = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    for bikes in range(1, min(most, of_kinds) + 1):
        departure, n = parked.ready + bikes * driving.seconds_per_bike, np.uint64(bikes)
        if departure > parked.deadline:
            break
        e, c = np.uint64(electric + 1), np.uint64(bikes - electric)
        is_electric = labels.bikes[ELECTRIC, e, RANK] < labels.bikes[CLASSIC, c, RANK]
        bike = labels.bikes[np.uint64(CLASSIC - is_electric), e if is_electric else c]
        electric, as_asked = electric + is_electric, as_asked + bike[CHANCE]
        for_kinds, e_at_hand = for_kinds + bike[COST], e_at_hand + is_electric * bike[CHANCE]
        neither *= 1 - bike[CHANCE] * ((e if is_electric else c) == 1)
        chance = truck_can[n] * offers[ALL, CHANCE, n]
        moved, at_hand = moved + chance, at_hand + giver_can[n]
        cost += truck_can[n] * offers[ALL, COST, n] + costs.weights.bike_cost
        bias += labels.caution[way] * (1 - chance)
        share, shortage = share_moved(moved, at_hand), max(at_hand - as_asked, 0.0)
        e_reach, e_saved = cut_bikes(labels, ELECTRIC, electric, (1 - share) * e_at_hand)
        spared = (1 - share) * (as_asked - e_at_hand)
        c_reach, c_saved = cut_bikes(labels, CLASSIC, bikes - electric, spared)
        total = cost + for_kinds - e_saved - c_saved + share * stops.shortage_cost * shortage
        total += idle_cost * max(first_fails, neither)
        reach = e_reach, c_reach
        extension = Extension(sign * bikes, departure, total, bias, sign * electric, reach)
        _compete(routing, label, parked, extension)


@inlined
def _compete(routing: Routing, label: Label, parked: Parked, extension: Extension) -> None:
    """Give an extension the label of its time and load, if it beats the route that holds it."""
    labels, window, (bucket, load) = routing.labels, routing.window, label
    later = max(bucket_of(labels, window, extension.departure), bucket + 1)
    # Unsigned indices are not checked for counting from the end, which is much of this loop.
    rival = np.uint64(min(later, last_bucket(labels, window))), np.uint64(load + extension.change)
    rank = extension.cost + extension.bias + PULL_ONWARD * routing.gains.detour[parked.candidate]
    electric = labels.cargo[EBIKES] + extension.electric
    if routing.state.stops.layers > 1:
        rank += cost_of_holding(labels, int(rival[0]), load + extension.change, electric)
    if rank < labels.rank[rival]:
        labels.rank[rival] = rank
        route = labels.route[rival]
        route["cost"], route["bias"] = extension.cost, extension.bias
        route["visited"] = labels.route[label]["visited"] | 1 << parked.candidate
        route["parent_bucket"], route["parent_load"] = label
        route["candidate"], route["has_stopped"] = parked.candidate, True
        route["station"] = routing.gains.station[parked.candidate]
        route["arrival"], route["departure"] = parked.arrival, extension.departure
        route["change"], route["electric"] = extension.change, extension.electric
        route["reach"][ELECTRIC], route["reach"][CLASSIC] = extension.reach
        for kind in range(TASK_KINDS):
            route["tasks"][kind] = labels.tasks[kind]
        for each in range(LOAD_KINDS):
            route["cargo"][each] = labels.cargo[each]
        route["cargo"][EBIKES] = electric


@subroutine
def cost_of_staying(routing: Routing, label: Label, station: int, arrival: int) -> float:
    """The penalty for a next stop that repeats a label's last one."""
    route = routing.labels.route[label]
    if route["has_stopped"] and route["station"] == station:
        return cost_of_repeat(routing.state.costs, route["arrival"], arrival)
    return 0.0
