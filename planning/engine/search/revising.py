"""The search's step: lift a window, route it again, and keep the better of the two."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel, subroutine
from ..support.references import by_reference
from .driving import NEVER
from .extending import Routing
from .gains import Gains, reset
from .labelling import best_label, write_stretch
from .labels import BUCKETS, NO_LABEL, Labels, reserve
from .shortlist import Shortlist, draw_up
from .splitting import draw_prices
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
        window = open_window(sweep.state, sweep.bookmark[truck], opens, opens + length)
        sweep.bookmark[truck] = window.before
        _revise(sweep, window, temperature * np.random.exponential(1.0))

        after = sweep.state.stops.table[window.after]
        sweep.cursor[truck] = opens + int(length * np.random.uniform(*ADVANCE))
        if after["fixed"] and sweep.cursor[truck] > after["arrival"]:
            shift_is_over = window.after == 2 * truck + 1
            sweep.cursor[truck] = NEVER if shift_is_over else after["arrival"] + 1
    return most_windows


@subroutine
def _revise(sweep: Sweep, window: Window, slack: float) -> None:
    """Route a window again, and keep the new stops unless they are worse by more than `slack`."""
    state, costs, old = sweep.state, sweep.last_costs, contents(sweep.state.stops, window)
    costs[OLD] = lift(state, window)
    new = _reroute(sweep, window)
    place(state.stations, state.stops, window, new)
    costs[NEW] = lift(state, window)
    kept, dropped = (new, old) if costs[NEW] < costs[OLD] + slack else (old, new)
    place(state.stations, state.stops, window, kept)
    if dropped.first != kept.first:
        discard(state.stops, sweep.spare, window, dropped)


@subroutine
def _reroute(sweep: Sweep, window: Window) -> Stretch:
    """A new stretch for a lifted window, or its old one where there is no other."""
    state = sweep.state
    if window.opens < window.closes and sweep.spare[0] >= BUCKETS:
        count = draw_up(sweep.shortlist, state, window)
        reset(sweep.gains, sweep.shortlist.candidates[:count], state, window)
        reserve(sweep.labels, state.stations, state.stops, window)
        if state.stops.layers > 1:
            draw_prices(sweep.labels, state.stops, window, state.costs.bike_worth)
        routing = Routing(window, count, sweep.labels, sweep.gains, state)
        label, sweep.last_costs[LABELLED] = best_label(routing)
        if label != NO_LABEL:
            return write_stretch(routing, sweep.spare, label)
    return contents(state.stops, window)
