"""The labelling's workspace. A label is the best route so far to one time and planned load."""

from typing import NamedTuple

import numpy as np

from ..stock.chain.cargo import BIKES, EBIKES, EFFECT, LOAD_KINDS, TASK_KINDS
from ..stock.chain.state import NONE, Records, Stations, Stops
from ..support.arrays import Floats, Ints
from ..support.compiled import inlined, subroutine
from ..support.references import by_reference
from .shortlist import DROPOFF, PICKUP
from .window import LONGEST_WINDOW, Window

# With two kinds of bike a label takes longer to extend, and fewer of them use the time better.
BUCKET_SECONDS, BUCKET_SECONDS_WITH_KINDS = 180, 360
BUCKETS = LONGEST_WINDOW // BUCKET_SECONDS + 2
# Labels of one planned load differ in the load that they really have. Each window draws what a
# planned bike that may not be moved counts against a label, in failures.
CAUTION = (-0.02, 0.06)

# A route so far, by its last stop.
ROUTE = np.dtype(
    [
        ("cost", np.float64),  # in failures, as `window.lift` would count it
        ("bias", np.float64),  # noise and caution, which only choose between labels
        ("visited", np.int64),  # a bit for each candidate
        ("parent_bucket", np.int64),
        ("parent_load", np.int64),
        ("candidate", np.int64),  # NONE where the truck only waited
        ("station", np.int64),
        ("arrival", np.int64),
        ("departure", np.int64),
        ("change", np.int64),
        ("reach", np.float32, 3),  # [layer], as in the table of stops
        ("electric", np.int16),
        ("tasks", np.int16, TASK_KINDS),
        ("cargo", np.int16, LOAD_KINDS),  # afterwards; but the label itself gives the bikes
        ("has_stopped", np.bool_),  # or is still where its shift starts
    ],
    align=True,
)
# The bucket of time in which the truck is free to leave, and its planned load.
Label = tuple[int, int]
NO_LABEL = (NONE, NONE)


@by_reference
class Labels(NamedTuple):
    bucket_seconds: int
    buckets_a_second: float  # since multiplying is much quicker than dividing
    route: Records  # [label]
    rank: Floats  # [label], the lower the better; infinite until reached
    real_load: Floats  # [label, layer, level], worked out only for labels that survive
    truck_offer: Floats  # [way, layer], of the label being extended
    caution: Floats  # [way]
    reserved: Ints  # [load], what the rest of the route needs
    keeping: Floats  # [load], as `price_of_keeping`
    tasks: Ints  # [kind], at the stop that is being tried
    cargo: Ints  # [load], after those
    bikes: Floats  # [layer, bike], the figures of each bike of each kind that can be moved there
    holding: Floats  # [layer, load], the cost of that load of one kind after the window
    price: Floats  # [bucket], of an e-bike on board, beside a classic one

    @classmethod
    def empty(cls, layers: int, levels: int) -> "Labels":
        seconds = BUCKET_SECONDS if layers == 1 else BUCKET_SECONDS_WITH_KINDS
        return cls(
            seconds,
            1 / seconds,
            route=np.zeros((BUCKETS, levels), ROUTE),
            rank=np.zeros((BUCKETS, levels)),
            real_load=np.zeros((BUCKETS, levels, layers, levels), dtype=np.float32),
            truck_offer=np.zeros((2, layers, 2, levels), dtype=np.float32),
            caution=np.zeros(2),
            reserved=np.zeros(LOAD_KINDS, dtype=np.int64),
            keeping=np.zeros(LOAD_KINDS),
            tasks=np.zeros(TASK_KINDS, dtype=np.int64),
            cargo=np.zeros(LOAD_KINDS, dtype=np.int64),
            bikes=np.zeros((layers, levels + 1, 3), dtype=np.float32),
            holding=np.zeros((layers, levels)),
            price=np.zeros(BUCKETS),
        )


@inlined
def bucket_of(labels: Labels, window: Window, second: int) -> int:
    return int((second - window.opens + 0.5) * labels.buckets_a_second)


@subroutine
def last_bucket(labels: Labels, window: Window) -> int:
    """The bucket of the labels that depart after the window closes, and go no further."""
    return bucket_of(labels, window, window.closes) + 1


@subroutine
def start(labels: Labels, stops: Stops, window: Window) -> Label:
    """Clear the labels, and make one for the truck as it enters the window."""
    for bucket in range(last_bucket(labels, window) + 1):
        for load in range(labels.rank.shape[1]):
            labels.rank[bucket, load] = np.inf
    for way in (PICKUP, DROPOFF):
        labels.caution[way] = np.random.uniform(*CAUTION)
    before = stops.table[window.before]
    route = labels.route[0, before["cargo"][BIKES]]
    route["cost"], route["bias"], route["visited"] = 0.0, 0.0, 0
    route["parent_bucket"], route["parent_load"] = NO_LABEL
    route["candidate"] = NONE
    route["station"], route["departure"] = before["station"], before["departure"]
    route["arrival"] = before["arrival"]
    for load in range(LOAD_KINDS):
        route["cargo"][load] = before["cargo"][load]
    route["has_stopped"] = window.before != 2 * window.truck
    labels.rank[0, before["cargo"][BIKES]] = 0
    return 0, before["cargo"][BIKES]


@subroutine
def wait(labels: Labels, label: Label) -> None:
    bucket, load = label
    later = bucket + 1, load
    faded = (labels.price[bucket] - labels.price[bucket + 1]) * labels.route[label]["cargo"][EBIKES]
    if labels.rank[label] + faded <= labels.rank[later]:
        labels.rank[later] = labels.rank[label] + faded
        labels.route[later] = labels.route[label]
        route = labels.route[later]
        route["parent_bucket"], route["parent_load"] = label
        route["candidate"] = NONE


@subroutine
def has_waited(labels: Labels, label: Label) -> bool:
    return label[0] > 0 and labels.route[label]["candidate"] == NONE


@subroutine
def parent_of(labels: Labels, label: Label) -> Label:
    return labels.route[label]["parent_bucket"], labels.route[label]["parent_load"]


@subroutine
def reserve(labels: Labels, stations: Stations, stops: Stops, window: Window) -> None:
    """Set aside the cargo on board that later stops give away, until it is next restocked."""
    table, end = stops.table, 2 * window.truck + 1
    for load in range(LOAD_KINDS):
        stop, given, needed = window.after, 0, 0
        while stop != end and not stations.restocks[table[stop]["station"], load]:
            for kind in range(TASK_KINDS):
                given -= EFFECT[kind, load] * table[stop]["tasks"][kind]
                needed = max(needed, given)
            stop = table[stop]["next"]
        labels.reserved[load] = min(needed, table[table[window.after]["previous"]]["cargo"][load])
