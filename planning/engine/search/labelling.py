"""Routes one truck through a window, by dynamic programming over time and planned load.

Labels are taken in time order. From each, the truck may end the window, wait for a bucket, or
drive to a candidate and move any number of bikes there.
"""

import numpy as np

from ..stock.chain.cargo import (
    BIKES,
    DOCKING,
    EBIKES,
    EFFECT,
    FLAT,
    LOAD_KINDS,
    TASK_KINDS,
)
from ..stock.chain.layers import ALL
from ..stock.chain.passes import on_arrival
from ..stock.chain.state import NONE
from ..stock.chain.sweeps import change_in, row_of
from ..stock.chain.transfer import (
    carry_forward,
    cut_short,
    truck_holder,
)
from ..support.arrays import Ints
from ..support.compiled import subroutine
from .driving import (
    leave_by,
    leg_cost,
)
from .extending import Routing, cost_of_staying, extend, room_for
from .gains import cell_of, way_of
from .labels import (
    NO_LABEL,
    Label,
    has_waited,
    last_bucket,
    parent_of,
    start,
    wait,
)
from .splitting import cost_of_holding
from .window import Stretch, cost_of_load, price_of_keeping, take_row


@subroutine
def best_label(routing: Routing) -> tuple[Label, float]:
    """The last label of the best way through the window, if there is one, and that way's cost."""
    labels, window = routing.labels, routing.window
    first = start(labels, routing.state.stops, window)
    if routing.state.stops.layers > 1:
        electric = labels.route[first]["cargo"][EBIKES]
        labels.rank[first] = cost_of_holding(labels, 0, first[1], electric)
    for load in range(LOAD_KINDS):
        labels.keeping[load] = price_of_keeping(routing.state, window, load)
    best, least = NO_LABEL, np.inf
    for bucket in range(last_bucket(labels, window) + 1):
        for load in range(labels.rank.shape[1]):
            label = bucket, load
            if labels.rank[label] == np.inf:
                continue
            _work_out_load(routing, label)
            cost = np.inf if has_waited(labels, label) else _cost_of_ending(routing, label)
            # Of equals the earliest wins, which leaves time for the next window.
            if cost < least - 1e-6 and _may_end(routing, label):
                best, least = label, cost
            if bucket < last_bucket(labels, window):
                wait(labels, label)
                extend(routing, label)
    return best, least


@subroutine
def write_stretch(routing: Routing, spare: Ints, label: Label) -> Stretch:
    """Turn the labels that lead to `label` into stops, linked but not yet placed."""
    window, table = routing.window, routing.state.stops.table
    first, last = window.after, window.before
    while label != NO_LABEL:
        route = routing.labels.route[label]
        if route["candidate"] != NONE:
            row = take_row(spare)
            stop = table[row]
            stop["truck"], stop["station"], stop["fixed"] = window.truck, route["station"], False
            stop["arrival"], stop["departure"] = route["arrival"], route["departure"]
            cell, way = cell_of(window, route["arrival"]), way_of(route["change"])
            stop["change"], stop["electric"] = route["change"], route["electric"]
            for kind in range(TASK_KINDS):
                stop["tasks"][kind] = route["tasks"][kind]
            stop["target"] = routing.gains.target[route["candidate"], cell, way]
            stop["previous"], stop["next"] = window.before, first
            if first == window.after:
                last = row
            else:
                table[first]["previous"] = row
            first = row
        label = parent_of(routing.labels, label)
    return Stretch(first, last)


@subroutine
def _work_out_load(routing: Routing, label: Label) -> None:
    """Work out the distribution of the load that a label's truck really has."""
    labels, stops, window = routing.labels, routing.state.stops, routing.window
    route, parent = labels.route[label], parent_of(labels, label)
    for layer in range(stops.layers):
        load, earlier = labels.real_load[label][layer], labels.real_load[parent][layer]
        if parent == NO_LABEL:
            earlier = stops.load_after[row_of(stops, layer, window.before)]
        change = change_in(layer, route["change"], route["electric"])
        if route["candidate"] == NONE or not change:
            for level in range(len(load)):
                load[level] = earlier[level]
        else:
            holder = truck_holder(change, stops.capacity[window.truck])
            cell, way = cell_of(window, route["arrival"]), way_of(change)
            offer = routing.gains.offer[route["candidate"], cell, way, layer]
            if layer != ALL:
                cut_short(offer, holder.bikes, route["reach"][layer], stops.spare_offer)
                offer = stops.spare_offer
            carry_forward(holder, offer, earlier, load)


@subroutine
def _cost_of_ending(routing: Routing, label: Label) -> float:
    stops, after, route = routing.state.stops, routing.window.after, routing.labels.route[label]
    drive = leg_cost(routing.state.driving, route["station"], stops.table[after]["station"])
    load = 0.0
    for layer in range(stops.layers):
        ahead = stops.cost_to_go_before[row_of(stops, layer, after)]
        load += cost_of_load(routing.labels.real_load[label][layer], ahead)
    for each in range(LOAD_KINDS):
        load += routing.labels.keeping[each] * route["cargo"][each]
    is_last_stop = after == 2 * routing.window.truck + 1
    station, arrival = stops.table[after]["station"], stops.table[after]["arrival"]
    repeat = 0.0 if is_last_stop else cost_of_staying(routing, label, station, arrival)
    return route["cost"] + drive + load + repeat


@subroutine
def _may_end(routing: Routing, label: Label) -> bool:
    route, window, stops = routing.labels.route[label], routing.window, routing.state.stops
    for load in range(LOAD_KINDS):
        if route["cargo"][load] < routing.labels.reserved[load]:
            return False
    latest = leave_by(routing.state.driving, stops, route["station"], window.after)
    return route["departure"] <= latest and _rest_adds_up(routing, label)


@subroutine
def _rest_adds_up(routing: Routing, label: Label) -> bool:
    """Whether the stops after the window have the bikes and the room for their work."""
    window, _, labels, _, (stations, stops, _, _) = routing
    cargo, stop = labels.cargo, window.after
    for load in range(LOAD_KINDS):
        cargo[load] = labels.route[label]["cargo"][load]
    cargo[BIKES] = label[1]
    while stop != 2 * window.truck + 1:
        record, station = stops.table[stop], stops.table[stop]["station"]
        for load in range(LOAD_KINDS):
            cargo[load] = on_arrival(stations, stops, window.truck, station, load, cargo[load])
        cargo[FLAT] = max(cargo[FLAT] - record["tasks"][DOCKING], 0)
        change = max(min(record["change"], room_for(routing, BIKES)), -cargo[BIKES])
        cargo[BIKES] = cargo[BIKES] + change
        electric = cargo[EBIKES] + record["electric"]
        cargo[EBIKES] = min(max(electric, 0), cargo[BIKES])
        fits = change == record["change"] and (stops.layers == 1 or electric == cargo[EBIKES])
        for kind in range(TASK_KINDS):
            for load in range(LOAD_KINDS):
                if EFFECT[kind, load] > 0:
                    count = min(record["tasks"][kind], room_for(routing, load))
                    cargo[load] = cargo[load] + count
                    fits &= count == record["tasks"][kind]
        if not (fits or record["fixed"]):
            return False
        stop = record["next"]
    return True
