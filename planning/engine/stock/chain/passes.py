"""The passes along a route: forward for the truck's load, and backward for the failures to come.

The layers meet at a stop. Its target, the docks and the truck's room bear on all bikes alike, so
only the first layer knows them. The `share` of the bikes at hand that they let through then ends
each kind's handover early.
"""

from ...support.arrays import Floats, Ints
from ...support.compiled import inlined, kernel, subroutine
from .cargo import BIKES, EBIKES, EFFECT, IS_SUPPLY, LOAD_KINDS, TASK_KINDS
from .layers import ALL, ELECTRIC
from .state import NONE, Stations, Stops
from .sweeps import (
    after_docking,
    chain_of,
    change_in,
    cost_of_docking,
    cost_to_go_at,
    docked_in,
    offer_in,
    outdate,
    row_of,
    station_side,
    step_of,
    stock_at,
)
from .transfer import (
    CHANCE,
    Holder,
    best_limit,
    carry_back,
    carry_forward,
    cut_short,
    expected_bikes,
    offer_chances,
    offer_costs,
    reach_of,
    room,
    transfer_cost,
    truck_holder,
)


@subroutine
def enter(stations: Stations, stops: Stops, stop: int) -> None:
    """Show a stop to its station's chains, in the first free step from its arrival on."""
    record = stops.table[stop]
    station, last = record["station"], stations.visitor.shape[1] - 1
    step = min(step_of(record["arrival"]), last)
    while step < last and stations.visitor[station, step] != NONE:
        step += 1
    record["step"] = step
    stations.visitor[station, step] = stop
    outdate(stations, stops, stop)


@subroutine
def withdraw(stations: Stations, stops: Stops, stop: int) -> None:
    record = stops.table[stop]
    stations.visitor[record["station"], record["step"]] = NONE
    outdate(stations, stops, stop)
    record["step"] = NONE


@subroutine
def _truck_side(stops: Stops, layer: int, stop: int) -> Holder:
    record = stops.table[stop]
    change = change_in(layer, record["change"], record["electric"])
    return truck_holder(change, stops.capacity[record["truck"]])


@inlined
def stock_met(stations: Stations, stops: Stops, layer: int, stop: int) -> Floats:
    """The station's stock as the crew begins to move bikes."""
    chain = chain_of(stations, layer, stops.table[stop]["station"])
    stock = stock_at(stations, stops, chain, stops.table[stop]["step"])
    return after_docking(stations, stock, docked_in(stops, layer, stop))


@inlined
def load_met(stops: Stops, layer: int, stop: int) -> Floats:
    record = stops.table[stop]
    row = row_of(stops, layer, record["previous"])
    return stops.load_after[row, : stops.capacity[record["truck"]] + 1]


@inlined
def cost_to_go_after(stations: Stations, stops: Stops, layer: int, stop: int) -> Floats:
    chain = chain_of(stations, layer, stops.table[stop]["station"])
    return cost_to_go_at(stations, stops, chain, stops.table[stop]["step"])


@subroutine
def pass_forward(stations: Stations, stops: Stops, stop: int) -> None:
    """Bring the truck's load through a stop, whose earlier stops are up to date."""
    record = stops.table[stop]
    for layer in range(stops.layers):
        row, holder = row_of(stops, layer, stop), _truck_side(stops, layer, stop)
        load, station = load_met(stops, layer, stop), station_side(stations, stops, layer, stop)
        offer_chances(holder, load, stops.truck_offer[row])
        if layer == ALL or holder.bikes:
            stock = stock_met(stations, stops, layer, stop)
            offer_chances(station, stock, stops.station_offer[row])
            if layer != ALL:
                _note_reach(stops, layer, stop)
            elif stops.layers > 1:
                _note_share(stations, stops, stop, stock)
        offer = offer_in(stops, stops.station_offer, layer, stop)
        carry_forward(holder, offer, load, stops.load_after[row])
    outdate(stations, stops, stop)

    before, cargo = stops.table[record["previous"]]["cargo"], record["cargo"]
    for each in range(LOAD_KINDS):
        count = on_arrival(stations, stops, record["truck"], record["station"], each, before[each])
        for kind in range(TASK_KINDS):
            count += EFFECT[kind, each] * record["tasks"][kind]
        cargo[each] = max(count, 0)
    cargo[BIKES] = min(max(before[BIKES] + record["change"], 0), stops.capacity[record["truck"]])
    cargo[EBIKES] = min(max(before[EBIKES] + record["electric"], 0), cargo[BIKES])


