"""Decides which stops tell their crews how many bikes of each kind to move.

An order makes the crew count, and fails where the station has other bikes than expected. So it is
given only where bikes taken as they come would cost more.
"""

from dataclasses import replace

import numpy as np

from ..model.plan import Plan, Stop
from ..stock.chain.chains import Chains
from ..stock.chain.layers import ALL, CLASSIC, ELECTRIC
from ..stock.chain.passes import cost_to_go_after, load_met, pass_all_back, stock_met
from ..stock.chain.state import Stations, Stops
from ..stock.chain.sweeps import row_of
from ..stock.chain.transfer import (
    offer_chances,
    offer_costs,
    station_holder,
    transfer_cost,
    truck_holder,
)
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel, subroutine


def with_kinds_named(chains: Chains, plan: Plan) -> Plan:
    """The plan with orders by kind at the stops that need them. It must be laid over the chains."""
    rows, table = chains.laid_rows(), chains.stops.table
    pass_all_back(chains.stations, chains.stops, rows, 0.0)
    rows = rows[(table["fixed"][rows] == 0) & (table["change"][rows] != 0)]
    worth = np.zeros(len(table))
    _fill_worth(chains.stations, chains.stops, rows, _room(chains), worth)
    pays = iter(worth[chains.sentinels :] > chains.problem.parameters.naming_cost)

    def named(stop: Stop) -> Stop:
        return replace(stop, electric=stop.expected_electric, expected_electric=0)

    return Plan(tuple(tuple(named(s) if next(pays) else s for s in route) for route in plan.routes))


def compile_naming(chains: Chains) -> None:
    """Call the kernel that only two kinds need, for no stop."""
    _fill_worth(chains.stations, chains.stops, np.zeros(0, np.int64), _room(chains), np.zeros(0))


def _room(chains: Chains) -> Floats:
    """Room for offers, by [layer, station or truck]."""
    return np.zeros((3, 2, *chains.stops.truck_offer.shape[1:]), dtype=np.float32)


@kernel
def _fill_worth(
    stations: Stations, stops: Stops, rows: Ints, offers: Floats, worth: Floats
) -> None:
    for stop in rows:
        worth[stop] = _worth_of_naming(stations, stops, stop, offers)


@subroutine
def _worth_of_naming(stations: Stations, stops: Stops, stop: int, offers: Floats) -> float:
    """The failures that a stop's planned kinds save, against bikes that are drawn by chance."""
    record = stops.table[stop]
    change, capacity = record["change"], stops.capacity[record["truck"]]
    bikes, electric, in_all = abs(change), 0.0, 1e-9
    for layer in range(ELECTRIC, CLASSIC + 1):
        cost_to_go = cost_to_go_after(stations, stops, layer, stop)
        stock, load = stock_met(stations, stops, layer, stop), load_met(stops, layer, stop)
        station = station_holder(change, 0 if change > 0 else len(stock) - 1)
        offer_chances(station, stock, offers[layer, 0])
        offer_costs(station, stock, cost_to_go, offers[layer, 0])
        truck, ahead = truck_holder(change, capacity), row_of(stops, layer, record["next"])
        offer_chances(truck, load, offers[layer, 1])
        offer_costs(truck, load, stops.cost_to_go_before[ahead], offers[layer, 1])
        for level, chance in enumerate(stock if change > 0 else load):
            in_all += level * chance
        electric = in_all if layer == ELECTRIC else electric

    # The number of e-bikes that come is binomial. Each bike drawn passes its chances on.
    share, chances = electric / in_all, offers[ALL, 0, 0]
    chances[0] = 1
    for drawn in range(1, bikes + 1):
        chances[drawn] = chances[drawn - 1] * share
        for count in range(drawn - 1, 0, -1):
            chances[count] += share * (chances[count - 1] - chances[count])
        chances[0] *= 1 - share
    worth = -_cost_of_mix(offers, bikes, abs(record["electric"]))
    for count in range(bikes + 1):
        worth += chances[count] * _cost_of_mix(offers, bikes, count)
    return worth * record["share"]


@subroutine
def _cost_of_mix(offers: Floats, bikes: int, electric: int) -> float:
    total = 0.0
    for layer in range(ELECTRIC, CLASSIC + 1):
        station, truck = offers[layer, 0], offers[layer, 1]
        count = electric if layer == ELECTRIC else bikes - electric
        total += transfer_cost(station, truck, count) + transfer_cost(truck, station, count)
    return total
