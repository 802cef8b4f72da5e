"""Chooses the kinds of the bikes that a label's stop moves, one bike after another.

Labels are told apart by their load of all bikes only. So that one which has paid for an e-bike is
not lost to one which took a classic bike for nothing, each window draws a price for e-bikes on
board. It only chooses between labels, and fades as the window closes.
"""

from typing import NamedTuple

import numpy as np

from ..stock.chain.cargo import EBIKES
from ..stock.chain.layers import CLASSIC, ELECTRIC
from ..stock.chain.state import Stops
from ..stock.chain.sweeps import row_of
from ..stock.chain.transfer import CHANCE, COST
from ..support.arrays import Floats
from ..support.compiled import inlined, subroutine
from .labels import Label, Labels, last_bucket
from .shortlist import DROPOFF, PICKUP
from .window import Window

FADING_BUCKETS = 3
UNPRICED_SHARE = 0.2  # of windows, in which only the stops after them give e-bikes a price


class Mix(NamedTuple):
    """The bikes that a stop has moved so far."""

    electric: int
    classic: int
    cost: float  # in the two kinds' layers, if they are moved
    at_hand: float  # how many of them the giving side is expected to have
    neither: float  # the chance that it has none of them


NO_BIKES_YET = Mix(0, 0, 0.0, 0.0, 1.0)


@subroutine
def draw_prices(labels: Labels, stops: Stops, window: Window, bike_worth: Floats) -> None:
    """Fill in what each load of each kind costs after the window, and draw the e-bikes' price."""
    price = 0.0
    for layer in range(ELECTRIC, stops.layers):
        price += np.random.uniform(0, 2) * bike_worth[layer] * (1 if layer == ELECTRIC else -1)
        ahead = stops.cost_to_go_before[row_of(stops, layer, window.after)]
        for count in range(stops.capacity[window.truck] + 1):
            labels.holding[layer, count] = ahead[count] - ahead[0]
    price *= np.random.random() > UNPRICED_SHARE
    for bucket in range(last_bucket(window) + 1):
        labels.price[bucket] = price * min((last_bucket(window) - bucket) / FADING_BUCKETS, 1)


@inlined
def cost_of_holding(labels: Labels, bucket: int, bikes: int, electric: int) -> float:
    """What the kinds of its load count against a label."""
    ahead = labels.holding[ELECTRIC, electric] + labels.holding[CLASSIC, bikes - electric]
    return ahead - labels.price[bucket] * electric


@inlined
def with_next_bike(
    labels: Labels, stops: Stops, label: Label, sign: int, offers: Floats, mix: Mix
) -> Mix:
    """The mix with one more bike, of the kind that costs less. At least one kind must be left.

    `offers` are the station's, by layer. `labels.most` says how many of each kind can be moved.
    """
    (bucket, load), most = label, labels.most
    truck = labels.truck_offer[PICKUP if sign > 0 else DROPOFF]
    e, c = mix.electric + 1, mix.classic + 1
    electric, bikes = labels.cargo[EBIKES] + sign * mix.electric, load + sign * (e + c - 1)
    for_electric = for_classic = np.inf
    if e <= most[ELECTRIC]:
        for_electric = truck[ELECTRIC, CHANCE, e] * offers[ELECTRIC, COST, e]
    if c <= most[CLASSIC]:
        for_classic = truck[CLASSIC, CHANCE, c] * offers[CLASSIC, COST, c]
    giver = offers if sign > 0 else truck
    is_electric = c > most[CLASSIC]
    if e <= most[ELECTRIC] and not is_electric:
        dearer = for_electric - for_classic
        dearer += stops.shortage_cost * (giver[CLASSIC, CHANCE, c] - giver[ELECTRIC, CHANCE, e])
        dearer += cost_of_holding(labels, bucket, bikes, electric + sign)
        is_electric = dearer < cost_of_holding(labels, bucket, bikes, electric)
    count = e if is_electric else c
    chance = giver[ELECTRIC if is_electric else CLASSIC, CHANCE, count]
    return Mix(
        mix.electric + is_electric,
        mix.classic + (not is_electric),
        mix.cost + (for_electric if is_electric else for_classic),
        mix.at_hand + chance,
        mix.neither * (1 - chance) if count == 1 else mix.neither,
    )
