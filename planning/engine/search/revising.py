"""The search's step: lift a window, route it again, and keep the better of the two."""

from typing import NamedTuple

import numpy as np

from ..stock.chain.state import NONE
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel, subroutine
from ..support.references import by_reference
from .driving import NEVER, parking_at
from .gains import Gains, reset
from .labelling import Routing, best_label, write_stretch
from .labels import BUCKETS, NO_LABEL, Labels, reserve
from .shortlist import Shortlist, draw_up
from .state import SearchState
from .window import Stretch, Window, contents, discard, lift, open_window, place, random_length

# A truck's next window opens this share of a window later, so every joint is soon inside one.
ADVANCE = (0.3, 0.7)
OLD, LABELLED, NEW = range(3)


@by_reference
class Sweep(NamedTuple):
    """A team's pass through the day. Windows go in time order, so what lies ahead stays valid."""

    state: SearchState
    shortlist: Shortlist
    gains: Gains
    labels: Labels
    spare: Ints
    team: Ints
    cursor: Ints  # [truck], where its next window opens
    bookmark: Ints  # [truck], a stop up to which its load is up to date
    last_costs: Floats  # of the last window, OLD, LABELLED and NEW; a test holds them together


@kernel
def advance(sweep: Sweep, until: int, most_windows: int, temperature: float, seed: int) -> int:
    """Revise windows of whichever truck is furthest behind. Returns how many there were."""
    np.random.seed(seed)
    for done in range(most_windows):
        truck = sweep.team[0]
        for other in sweep.team:
            if sweep.cursor[other] < sweep.cursor[truck]:
                truck = other
        opens = sweep.cursor[truck]
        if opens >= until:
            return done
        length = random_length()
        window = partner = _open(sweep, truck, opens, length)
        if len(sweep.team) > 1 and np.random.random() < sweep.state.costs.weights.pair_share:
            partner = _open(sweep, _truck_nearby(sweep, window), opens, length)
        _revise(sweep, window, partner, temperature * np.random.exponential(1.0))

        after = sweep.state.stops.table[window.after]
        sweep.cursor[truck] = opens + int(length * np.random.uniform(*ADVANCE))
        if after["fixed"] and sweep.cursor[truck] > after["arrival"]:
            shift_is_over = window.after == 2 * truck + 1
            sweep.cursor[truck] = NEVER if shift_is_over else after["arrival"] + 1
    return most_windows


@subroutine
def _open(sweep: Sweep, truck: int, opens: int, length: int) -> Window:
    window = open_window(
        sweep.state.stations,
        sweep.state.stops,
        sweep.state.driving,
        sweep.bookmark[truck],
        opens,
        opens + length,
    )
    sweep.bookmark[truck] = window.before
    return window


@subroutine
def _truck_nearby(sweep: Sweep, window: Window) -> int:
    table, driving = sweep.state.stops.table, sweep.state.driving
    here, nearest, least = table[window.before]["station"], NONE, np.inf
    for truck in sweep.team:
        seconds = driving.seconds[here, table[sweep.bookmark[truck]]["station"]]
        distance = (seconds + parking_at(driving, window.opens)) * np.random.uniform(0.5, 1.5)
        if truck != window.truck and distance < least:
            nearest, least = truck, distance
    return nearest


@subroutine
def _revise(sweep: Sweep, window: Window, partner: Window, slack: float) -> None:
    """Route a window again, with another truck's `partner` if that differs. Keep the better."""
    state, stops = sweep.state, sweep.state.stops
    is_pair = partner.truck != window.truck
    old, partners_old = contents(stops, window), contents(stops, partner)
    old_cost = lift(state, partner) if is_pair else 0.0
    old_cost += lift(state, window)

    new = _reroute(sweep, window, partner)
    partners_new = _reroute(sweep, partner, partner) if is_pair else new
    new_cost = lift(state, partner) if is_pair else 0.0
    new_cost += lift(state, window)

    sweep.last_costs[OLD], sweep.last_costs[NEW] = old_cost, new_cost
    accept = new_cost < old_cost + slack
    _settle(sweep, window, old, new, accept)
    if is_pair:
        _settle(sweep, partner, partners_old, partners_new, accept)


@subroutine
def _reroute(sweep: Sweep, window: Window, partner: Window) -> Stretch:
    """Fill a lifted window with a new stretch, or with its old one where there is no other."""
    state, stations, stops = sweep.state, sweep.state.stations, sweep.state.stops
    stretch = contents(stops, window)
    if window.opens < window.closes and sweep.spare[0] >= BUCKETS:
        count = draw_up(sweep.shortlist, state, window, partner)
        reset(sweep.gains, sweep.shortlist.candidates[:count], state, window)
        reserve(sweep.labels, stations, stops, window)
        routing = Routing(window, count, sweep.labels, sweep.gains, state)
        label, sweep.last_costs[LABELLED] = best_label(routing)
        if label != NO_LABEL:
            stretch = write_stretch(routing, sweep.spare, label)
    place(stations, stops, window, stretch)
    return stretch


@subroutine
def _settle(sweep: Sweep, window: Window, old: Stretch, new: Stretch, accept: bool) -> None:
    kept, dropped = (new, old) if accept else (old, new)
    place(sweep.state.stations, sweep.state.stops, window, kept)
    if dropped.first != kept.first:
        discard(sweep.state.stops, sweep.spare, window, dropped)
