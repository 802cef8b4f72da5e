"""The chain's sweeps: forward for stock and loads, and backward for the failures to come."""

from ...support.arrays import Floats, Ints
from ...support.compiled import inlined, kernel, subroutine
from .cargo import BIKES, EFFECT, IS_SUPPLY, KINDS, LOAD_KINDS
from .state import NONE, Stations, Stops
from .transfer import (
    Holder,
    best_limit,
    carry_back,
    carry_forward,
    offer_chances,
    offer_costs,
    room,
    station_holder,
    truck_holder,
)
from .transitions import STEP_SECONDS, STEPS_A_SLOT, step_back, step_forward


@subroutine
def step_of(seconds: int) -> int:
    return (seconds + STEP_SECONDS // 2) // STEP_SECONDS


@inlined
def _row(stations: Stations, table: Floats, station: int, step: int) -> Floats:
    levels = stations.docks[station] + 1
    first = stations.start[station] + step * levels
    return table[first : first + levels]


@subroutine
def _station_holder(stops: Stops, stop: int) -> Holder:
    return station_holder(stops.table[stop]["change"], stops.table[stop]["target"])


@inlined
def stock_at(stations: Stations, stops: Stops, station: int, step: int) -> Floats:
    _sweep_forward(stations, stops, station, step)
    return _row(stations, stations.stock, station, step)


@inlined
def cost_to_go_at(stations: Stations, stops: Stops, station: int, step: int) -> Floats:
    _sweep_back(stations, stops, station, step)
    return _row(stations, stations.cost_to_go, station, step)


@subroutine
def _sweep_forward(stations: Stations, stops: Stops, station: int, step: int) -> None:
    for earlier in range(stations.stock_until[station], step):
        before = _row(stations, stations.stock, station, earlier)
        stop = stations.visitor[station, earlier]
        if stop != NONE:
            served = stations.scratch[: len(before)]
            carry_forward(_station_holder(stops, stop), stops.truck_offer[stop], before, served)
            before = served
        after = _row(stations, stations.stock, station, earlier + 1)
        failures = step_forward(stations.transitions, station, earlier, before, after)
        stations.failures[station, earlier + 1] = stations.failures[station, earlier] + failures
        stations.stock_until[station] = earlier + 1


@subroutine
def _sweep_back(stations: Stations, stops: Stops, station: int, step: int) -> None:
    for later in range(stations.cost_to_go_from[station], step, -1):
        after = _row(stations, stations.cost_to_go, station, later)
        stop = stations.visitor[station, later]
        if stop != NONE:
            unserved = stations.scratch[: len(after)]
            carry_back(_station_holder(stops, stop), stops.truck_offer[stop], after, unserved)
            after = unserved
        before = _row(stations, stations.cost_to_go, station, later - 1)
        step_back(stations.transitions, station, later - 1, after, before)
        stations.cost_to_go_from[station] = later - 1


@subroutine
def _outdate(stations: Stations, station: int, step: int) -> None:
    stations.stock_until[station] = min(stations.stock_until[station], step)
    stations.cost_to_go_from[station] = max(stations.cost_to_go_from[station], step)


@subroutine
def enter(stations: Stations, stops: Stops, stop: int) -> None:
    """Show a stop to its station's chain, in the first free step from its arrival on."""
    record = stops.table[stop]
    station, last = record["station"], stations.visitor.shape[1] - 1
    step = min(step_of(record["arrival"]), last)
    while step < last and stations.visitor[station, step] != NONE:
        step += 1
    record["step"] = step
    stations.visitor[station, step] = stop
    _outdate(stations, station, step)


@subroutine
def withdraw(stations: Stations, stops: Stops, stop: int) -> None:
    record = stops.table[stop]
    stations.visitor[record["station"], record["step"]] = NONE
    _outdate(stations, record["station"], record["step"])
    record["step"] = NONE


@subroutine
def pass_forward(stations: Stations, stops: Stops, stop: int) -> None:
    """Bring the truck's load through a stop, whose earlier stops are up to date."""
    record = stops.table[stop]
    capacity, previous = stops.capacity[record["truck"]], record["previous"]
    holder = truck_holder(record["change"], capacity)
    load = stops.load_after[previous, : capacity + 1]
    stock = stock_at(stations, stops, record["station"], record["step"])
    offer_chances(holder, load, stops.truck_offer[stop])
    offer_chances(_station_holder(stops, stop), stock, stops.station_offer[stop])
    carry_forward(holder, stops.station_offer[stop], load, stops.load_after[stop])
    _outdate(stations, record["station"], record["step"])

    before, cargo = stops.table[previous]["cargo"], record["cargo"]
    for each in range(LOAD_KINDS):
        count = on_arrival(stations, stops, record["truck"], record["station"], each, before[each])
        for kind in range(KINDS):
            count += EFFECT[kind, each] * record["tasks"][kind]
        cargo[each] = max(count, 0)
    cargo[BIKES] = min(max(before[BIKES] + record["change"], 0), capacity)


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
    capacity = stops.capacity[record["truck"]]
    holder = truck_holder(record["change"], capacity)
    load = stops.load_after[record["previous"], : capacity + 1]
    ahead = stops.cost_to_go_before[record["next"], : capacity + 1]
    offer_costs(holder, load, ahead, stops.truck_offer[stop])

    stock = stock_at(stations, stops, record["station"], record["step"])
    cost_to_go = cost_to_go_at(stations, stops, record["station"], record["step"])
    if record["change"] and not record["fixed"] and stations.has_riders[record["station"]]:
        best = best_limit(_station_holder(stops, stop), stops.truck_offer[stop], stock, cost_to_go)
        record["target"] += round(stride * (best - record["target"]))
        offer_chances(_station_holder(stops, stop), stock, stops.station_offer[stop])
    offer_costs(_station_holder(stops, stop), stock, cost_to_go, stops.station_offer[stop])
    carry_back(holder, stops.station_offer[stop], ahead, stops.cost_to_go_before[stop])
    if record["fixed"]:
        for level in range(capacity + 1):
            shortfall = holder.bikes - room(holder, level)
            stops.cost_to_go_before[stop, level] += stops.shortfall_cost * shortfall
    _outdate(stations, record["station"], record["step"])


@subroutine
def price_station(stations: Stations, stops: Stops, stop: int) -> None:
    """Bring the costs in a stop's station offer up to date, and change nothing else."""
    station, step = stops.table[stop]["station"], stops.table[stop]["step"]
    stock = stock_at(stations, stops, station, step)
    cost_to_go = cost_to_go_at(stations, stops, station, step)
    offer_costs(_station_holder(stops, stop), stock, cost_to_go, stops.station_offer[stop])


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
def total_failures(stations: Stations, stops: Stops) -> float:
    last, total = stations.visitor.shape[1] - 1, 0.0
    for station in range(len(stations.docks)):
        _sweep_forward(stations, stops, station, last)
        total += stations.failures[station, last]
    return total


@kernel
def total_final_cost(stations: Stations, stops: Stops) -> float:
    """What the stations' last stock is expected to cost after the day's end."""
    last, total = stations.visitor.shape[1] - 1, 0.0
    for station in range(len(stations.docks)):
        stock, stop = stock_at(stations, stops, station, last), stations.visitor[station, last]
        if stop != NONE:
            served = stations.scratch[: len(stock)]
            carry_forward(_station_holder(stops, stop), stops.truck_offer[stop], stock, served)
            stock = served
        for level, cost in enumerate(_row(stations, stations.cost_to_go, station, last)):
            total += stock[level] * cost
    return total


@kernel
def fill_outages(stations: Stations, stops: Stops, first_step: int, outages: Floats) -> None:
    """Fill [empty or full, station, half hour] with the share of the time spent so."""
    for station in range(len(stations.docks)):
        for step in range(first_step, stations.visitor.shape[1] - 1):
            stock = stock_at(stations, stops, station, step)
            outages[0, station, step // STEPS_A_SLOT] += stock[0] / STEPS_A_SLOT
            outages[1, station, step // STEPS_A_SLOT] += stock[-1] / STEPS_A_SLOT


@kernel
def fill_bike_values(stations: Stations, stops: Stops, first_step: int, values: Floats) -> None:
    """Fill [station, half hour] with the failures that one more bike would save from then on."""
    last = stations.visitor.shape[1] - 1
    for station in range(len(stations.docks)):
        for slot in range(first_step // STEPS_A_SLOT, values.shape[1]):
            step = min(max(slot * STEPS_A_SLOT + STEPS_A_SLOT // 2, first_step), last)
            stock = stock_at(stations, stops, station, step)
            cost_to_go = cost_to_go_at(stations, stops, station, step)
            values[station, slot] = -stock[-1]  # at a full station, its rider fails
            for level in range(len(stock) - 1):
                values[station, slot] += stock[level] * (cost_to_go[level] - cost_to_go[level + 1])
