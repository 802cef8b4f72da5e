"""Gives DRRP the crews and the hours that the real dispatch had."""

import datetime as dt
import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model.clock import ServiceDay, Span, joined
from ..model.problem import Problem, Truck
from ..model.trips import NOWHERE
from ..support.arrays import Bools, Ints
from .moves import UNNAMED, Moves
from .shifts import FEWEST_VISITS, SHIFTS_APART, Shift, chained, shifts_of

OVERTIME = 1800  # seconds before and after a shift in which a move still belongs to it
FITTING_SHARE = 0.9  # of a truck's moves must lie in a carrier's shift, for the two to be one
# Loads are read a little below the highest, since one wrong record must not make a truck larger.
FULL_SHIFT, LARGE_VISIT = 0.8, 0.995  # quantiles


@dataclass(frozen=True, eq=False)
class Crews:
    """The trucks that DRRP gets on one day."""

    trucks: tuple[Truck, ...]
    from_carriers: bool  # else some or all of the shifts were made from the moves
    spans: tuple[Span, ...]  # each shift with its breaks, in seconds since 1970
    bikes: int  # that the real crews moved that day
    bikes_outside: int  # those of them that were moved outside every shift
    matched: frozenset[Shift]  # the real shifts for which a carrier's stands

    @property
    def hours(self) -> float:
        return sum(end - start for start, end in self.spans) / 3600


