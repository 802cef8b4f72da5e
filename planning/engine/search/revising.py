"""The search's step: lift a window, route it again, and keep the better of the two."""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..chain.state import NONE, Stations, Stops
from ..compiled import kernel
from .driving import NEVER, Driving
from .labelling import BUCKETS, Labels, best_label, write_stretch
from .shortlist import LONGEST_WINDOW, Shortlist, draw_up
from .window import Stretch, Window, contents, discard, lift, open_window, place

SHORTEST_WINDOW = 900
USUAL_LONGEST_WINDOW = 3300
PAIR_SHARE = 0.05
LEAST_ADVANCE = 0.3
MOST_ADVANCE = 0.7


class Sweep(NamedTuple):
    """A team's pass through the day. Windows go in time order, so what lies ahead stays valid."""

    stations: Stations
    stops: Stops
    driving: Driving
    shortlist: Shortlist
    labels: Labels
    spare: Ints
    team: Ints
    cursor: Ints  # [truck], where its next window opens
    bookmark: Ints  # [truck], a stop up to which its load is up to date


@kernel
def advance(sweep: Sweep, until: int, most_windows: int, temperature: float, seed: int) -> int:
    """Revise windows of the truck that is furthest behind; return how many there were to do."""
    np.random.seed(seed)
    for done in range(most_windows):
        truck = sweep.team[0]
        for other in sweep.team:
            if sweep.cursor[other] < sweep.cursor[truck]:
                truck = other
        opens = sweep.cursor[truck]
        if opens >= until:
            return done
        length = int(
            np.exp(
                np.random.uniform(
                    np.log(SHORTEST_WINDOW), np.log(min(USUAL_LONGEST_WINDOW, LONGEST_WINDOW))
                )
            )
        )
        window = _open(sweep, truck, opens, length)
        slack = temperature * np.random.exponential(1.0)
        partner = _nearest_partner(sweep, window) if np.random.random() < PAIR_SHARE else NONE
        if partner == NONE:
            _revise(sweep, window, slack)
        else:
            _revise_pair(sweep, window, _open(sweep, partner, opens, length), slack)

        after = sweep.stops.table[window.after]
        sweep.cursor[truck] = opens + int(length * np.random.uniform(LEAST_ADVANCE, MOST_ADVANCE))
        if after["fixed"] and sweep.cursor[truck] > after["arrival"]:
            shift_is_over = window.after == 2 * truck + 1
            sweep.cursor[truck] = NEVER if shift_is_over else after["arrival"] + 1
    return most_windows


@kernel
def _open(sweep: Sweep, truck: int, opens: int, length: int) -> Window:
    window = open_window(
        sweep.stations, sweep.stops, sweep.driving, sweep.bookmark[truck], opens, opens + length
    )
    sweep.bookmark[truck] = window.before
    return window


@kernel
def _nearest_partner(sweep: Sweep, window: Window) -> int:
    table = sweep.stops.table
    here, nearest, least = table[window.before]["station"], NONE, 1e30
    for truck in sweep.team:
        if truck != window.truck:
            there = table[sweep.bookmark[truck]]["station"]
            distance = (sweep.driving.seconds[here, there] + 300) * np.random.uniform(0.5, 1.5)
            if distance < least:
                nearest, least = truck, distance
    return nearest


@kernel
def _reroute(sweep: Sweep, window: Window, rival: Window) -> Stretch:
    """Fill a lifted window with a new stretch, or with its old one where there is no other."""
    stations, stops, driving = sweep.stations, sweep.stops, sweep.driving
    stretch = contents(stops, window)
    if window.opens < window.closes and sweep.spare[0] >= BUCKETS:
        count = draw_up(sweep.shortlist, stations, stops, driving, window, rival)
        label = best_label(sweep.labels, sweep.shortlist, count, stations, stops, driving, window)
        if label != NONE:
            stretch = write_stretch(
                sweep.labels, sweep.shortlist, stops, sweep.spare, window, label
            )
    place(stations, stops, window, stretch)
    return stretch


@kernel
def _lift(sweep: Sweep, window: Window) -> float:
    return lift(sweep.stations, sweep.stops, sweep.driving, window)


@kernel
def _settle(sweep: Sweep, window: Window, old: Stretch, new: Stretch, accept: bool) -> None:
    kept, dropped = (new, old) if accept else (old, new)
    place(sweep.stations, sweep.stops, window, kept)
    if dropped.first != kept.first:
        discard(sweep.stops, sweep.spare, window, dropped)


@kernel
def _revise(sweep: Sweep, window: Window, slack: float) -> None:
    old = contents(sweep.stops, window)
    old_cost = _lift(sweep, window)
    new = _reroute(sweep, window, window)
    _settle(sweep, window, old, new, _lift(sweep, window) < old_cost + slack)


@kernel
def _revise_pair(sweep: Sweep, one: Window, other: Window, slack: float) -> None:
    """Two trucks at once, so that stops can pass from one to the other."""
    old_one, old_other = contents(sweep.stops, one), contents(sweep.stops, other)
    old_cost = _lift(sweep, other) + _lift(sweep, one)
    new_one = _reroute(sweep, one, other)
    new_other = _reroute(sweep, other, other)
    accept = _lift(sweep, other) + _lift(sweep, one) < old_cost + slack
    _settle(sweep, one, old_one, new_one, accept)
    _settle(sweep, other, old_other, new_other, accept)
