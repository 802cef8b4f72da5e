"""The sweeps of a station's chain: forward for its stock, and backward for the failures to come.

A chain is a station in one of the layers. Each is swept only as far as someone asks.
"""

from ...support.arrays import Floats
from ...support.compiled import inlined, kernel, subroutine
from .cargo import DOCKING
from .layers import ALL, CLASSIC, ELECTRIC
from .state import NONE, Stations, Stops
from .transfer import Holder, carry_back, carry_forward, cut_short, station_holder
from .transitions import STEP_SECONDS, STEPS_A_SLOT, step_back, step_forward


@subroutine
def step_of(seconds: int) -> int:
    return (seconds + STEP_SECONDS // 2) // STEP_SECONDS


@subroutine
def chain_of(stations: Stations, layer: int, station: int) -> int:
    return layer * len(stations.visitor) + station


@subroutine
def row_of(stops: Stops, layer: int, stop: int) -> int:
    """The row of a stop's offers and loads in a layer."""
    return layer * len(stops.table) + stop


@subroutine
def change_in(layer: int, change: int, electric: int) -> int:
    """A layer's part of a change of load, of which `electric` are e-bikes."""
    return change if layer == ALL else electric if layer == ELECTRIC else change - electric


@subroutine
def docked_in(stops: Stops, layer: int, stop: int) -> int:
    """The flat bikes that a stop docks to charge. They count as stock, since they soon will be."""
    return 0 if layer == CLASSIC else stops.table[stop]["tasks"][DOCKING]


@subroutine
def station_side(stations: Stations, stops: Stops, layer: int, stop: int) -> Holder:
    """A stop's station as a holder. Its target counts all bikes, and flat ones stay."""
    record = stops.table[stop]
    change, limit = change_in(layer, record["change"], record["electric"]), record["target"]
    if layer != ALL:
        limit = 0 if change > 0 else stations.docks[record["station"]]
    return station_holder(
        change, max(limit, docked_in(stops, layer, stop)) if change > 0 else limit
    )


@inlined
def offer_in(stops: Stops, offers: Floats, layer: int, stop: int) -> Floats:
    """One side's offer as the other meets it. That of a kind lasts until the next is asked for."""
    offer, record = offers[row_of(stops, layer, stop)], stops.table[stop]
    if layer != ALL:
        bikes = abs(change_in(layer, record["change"], record["electric"]))
        cut_short(offer, bikes, record["reach"][layer], stops.spare_offer)
        offer = stops.spare_offer
    return offer


@inlined
def _row(stations: Stations, table: Floats, chain: int, step: int) -> Floats:
    levels = stations.docks[chain] + 1
    first = stations.start[chain] + step * levels
    return table[first : first + levels]


@inlined
def stock_at(stations: Stations, stops: Stops, chain: int, step: int) -> Floats:
    _sweep_forward(stations, stops, chain, step)
    return _row(stations, stations.stock, chain, step)


@inlined
def cost_to_go_at(stations: Stations, stops: Stops, chain: int, step: int) -> Floats:
    _sweep_back(stations, stops, chain, step)
    return _row(stations, stations.cost_to_go, chain, step)


@inlined
def after_docking(stations: Stations, stock: Floats, flat: int) -> Floats:
    """A distribution of stock with so many more bikes. It lasts until the next sweep forward."""
    shifted = stations.scratch[1, : len(stock)]
    _shift(shifted, stock, flat)
    return shifted


@subroutine
def _shift(shifted: Floats, stock: Floats, bikes: int) -> None:
    docks = len(stock) - 1
    for level in range(docks + 1):
        shifted[level] = stock[level - bikes] if level >= bikes else 0
    for level in range(max(docks + 1 - bikes, 0), docks + 1):
        shifted[docks] += stock[level]


@subroutine
def cost_of_docking(
    stops: Stops, layer: int, stock: Floats, cost_to_go: Floats, flat: int
) -> float:
    """The failures that docking flat bikes adds, with the cost of those that find no dock."""
    total = _cost_of_blocked(stops, layer, stock, flat)
    for level in range(len(stock) if flat else 0):
        total += stock[level] * (cost_to_go[min(level + flat, len(stock) - 1)] - cost_to_go[level])
    return total


@subroutine
def _cost_of_blocked(stops: Stops, layer: int, stock: Floats, flat: int) -> float:
    total, docks = 0.0, len(stock) - 1
    for free in range(min(flat, docks + 1) if layer == ALL else 0):
        total += stock[docks - free] * (flat - free)
    return total * stops.blocked_cost


@subroutine
def _serve(stations: Stations, stops: Stops, layer: int, stop: int, before: Floats) -> float:
    """Put the stock after a stop into the first scratch row, and return what the stop costs."""
    flat, served = docked_in(stops, layer, stop), stations.scratch[0, : len(before)]
    met, holder = after_docking(stations, before, flat), station_side(stations, stops, layer, stop)
    carry_forward(holder, offer_in(stops, stops.truck_offer, layer, stop), met, served)
    return _cost_of_blocked(stops, layer, before, flat)


@subroutine
def _unserve(stations: Stations, stops: Stops, layer: int, stop: int, after: Floats) -> None:
    """Put the failures to come before a stop into the first scratch row."""
    flat, before = docked_in(stops, layer, stop), stations.scratch[0, : len(after)]
    holder, docks = station_side(stations, stops, layer, stop), len(after) - 1
    carry_back(holder, offer_in(stops, stops.truck_offer, layer, stop), after, before)
    for level in range(docks + 1 if flat else 0):
        blocked = max(level + flat - docks, 0) if layer == ALL else 0
        before[level] = before[min(level + flat, docks)] + stops.blocked_cost * blocked


@subroutine
def _sweep_forward(stations: Stations, stops: Stops, chain: int, step: int) -> None:
    if stations.stock_until[chain] >= step:
        return
    layer, station = divmod(chain, len(stations.visitor))
    for earlier in range(stations.stock_until[chain], step):
        before, failures = _row(stations, stations.stock, chain, earlier), 0.0
        stop = stations.visitor[station, earlier]
        if stop != NONE:
            failures = _serve(stations, stops, layer, stop, before)
            before = stations.scratch[0, : len(before)]
        after = _row(stations, stations.stock, chain, earlier + 1)
        failures += step_forward(stations.transitions, chain, earlier, before, after)
        stations.failures[chain, earlier + 1] = stations.failures[chain, earlier] + failures
    stations.stock_until[chain] = step


@subroutine
def _sweep_back(stations: Stations, stops: Stops, chain: int, step: int) -> None:
    if stations.cost_to_go_from[chain] <= step:
        return
    layer, station = divmod(chain, len(stations.visitor))
    for later in range(stations.cost_to_go_from[chain], step, -1):
        after = _row(stations, stations.cost_to_go, chain, later)
        stop = stations.visitor[station, later]
        if stop != NONE:
            _unserve(stations, stops, layer, stop, after)
            after = stations.scratch[0, : len(after)]
        before = _row(stations, stations.cost_to_go, chain, later - 1)
        step_back(stations.transitions, chain, later - 1, after, before)
    stations.cost_to_go_from[chain] = step


@subroutine
def outdate(stations: Stations, stops: Stops, stop: int) -> None:
    """Mark what a stop bears on as out of date, in the layers whose bikes it moves."""
    record = stops.table[stop]
    for layer in range(stops.layers):
        moves = change_in(layer, record["change"], record["electric"])
        if layer == ALL or moves or docked_in(stops, layer, stop):
            chain = chain_of(stations, layer, record["station"])
            stations.stock_until[chain] = min(stations.stock_until[chain], record["step"])
            stations.cost_to_go_from[chain] = max(stations.cost_to_go_from[chain], record["step"])


@kernel
def total_failures(stations: Stations, stops: Stops) -> float:
    last, total = stations.visitor.shape[1] - 1, 0.0
    for chain in range(len(stations.docks)):
        _sweep_forward(stations, stops, chain, last)
        total += stations.failures[chain, last]
    return total


@kernel
def total_final_cost(stations: Stations, stops: Stops) -> float:
    """What the stations' last stock is expected to cost after the day's end."""
    last, total = stations.visitor.shape[1] - 1, 0.0
    for chain in range(len(stations.docks)):
        layer, station = divmod(chain, len(stations.visitor))
        stock, stop = stock_at(stations, stops, chain, last), stations.visitor[station, last]
        if stop != NONE:
            total += _serve(stations, stops, layer, stop, stock)
            stock = stations.scratch[0, : len(stock)]
        for level, cost in enumerate(_row(stations, stations.cost_to_go, chain, last)):
            total += stock[level] * cost
    return total


@kernel
def fill_outages(
    stations: Stations, stops: Stops, layer: int, first_step: int, outages: Floats
) -> None:
    """Fill [empty or full, station, half hour] with the share of the time spent so."""
    for station in range(len(stations.visitor)):
        for step in range(first_step, stations.visitor.shape[1] - 1):
            stock = stock_at(stations, stops, chain_of(stations, layer, station), step)
            outages[0, station, step // STEPS_A_SLOT] += stock[0] / STEPS_A_SLOT
            outages[1, station, step // STEPS_A_SLOT] += stock[-1] / STEPS_A_SLOT


@kernel
def fill_bike_values(stations: Stations, stops: Stops, first_step: int, values: Floats) -> None:
    """Fill [chain, half hour] with the failures that one more bike would save from then on."""
    last = stations.visitor.shape[1] - 1
    for chain in range(len(stations.docks)):
        has_docks = chain < len(stations.visitor)
        for slot in range(first_step // STEPS_A_SLOT, values.shape[1]):
            step = min(max(slot * STEPS_A_SLOT + STEPS_A_SLOT // 2, first_step), last)
            stock = stock_at(stations, stops, chain, step)
            cost_to_go = cost_to_go_at(stations, stops, chain, step)
            values[chain, slot] = -stock[-1] * has_docks  # at a full station, its rider fails
            for level in range(len(stock) - 1):
                values[chain, slot] += stock[level] * (cost_to_go[level] - cost_to_go[level + 1])