@dataclass(frozen=True, eq=False)
class RealCrews:
    """The trucks that worked in a period, by name. One that is a carrier has the carrier's name."""

    moves: Moves
    shifts: Mapping[str, Sequence[Shift]]
    capacities: Mapping[str, int]
    carriers: Collection[str]
    guessed: Collection[str]  # the trucks that were chained from visits

    @classmethod
    def of(
        cls, problem: Problem, moves: Moves, names: Sequence[str], carriers: Mapping[str, int]
    ) -> "RealCrews":
        """Read a whole period's moves. `carriers` has the capacity of each that the system has.

        The problem may be any day's, since only its roads and its times of work count.
        """
        own = _own_names(names, carriers)
        shifts = {}
        for name in dict.fromkeys(own):
            numbers = [n for n, each in enumerate(own) if each == name]
            if worked := shifts_of(problem, moves[np.isin(moves.truck, numbers)]):
                shifts[name] = worked
        capacities = {name: _capacity(worked) for name, worked in shifts.items()}
        unnamed, guessed = moves[moves.truck == UNNAMED], {}
        if len(unnamed) and not carriers:
            free = (name for n in itertools.count(1) if (name := f"Truck {n}") not in shifts)
            guessed = dict(zip(free, chained(problem, unnamed), strict=False))
            # Chains may swap trucks wherever two meet, so their running loads mean nothing.
            largest = np.quantile(np.abs(unnamed.bikes), LARGE_VISIT, method="higher")
            capacities |= dict.fromkeys(guessed, max(int(largest), 1))
        return cls(
            moves, shifts | guessed, capacities | dict(carriers), set(carriers), set(guessed)
        )

    def working_day(self, day: ServiceDay) -> ServiceDay:
        """The day, stretched over the shifts that were worked before the next one opens."""
        last = day.start_epoch + _next_opening(day)
        ends = (min(s.end, last) for each in self.shifts.values() for s in each if s.start < last)
        return day.covering(0, max(ends, default=0) - day.start_epoch)

    def on(self, problem: Problem, until: int | None = None, eve: Crews | None = None) -> Crews:
        """The crews for a problem whose trucks are the carriers on shift.

        The day lasts `until` the next begins, which is given this result as its `eve`. A carrier's
        shift stays whole. Any other is cut there, and the next day gets the rest.
        """
        day, epoch = problem.day, problem.day.start_epoch
        until = _next_opening(day) if until is None else until
        taken, closes = eve.matched if eve else frozenset(), epoch + day.seconds
        open_shifts = {
            name: [s for s in shifts if s.end > epoch and s.start < closes and s not in taken]
            for name, shifts in self.shifts.items()
        }
        matches = self._matches(problem, open_shifts)
        matched = frozenset(shift for shifts in matches.values() for shift in shifts)
        unnamed = self.moves.at[self.moves.truck == UNNAMED]
        trucks = {
            carrier.name: carrier
            for carrier in problem.trucks
            if carrier.name in matches
            or not self.shifts
            or _within(unnamed, _spans(carrier, epoch)).sum() >= FEWEST_VISITS
        }
        spans = [span for truck in trucks.values() for span in _spans(truck, epoch)]
        from_carriers, last = bool(self.carriers), epoch + min(until, day.seconds)
        for name, shifts in open_shifts.items():
            others = [s for s in shifts if s not in matched and s.start < last]
            if made := self._truck(name, others, epoch, last):
                hours = [(max(s.start, epoch), min(s.end, last)) for s in others]
                if carrier := trucks.get(name):
                    for span in _spans(carrier, epoch):
                        spans.remove(span)
                    hours, made = [*hours, *_spans(carrier, epoch)], _with_hours_of(made, carrier)
                trucks[name], from_carriers = made, False
                spans += joined(hours)
        today = self.moves.between(epoch, epoch + until)
        bikes = np.abs(today.bikes)
        outside = bikes[~_within(today.at, [*spans, *(eve.spans if eve else ())])]
        counts = int(bikes.sum()), int(outside.sum())
        return Crews(tuple(trucks.values()), from_carriers, tuple(spans), *counts, matched)

    def _matches(
        self, problem: Problem, shifts: Mapping[str, Sequence[Shift]]
    ) -> dict[str, list[Shift]]:
        """The real shifts that each carrier worked: its namesake's, or else those that fit best."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        names, carriers = list(shifts), problem.trucks
        fitting: dict[tuple[int, int], list[Shift]] = {}
        seconds = np.zeros((len(names), len(carriers)))
        for (row, name), (column, carrier) in itertools.product(
            enumerate(names), enumerate(carriers)
        ):
            if name == carrier.name or not (name in self.carriers or carrier.name in shifts):
                spans = _spans(carrier, problem.day.start_epoch)
                fits = [
                    s for s in shifts[name] if _within(s.moves.at, spans).mean() >= FITTING_SHARE
                ]
                fitting[row, column] = fits
                worked = sum(shift.end - shift.start + 1 for shift in fits)
                # Of two carriers that both fit, the one with the shorter shift is the likelier.
                seconds[row, column] = worked * (1 + 1 / max(carrier.until - carrier.ready, 1))
        pairs = zip(*linear_sum_assignment(seconds, maximize=True), strict=True)
        return {carriers[pair[1]].name: fitting[pair] for pair in pairs if seconds[pair]}

    def _truck(self, name: str, shifts: Sequence[Shift], first: int, last: int) -> Truck | None:
        """A truck that works these shifts from `first` until `last`, and starts where it was."""
        if not shifts:
            return None
        station = np.concatenate([shift.moves.station for shift in shifts])
        made = int(np.searchsorted(shifts[0].moves.at, first))
        places = [*station[:made][::-1], *station[made:]]
        start = next((int(place) for place in places if place != NOWHERE), None)
        if start is None:
            return None
        hours = joined((max(s.start, first) - first, min(s.end, last) - first) for s in shifts)
        if not hours:
            return None
        capacity = self.capacities[name]
        load = 0 if name in self.guessed else min(int(shifts[0].loads[made]), capacity)
        return _working(Truck(name, capacity, start, 0, 0, load), hours)


def _own_names(names: Sequence[str], carriers: Collection[str]) -> list[str]:
    """The name that each truck goes by. "van-03" is "Van 3", and so is "3" if no other has a 3."""

    def words(name: str) -> tuple[str, ...]:
        parts = re.findall(r"\d+|[^\W\d_]+", name.casefold())
        return tuple(str(int(part)) if part.isdecimal() else part for part in parts) or (name,)

    known = {words(name): name for name in carriers}
    by_number = defaultdict(list)
    for key, name in known.items():
        by_number[tuple(filter(str.isdecimal, key))].append(name)
    known |= {key: each[0] for key, each in by_number.items() if key and len(each) == 1}
    return [name if name in carriers else known.setdefault(words(name), name) for name in names]


def _capacity(shifts: Sequence[Shift]) -> int:
    fullest = np.quantile([shift.loads.max() for shift in shifts], FULL_SHIFT, method="nearest")
    return int(max(fullest, *(np.abs(shift.moves.bikes).max() for shift in shifts), 1))


def _next_opening(day: ServiceDay) -> int:
    return replace(day.service, date=day.date + dt.timedelta(days=1)).start_epoch - day.start_epoch


def _spans(truck: Truck, epoch: int) -> list[Span]:
    """A carrier's shifts in seconds since 1970. Only a long pause parts one from the next."""
    return [(epoch + start, epoch + end) for start, end in _hours(truck, SHIFTS_APART)]


def _hours(truck: Truck, shortest_pause: int = 0) -> list[Span]:
    pauses = (pause for pause in truck.breaks if pause[1] - pause[0] >= shortest_pause)
    edges = np.clip([truck.ready, *itertools.chain(*pauses), truck.until], truck.ready, truck.until)
    return joined(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _within(at: Ints, spans: Sequence[Span]) -> Bools:
    start, end = np.array(spans).reshape(-1, 2).T
    return ((at[:, None] >= start - OVERTIME) & (at[:, None] <= end + OVERTIME)).any(axis=1)


def _with_hours_of(truck: Truck, carrier: Truck) -> Truck:
    """The carrier, working the truck's hours beside its own."""
    return _working(carrier, joined([*_hours(truck), *_hours(carrier)]))


def _working(truck: Truck, hours: Sequence[Span]) -> Truck:
    breaks = tuple((before[1], after[0]) for before, after in itertools.pairwise(hours))
    return replace(truck, ready=hours[0][0], until=hours[-1][1], breaks=breaks)
