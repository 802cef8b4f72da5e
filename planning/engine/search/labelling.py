"""Routes one truck through a window, keeping the best label for each time and planned load."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..chain.handover import CHANCE, HARM, carry_forward, offer_chances, truck_side
from ..chain.state import NONE, Records, Stations, Stops
from ..chain.sweeps import step_of
from ..compiled import kernel
from .driving import Driving, after_driving, leg_cost, working_spell
from .shortlist import (
    DROPOFF,
    LONGEST_WINDOW,
    PICKUP,
    UNKNOWN,
    Shortlist,
    leave_by,
    work_out_offers,
)
from .window import Stretch, Window, cost_of_load, take_row

BUCKET_SECONDS = 180
BUCKETS = LONGEST_WINDOW // BUCKET_SECONDS + 2
UNREACHED = 1e30

# A label is a route so far; its number is bucket * levels + planned load.
LABEL = np.dtype(
    [
        ("cost", np.float64),  # in failures, as `window.lift` would count it
        ("bias", np.float64),  # noise, and a charge for planned bikes that may not be moved
        ("visited", np.int64),  # a bit for each candidate
        ("parent", np.int32),
        ("candidate", np.int32),  # NONE where the truck only waited
        ("station", np.int32),
        ("arrival", np.int32),
        ("departure", np.int32),
        ("change", np.int32),
    ]
)
MOST_CAUTION = 0.04
LEAST_CHANCE = 0.1
TILT = 0.02
PULL_ONWARD = 0.3


class Labels(NamedTuple):
    """Workspace."""

    table: Records
    rank: Floats  # [label], the lower the better
    load: Floats  # [label, level], worked out only for labels that survive
    truck_offer: Floats  # [way], of the label being extended
    may_end_with: Bools  # [2, planned load]

    @classmethod
    def empty(cls, levels: int) -> "Labels":
        return cls(
            np.zeros(BUCKETS * levels, LABEL),
            np.zeros(BUCKETS * levels, dtype=np.float32),
            np.zeros((BUCKETS * levels, levels), dtype=np.float32),
            np.zeros((2, 2, levels), dtype=np.float32),
            np.zeros((2, levels), dtype=np.bool_),
        )


@kernel
def best_label(
    labels: Labels,
    shortlist: Shortlist,
    candidates: int,
    stations: Stations,
    stops: Stops,
    driving: Driving,
    window: Window,
) -> int:
    """The last label of the best way through the window, or NONE if none meets the next stop."""
    levels, capacity = labels.load.shape[1], stops.capacity[window.truck]
    last_bucket = (window.closes - window.opens) // BUCKET_SECONDS + 1
    _start(labels, stops, window, last_bucket)
    _mark_end_loads(labels, stops, window)
    caution = np.random.uniform(0, MOST_CAUTION)
    tilt = np.random.normal(0, TILT)
    ahead, next_station = stops.to_come_before[window.after], stops.table[window.after]["station"]
    best, least = NONE, UNREACHED
    for bucket in range(last_bucket + 1):
        for label in range(bucket * levels, bucket * levels + capacity + 1):
            if labels.rank[label] >= UNREACHED:
                continue
            record = labels.table[label]
            _work_out_load(labels, shortlist, stops, window, label)
            if labels.may_end_with[0, label % levels] and record["departure"] <= leave_by(
                stops, driving, window, record["station"]
            ):
                cost = record["cost"] + leg_cost(driving, record["station"], next_station)
                cost += cost_of_load(labels.load[label], ahead) + 0 * record["bias"]
                if cost < least - 1e-6:
                    best, least = label, cost
            if bucket < last_bucket:
                _wait(labels, label)
                _extend(
                    labels,
                    shortlist,
                    candidates,
                    stations,
                    stops,
                    driving,
                    window,
                    label,
                    caution,
                    tilt,
                )
    return best


@kernel
def _start(labels: Labels, stops: Stops, window: Window, last_bucket: int) -> None:
    levels, before = labels.load.shape[1], stops.table[window.before]
    for label in range((last_bucket + 1) * levels):
        labels.rank[label] = UNREACHED
    record = labels.table[before["load"]]
    record["cost"], record["bias"], record["visited"] = 0.0, 0.0, 0
    record["parent"], record["candidate"] = NONE, NONE
    record["station"], record["departure"] = before["station"], before["departure"]
    labels.rank[before["load"]] = 0


@kernel
def _mark_end_loads(labels: Labels, stops: Stops, window: Window) -> None:
    """The planned loads with which the rest of the route still adds up."""
    capacity, fits = stops.capacity[window.truck], labels.may_end_with
    for load in range(capacity + 1):
        fits[0, load] = True
    stop = 2 * window.truck + 1
    while stop != window.after:
        stop = stops.table[stop]["previous"]
        change, fixed = stops.table[stop]["change"], stops.table[stop]["fixed"]
        for load in range(capacity + 1):
            fits[1, load] = fits[0, load]
        for load in range(capacity + 1):
            then = min(max(load + change, 0), capacity)
            fits[0, load] = fits[1, then] and (fixed or then == load + change)


@kernel
def _work_out_load(
    labels: Labels, shortlist: Shortlist, stops: Stops, window: Window, label: int
) -> None:
    record, load = labels.table[label], labels.load[label]
    earlier = (
        stops.load_after[window.before]
        if record["parent"] == NONE
        else labels.load[record["parent"]]
    )
    if record["candidate"] == NONE:
        for level in range(len(load)):
            load[level] = earlier[level]
        return
    side = truck_side(np.int64(record["change"]), stops.capacity[window.truck])
    cell = step_of(np.int64(record["arrival"])) - step_of(window.opens)
    way = PICKUP if record["change"] > 0 else DROPOFF
    carry_forward(side, shortlist.offer[record["candidate"], cell, way], earlier, load)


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
    shortlist: Shortlist,
    candidates: int,
    stations: Stations,
    stops: Stops,
    driving: Driving,
    window: Window,
    label: int,
    caution: float,
    tilt: float,
) -> None:
    """Try every number of bikes, each way, at each candidate that the label has not visited."""
    levels, capacity = labels.load.shape[1], stops.capacity[window.truck]
    bucket, load = divmod(label, levels)
    last_bucket = (window.closes - window.opens) // BUCKET_SECONDS + 1
    source, breaks = labels.table[label], driving.breaks[window.truck]
    offer_chances(truck_side(capacity, capacity), labels.load[label], labels.truck_offer[PICKUP])
    offer_chances(truck_side(-capacity, capacity), labels.load[label], labels.truck_offer[DROPOFF])
    not_before = window.opens + bucket * BUCKET_SECONDS
    has_waited = source["candidate"] == NONE and bucket > 0
    next_station = stops.table[window.after]["station"]
    for candidate in range(candidates):
        if source["visited"] >> candidate & 1:
            continue
        station = shortlist.station[candidate]
        reached = after_driving(
            breaks,
            np.int64(source["departure"]),
            np.int64(driving.seconds[source["station"], station]),
        )
        if has_waited and reached >= not_before:
            continue  # the label that it came from has tried this
        one_bike = driving.parking_seconds + driving.seconds_per_bike
        arrival, spell_ends = working_spell(breaks, max(reached, not_before), one_bike)
        deadline = min(spell_ends, shortlist.leave_by[candidate])
        if arrival >= window.closes or arrival + one_bike > deadline:
            continue
        cell = step_of(arrival) - step_of(window.opens)
        if shortlist.most_bikes[candidate, cell, PICKUP] == UNKNOWN:
            work_out_offers(
                shortlist, stations, stops, window, candidate, step_of(arrival), LEAST_CHANCE
            )
        parked = source["cost"] + driving.cost[source["station"], station] + driving.stop_cost
        onward = PULL_ONWARD * (
            leg_cost(driving, station, next_station)
            - leg_cost(driving, stops.table[window.before]["station"], next_station)
        )
        for way in range(2):
            sign, space = (1, capacity - load) if way == PICKUP else (-1, load)
            offer, truck = shortlist.offer[candidate, cell, way], labels.truck_offer[way, CHANCE]
            cost, bias = parked, source["bias"] + shortlist.noise[candidate]
            departure = arrival + driving.parking_seconds
            for bikes in range(1, min(space, shortlist.most_bikes[candidate, cell, way]) + 1):
                departure += driving.seconds_per_bike
                if departure > deadline:
                    break
                cost += truck[bikes] * offer[HARM, bikes] + driving.bike_cost
                bias += (caution + tilt * sign) * (1 - truck[bikes] * offer[CHANCE, bikes])
                later = min(
                    max((departure - window.opens) // BUCKET_SECONDS, bucket + 1), last_bucket
                )
                reaches = later * levels + load + sign * bikes
                if cost + bias + onward < labels.rank[reaches]:
                    labels.rank[reaches] = cost + bias + onward
                    record = labels.table[reaches]
                    record["cost"], record["bias"] = cost, bias
                    record["visited"] = source["visited"] | 1 << candidate
                    record["parent"], record["candidate"] = label, candidate
                    record["station"], record["change"] = station, sign * bikes
                    record["arrival"], record["departure"] = arrival, departure


@kernel
def write_stretch(
    labels: Labels, shortlist: Shortlist, stops: Stops, spare: Ints, window: Window, label: int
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
            cell = step_of(stop["arrival"]) - step_of(window.opens)
            way = PICKUP if record["change"] > 0 else DROPOFF
            stop["change"] = record["change"]
            stop["target"] = shortlist.target[record["candidate"], cell, way]
            stop["previous"], stop["next"] = window.before, first
            if first == window.after:
                last = row
            else:
                stops.table[first]["previous"] = row
            first = row
        label = record["parent"]
    return Stretch(first, last)
