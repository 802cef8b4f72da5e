"""Chooses the kinds of the bikes that a label's stop moves, one bike after another.

Labels are told apart by their load of all bikes only. So that one which has paid for an e-bike is
not lost to one which took a classic bike for nothing, each window draws a price for e-bikes on
board. It only chooses between labels, and fades as the window closes.
"""

import numpy as np

from ..stock.chain.cargo import EBIKES
from ..stock.chain.layers import CLASSIC, ELECTRIC
from ..stock.chain.state import Stops
from ..stock.chain.sweeps import change_in, row_of
from ..stock.chain.transfer import CHANCE, COST, LEAST_SPARED, NEGLIGIBLE
from ..support.arrays import Floats
from ..support.compiled import inlined, subroutine
from .labels import Label, Labels, last_bucket
from .shortlist import DROPOFF, PICKUP
from .window import Window

RANK = 2  # beside a bike's CHANCE and COST: the lower, the sooner it is moved
FADING_SECONDS = 600
# A price alone would fill a truck with one kind, so in half of the windows each further bike of a
# kind is worth less. This is the most by how much, as a share of the worth of one of each.
VARIETY = 0.1
UNPRICED_SHARE = 0.2  # of windows, in which only the stops after them give e-bikes a price


@subroutine
def draw_prices(labels: Labels, stops: Stops, window: Window, bike_worth: Floats) -> None:
    """Fill in what each load of each kind costs after the window, and draw the e-bikes' price."""
    price, for_variety = 0.0, VARIETY * max(np.random.uniform(-1, 1), 0.0)
    for_variety *= bike_worth[ELECTRIC] + bike_worth[CLASSIC]
    for layer in range(ELECTRIC, stops.layers):
        price += np.random.uniform(0, 2) * bike_worth[layer] * (1 if layer == ELECTRIC else -1)
        ahead = stops.cost_to_go_before[row_of(stops, layer, window.after)]
        for count in range(stops.capacity[window.truck] + 1):
            labels.holding[layer, count] = ahead[count] - ahead[0] + for_variety * count**2
    price *= np.random.random() > UNPRICED_SHARE
    for bucket in range(last_bucket(labels, window) + 1):
        left = (last_bucket(labels, window) - bucket) * labels.bucket_seconds
        labels.price[bucket] = price * min(left / FADING_SECONDS, 1)


@inlined
def cost_of_holding(labels: Labels, bucket: int, bikes: int, electric: int) -> float:
    """What the kinds of its load count against a label."""
    ahead = labels.holding[ELECTRIC, np.uint64(electric)]
    ahead += labels.holding[CLASSIC, np.uint64(bikes - electric)]
    return ahead - labels.price[bucket] * electric


@subroutine
def offer_kinds(labels: Labels, label: Label, capacity: int) -> None:
    """Fill in the chances that a label's truck can give, and take, so many bikes of each kind."""
    for layer in range(ELECTRIC, CLASSIC + 1):
        load, at_least = labels.real_load[label][layer], np.float32(0)
        gives, takes = labels.truck_offer[DROPOFF, layer], labels.truck_offer[PICKUP, layer]
        for bikes in range(capacity, 0, -1):
            at_least += load[np.uint64(bikes)]
            gives[CHANCE, np.uint64(bikes)] = at_least
            takes[CHANCE, np.uint64(capacity + 1 - bikes)] = 1 - at_least


@inlined
def rank_bikes(
    labels: Labels, stops: Stops, label: Label, way: int, offers: Floats, layer: int, most: int
) -> int:
    """Fill in the `Labels.bikes` of one kind that a parked truck can move, and say how many."""
    sign, on_board = 1 - 2 * way, change_in(layer, label[1], labels.cargo[EBIKES])
    most = most if way == PICKUP else min(most, on_board)
    truck_can, offer = labels.truck_offer[way, layer, CHANCE], offers[layer]
    bikes = labels.bikes[layer]
    giver_can, holding = offer[CHANCE] if way == PICKUP else truck_can, labels.holding[layer]
    price = sign * labels.price[label[0]] * (layer == ELECTRIC)
    for n in range(np.uint64(1), np.uint64(most + 1)):
        held = on_board + sign * np.int64(n)
        cost, chance = truck_can[n] * offer[COST, n], giver_can[n]
        ahead = holding[np.uint64(held)] - holding[np.uint64(held - sign)]
        bikes[n, CHANCE], bikes[n, COST] = chance, cost
        bikes[n, RANK] = cost + ahead - price - stops.shortage_cost * chance
    bikes[most + 1, RANK] = np.inf
    return most


@inlined
def cut_bikes(labels: Labels, layer: int, bikes: int, spared: float) -> tuple[float, float]:
    """A kind's reach if so many fewer of its bikes are moved, as `reach_of`, and the cost saved."""
    saved, reach = 0.0, float(bikes)
    while bikes and spared > NEGLIGIBLE:
        bike = labels.bikes[layer, np.uint64(bikes)]
        chance = max(bike[CHANCE], LEAST_SPARED)
        part = min(spared / chance, 1.0)
        saved, reach, spared = saved + part * bike[COST], reach - part, spared - chance
        bikes -= 1
    return reach, saved