@subroutine
def _note_share(stations: Stations, stops: Stops, stop: int, stock: Floats) -> None:
    """Work out how many bikes the giving side has at hand, and the share that will be moved."""
    record, truck_can = stops.table[stop], stops.truck_offer[stop, CHANCE]
    bikes, at_hand, moved = abs(record["change"]), 0.0, 0.0
    for bike in range(1, bikes + 1):
        moved += truck_can[bike] * stops.station_offer[stop, CHANCE, bike]
    if record["change"] > 0:
        for level in range(len(stock)):
            at_hand += stock[level] * min(max(level - docked_in(stops, ALL, stop), 0), bikes)
    else:
        at_hand = expected_bikes(stops.truck_offer[stop], bikes)
    record["at_hand"], record["share"] = at_hand, share_moved(moved, at_hand)


@subroutine
def _note_reach(stops: Stops, layer: int, stop: int) -> None:
    record, bikes = stops.table[stop], _truck_side(stops, layer, stop).bikes
    record["reach"][layer] = reach_of(_giver_offer(stops, layer, stop), bikes, record["share"])


@subroutine
def share_moved(moved: float, at_hand: float) -> float:
    return min(moved / max(at_hand, 1e-6), 1.0)


@subroutine
def on_arrival(
    stations: Stations, stops: Stops, truck: int, station: int, load: int, count: int
) -> int:
    """A truck's count of a load, once it has been restocked if the station does that."""
    return stops.space[truck, load] * IS_SUPPLY[load] if stations.restocks[station, load] else count


@subroutine
def pass_back(stations: Stations, stops: Stops, stop: int, stride: float) -> None:
    """Bring the failures to come back through a stop, and move its target towards the best.

    `stride` is the share of the way there that the target goes.
    """
    record = stops.table[stop]
    for layer in range(stops.layers):
        holder, load = _truck_side(stops, layer, stop), load_met(stops, layer, stop)
        ahead, offer = _ahead(stops, layer, stop), stops.truck_offer[row_of(stops, layer, stop)]
        offer_costs(holder, load, ahead, offer)
        if layer != ALL and holder.bikes:
            _price_layer(stations, stops, layer, stop)

    cost_to_go = cost_to_go_after(stations, stops, ALL, stop)
    stock, holder = stock_met(stations, stops, ALL, stop), station_side(stations, stops, ALL, stop)
    if record["change"] and not record["fixed"] and stations.has_riders[record["station"]]:
        for_kinds = stops.spare_costs[: holder.bikes + 1 if stops.layers > 1 else 0]
        _fill_costs_of_kinds(stops, stop, for_kinds)
        best = best_limit(holder, stops.truck_offer[stop], stock, cost_to_go, for_kinds)
        record["target"] += round(stride * (best - record["target"]))
        holder = station_side(stations, stops, ALL, stop)
        offer_chances(holder, stock, stops.station_offer[stop])
        if stops.layers > 1:
            _note_share(stations, stops, stop, stock)
    offer_costs(holder, stock, cost_to_go, stops.station_offer[stop])
    for layer in range(stops.layers):
        if layer != ALL:
            _note_reach(stops, layer, stop)
        _carry_load_back(stops, layer, stop)
    outdate(stations, stops, stop)


@subroutine
def _fill_costs_of_kinds(stops: Stops, stop: int, costs: Floats) -> None:
    """Fill in what a stop costs in the kinds' layers, by how many bikes it is expected to move."""
    shortage, at_hand = cost_of_shortage(stops, stop), max(stops.table[stop]["at_hand"], 1e-6)
    for moved in range(len(costs)):
        share = min(moved / at_hand, 1.0)
        costs[moved] = share * shortage
        for layer in range(ELECTRIC, stops.layers):
            row, bikes = row_of(stops, layer, stop), _truck_side(stops, layer, stop).bikes
            reach = reach_of(_giver_offer(stops, layer, stop), bikes, share)
            cut_short(stops.truck_offer[row], bikes, reach, stops.spare_offer)
            costs[moved] += transfer_cost(stops.station_offer[row], stops.spare_offer, bikes)
            costs[moved] += transfer_cost(stops.spare_offer, stops.station_offer[row], bikes)
        # No more than those at hand can be moved, so the last stretch is drawn on beyond them.
        if moved > at_hand > moved - 1:
            rise = (costs[moved] - costs[moved - 1]) / (at_hand - (moved - 1))
            costs[moved] = costs[moved - 1] + rise


