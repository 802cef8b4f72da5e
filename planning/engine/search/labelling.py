"""Routes one truck through a window, keeping the best label for each time and planned load."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel
from ..stock.chain.state import NONE, Records, Stations, Stops
from ..stock.chain.transfer import CHANCE, COST, carry_forward, offer_chances, truck_side
from .driving import BIKE_COST, Driving, after_driving, leave_by, leg_cost, working_spell
from .gains import UNKNOWN, Gains, cell_of, fill_cell, way_of
from .shortlist import DROPOFF, PICKUP
from .window import LONGEST_WINDOW, Stretch, Window, cost_of_load, take_row

BUCKET_SECONDS = 180
BUCKETS = LONGEST_WINDOW // BUCKET_SECONDS + 2
# Labels of one planned load differ in the load that they really have. Each window draws what a
# planned bike that may not be moved counts against a label, in failures.
CAUTION = (-0.02, 0.06)
# The share of the drive on to the window's next stop that already counts against a label.
PULL_ONWARD = 0.3

# A label is a route so far. Its number is bucket * levels + planned load.
LABEL = np.dtype(
    [
        ("cost", np.float64),  # in failures, as `window.lift` would count it
        ("bias", np.float64),  # noise and caution, which only choose between labels
        ("visited", np.int64),  # a bit for each candidate
        ("parent", np.int64),
        ("candidate", np.int64),  # NONE where the truck only waited
        ("station", np.int64),
        ("arrival", np.int64),
        ("departure", np.int64),
        ("change", np.int64),
    ]
)


class Labels(NamedTuple):
    """Workspace."""

    table: Records
    rank: Floats  # [label], the lower the better; infinite until reached
    load: Floats  # [label, level], worked out only for labels that survive
    truck_offer: Floats  # [way], of the label being extended
    caution: Floats  # [way]
    may_end_with: Bools  # [planned load], and a second row of scratch

    @classmethod
    def empty(cls, levels: int) -> "Labels":
        return cls(
            table=np.zeros(BUCKETS * levels, LABEL),
            rank=np.zeros(BUCKETS * levels),
            load=np.zeros((BUCKETS * levels, levels), dtype=np.float32),
            truck_offer=np.zeros((2, 2, levels), dtype=np.float32),
            caution=np.zeros(2),
            may_end_with=np.zeros((2, levels), dtype=np.bool_),
        )


@kernel
def best_label(
    labels: Labels,
    gains: Gains,
    candidates: int,
    stations: Stations,
    stops: Stops,
    driving: Driving,
    window: Window,
) -> int:
    """The last label of the best way through the window, or NONE if none meets the next stop."""
    levels, last_bucket = labels.load.shape[1], _last_bucket(window)
    _start(labels, stops, window)
    _mark_end_loads(labels.may_end_with, stops, window)
    next_station = stops.table[window.after]["station"]
    best, least = NONE, np.inf
    for label in range((last_bucket + 1) * levels):
        if labels.rank[label] == np.inf:
            continue
        record = labels.table[label]
        _work_out_load(labels, gains, stops, window, label)
        cost = record["cost"] + leg_cost(driving, record["station"], next_station)
        cost += cost_of_load(labels.load[label], stops.cost_to_go_before[window.after])
        if (
            cost < least - 1e-6  # of equals the earliest, which leaves time for the next window
            and labels.may_end_with[0, label % levels]
            and record["departure"] <= leave_by(driving, stops, record["station"], window.after)
        ):
            best, least = label, cost
        if label < last_bucket * levels:
            _wait(labels, label)
            _extend(labels, gains, candidates, stations, stops, driving, window, label)
    return best


@kernel
def write_stretch(
    labels: Labels, gains: Gains, stops: Stops, spare: Ints, window: Window, label: int
) -> Stretch:
    """Turn the labels that lead to `label` into stops, linked but not yet placed."""
    first, last = window.after, window.before
    while label != NONE:
        record = labels.table[label]
        if record["candidate"] != NONE:
            row = take_row(spare)
            stop = stops.table[row]
            stop["truck"], stop["station"], stop["fixed"] = window.truck, record["station"], False
            stop["arrival"], stop["departure"] = record["arrival"], record["departure"]
            cell, way = cell_of(window, record["arrival"]), way_of(record["change"])
            stop["change"] = record["change"]
            stop["target"] = gains.target[record["candidate"], cell, way]
            stop["previous"], stop["next"] = window.before, first
            if first == window.after:
                last = row
            else:
                stops.table[first]["previous"] = row
            first = row
        label = record["parent"]
    return Stretch(first, last)


@kernel
def _last_bucket(window: Window) -> int:
    """It takes the labels that depart after the window closes, and which go no further."""
    return (window.closes - window.opens) // BUCKET_SECONDS + 1


@kernel
def _start(labels: Labels, stops: Stops, window: Window) -> None:
    for label in range((_last_bucket(window) + 1) * labels.load.shape[1]):
        labels.rank[label] = np.inf
    for way in (PICKUP, DROPOFF):
        labels.caution[way] = np.random.uniform(*CAUTION)
    before = stops.table[window.before]
    record = labels.table[before["load"]]
    record["cost"], record["bias"], record["visited"] = 0.0, 0.0, 0
    record["parent"], record["candidate"] = NONE, NONE
    record["station"], record["departure"] = before["station"], before["departure"]
    labels.rank[before["load"]] = 0


@kernel
def _mark_end_loads(fits: Bools, stops: Stops, window: Window) -> None:
    """The planned loads with which the rest of the route still adds up."""
    capacity, stop = stops.capacity[window.truck], 2 * window.truck + 1
    for load in range(capacity + 1):
        fits[0, load] = True
    while stop != window.after:
        stop = stops.table[stop]["previous"]
        change, fixed = stops.table[stop]["change"], stops.table[stop]["fixed"]
        for load in range(capacity + 1):
            fits[1, load] = fits[0, load]
        for load in range(capacity + 1):
            then = min(max(load + change, 0), capacity)
            fits[0, load] = fits[1, then] and (fixed or then == load + change)


@kernel
def _work_out_load(labels: Labels, gains: Gains, stops: Stops, window: Window, label: int) -> None:
    record, load = labels.table[label], labels.load[label]
    is_first = record["parent"] == NONE
    earlier = stops.load_after[window.before] if is_first else labels.load[record["parent"]]
    if record["candidate"] == NONE:
        for level in range(len(load)):
            load[level] = earlier[level]
    else:
        side = truck_side(record["change"], stops.capacity[window.truck])
        cell, way = cell_of(window, record["arrival"]), way_of(record["change"])
        carry_forward(side, gains.offer[record["candidate"], cell, way], earlier, load)


@kernel
def _wait(labels: Labels, label: int) -> None:
    later = label + labels.load.shape[1]
    if labels.rank[label] <= labels.rank[later]:
        labels.rank[later] = labels.rank[label]
        labels.table[later] = labels.table[label]
        labels.table[later]["parent"], labels.table[later]["candidate"] = label, NONE


@kernel
def _extend(
    labels: Labels,
    gains: Gains,
    candidates: int,
    stations: Stations,
    stops: Stops,
    driving: Driving,
    window: Window,
    label: int,
) -> None:
    """Try every number of bikes, each way, at each candidate that the label has not visited."""
    levels, capacity = labels.load.shape[1], stops.capacity[window.truck]
    bucket, load = divmod(label, levels)
    source, breaks = labels.table[label], driving.breaks[window.truck]
    offer_chances(truck_side(capacity, capacity), labels.load[label], labels.truck_offer[PICKUP])
    offer_chances(truck_side(-capacity, capacity), labels.load[label], labels.truck_offer[DROPOFF])
    not_before, last_bucket = window.opens + bucket * BUCKET_SECONDS, _last_bucket(window)
    has_waited = source["candidate"] == NONE and bucket > 0
    shortest_stop = driving.parking_seconds + driving.seconds_per_bike
    next_station = stops.table[window.after]["station"]
    direct = leg_cost(driving, stops.table[window.before]["station"], next_station)

    for candidate in range(candidates):
        station = gains.station[candidate]
        drive = driving.seconds[source["station"], station]
        reached = after_driving(breaks, source["departure"], drive)
        was_tried_before_waiting = has_waited and reached >= not_before
        if source["visited"] >> candidate & 1 or was_tried_before_waiting:
            continue
        arrival, spell_ends = working_spell(breaks, max(reached, not_before), shortest_stop)
        deadline = min(spell_ends, gains.leave_by[candidate])
        if arrival >= window.closes or arrival + shortest_stop > deadline:
            continue
        cell = cell_of(window, arrival)
        if gains.most_bikes[candidate, cell, PICKUP] == UNKNOWN:
            fill_cell(gains, stations, stops, window, candidate, cell)
        parked = source["cost"] + driving.cost[source["station"], station] + driving.stop_cost
        onward = PULL_ONWARD * (leg_cost(driving, station, next_station) - direct)

        for way in range(2):
            sign, space = (1, capacity - load) if way == PICKUP else (-1, load)
            offer, truck_can = gains.offer[candidate, cell, way], labels.truck_offer[way, CHANCE]
            cost, bias = parked, source["bias"] + gains.noise[candidate]
            for bikes in range(1, min(space, gains.most_bikes[candidate, cell, way]) + 1):
                departure = arrival + driving.parking_seconds + bikes * driving.seconds_per_bike
                if departure > deadline:
                    break
                cost += truck_can[bikes] * offer[COST, bikes] + BIKE_COST
                bias += labels.caution[way] * (1 - truck_can[bikes] * offer[CHANCE, bikes])
                later = max((departure - window.opens) // BUCKET_SECONDS, bucket + 1)
                rival = min(later, last_bucket) * levels + load + sign * bikes
                if cost + bias + onward < labels.rank[rival]:
                    labels.rank[rival] = cost + bias + onward
                    record = labels.table[rival]
                    record["cost"], record["bias"] = cost, bias
                    record["visited"] = source["visited"] | 1 << candidate
                    record["parent"], record["candidate"] = label, candidate
                    record["station"], record["change"] = station, sign * bikes
                    record["arrival"], record["departure"] = arrival, departure