@inlined
def _ahead(stops: Stops, layer: int, stop: int) -> Floats:
    record = stops.table[stop]
    row = row_of(stops, layer, record["next"])
    return stops.cost_to_go_before[row, : stops.capacity[record["truck"]] + 1]


@subroutine
def _carry_load_back(stops: Stops, layer: int, stop: int) -> None:
    record, row, ahead = stops.table[stop], row_of(stops, layer, stop), _ahead(stops, layer, stop)
    holder, before = _truck_side(stops, layer, stop), stops.cost_to_go_before[row]
    carry_back(holder, offer_in(stops, stops.station_offer, layer, stop), ahead, before)
    if record["fixed"] and (layer == ALL or record["names_kinds"]):
        for level in range(len(ahead)):
            before[level] += stops.shortfall_cost * (holder.bikes - room(holder, level))


@subroutine
def _price_layer(stations: Stations, stops: Stops, layer: int, stop: int) -> float:
    """Update a station's offer in a layer, and return the failures that the move adds there."""
    row, holder = row_of(stops, layer, stop), station_side(stations, stops, layer, stop)
    cost_to_go = cost_to_go_after(stations, stops, layer, stop)
    stock = stock_met(stations, stops, layer, stop)
    offer_costs(holder, stock, cost_to_go, stops.station_offer[row])
    truck_offer = offer_in(stops, stops.truck_offer, layer, stop)
    return transfer_cost(stops.station_offer[row], truck_offer, holder.bikes)


@subroutine
def cost_at_station(stations: Stations, stops: Stops, stop: int) -> float:
    """The failures that a stop adds at its station, in all layers; negative where it helps."""
    record, total = stops.table[stop], 0.0
    for layer in range(stops.layers):
        if change_in(layer, record["change"], record["electric"]):
            total += _price_layer(stations, stops, layer, stop)
        if docked_in(stops, layer, stop):
            total += _price_docking(stations, stops, layer, stop)
    return total


@subroutine
def _price_docking(stations: Stations, stops: Stops, layer: int, stop: int) -> float:
    chain, step = chain_of(stations, layer, stops.table[stop]["station"]), stops.table[stop]["step"]
    cost_to_go = cost_to_go_at(stations, stops, chain, step)
    stock = stock_at(stations, stops, chain, step)
    return cost_of_docking(stops, layer, stock, cost_to_go, docked_in(stops, layer, stop))


@inlined
def _giver_offer(stops: Stops, layer: int, stop: int) -> Floats:
    offers = stops.station_offer if stops.table[stop]["change"] > 0 else stops.truck_offer
    return offers[row_of(stops, layer, stop)]


@subroutine
def cost_of_shortage(stops: Stops, stop: int) -> float:
    """The cost of the bikes that are at hand, but not of the kinds that a stop asks for."""
    short = stops.table[stop]["at_hand"] if stops.layers > 1 else 0.0
    for layer in range(ELECTRIC, stops.layers):
        bikes = _truck_side(stops, layer, stop).bikes
        short -= expected_bikes(_giver_offer(stops, layer, stop), bikes)
    return stops.shortage_cost * max(short, 0.0)


@subroutine
def chance_of_moving(stops: Stops, stop: int) -> float:
    """The chance that a stop moves any bike."""
    neither = 1.0 if stops.layers > 1 else 0.0
    for layer in range(ELECTRIC, stops.layers):
        if _truck_side(stops, layer, stop).bikes:
            neither *= 1 - _giver_offer(stops, layer, stop)[CHANCE, 1]
    return min(
        stops.station_offer[stop, CHANCE, 1] * stops.truck_offer[stop, CHANCE, 1], 1 - neither
    )


@kernel
def enter_all(stations: Stations, stops: Stops, in_order: Ints) -> None:
    for stop in in_order:
        enter(stations, stops, stop)


@kernel
def pass_all_forward(stations: Stations, stops: Stops, in_order: Ints) -> None:
    for stop in in_order:
        pass_forward(stations, stops, stop)


@kernel
def pass_all_back(stations: Stations, stops: Stops, in_order: Ints, stride: float) -> None:
    for position in range(len(in_order) - 1, -1, -1):
        pass_back(stations, stops, in_order[position], stride)


@kernel
def fill_risks(stops: Stops, rows: Ints, risks: Floats) -> None:
    """Fill [row, 2] with each stop's chance of moving no bike, and its cost of shortage."""
    for n, stop in enumerate(rows):
        risks[n, 0] = 1 - chance_of_moving(stops, stop)
        risks[n, 1] = stops.table[stop]["share"] * cost_of_shortage(stops, stop)
