"""Finds the real crews' visits that saved no rider."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..learning.demand.records import STATION_APART
from ..model.clock import DAY_SECONDS, Span
from ..model.trips import NOWHERE, Trips
from ..support.arrays import Bools, Ints
from ..support.columns import concatenated
from .moves import Moves

PROOF_SECONDS = DAY_SECONDS  # a visit must have had so long to be of use, unless it was undone

Visits = tuple[int, ...]  # rows of the moves, all at one station


def needless_visits(
    stock: Ints,
    docks: Ints,
    riders: Sequence[Trips],
    moves: Moves,
    period: Span,
    others: Moves | None = None,
) -> Bools:
    """The moves that could all have been left out, with no more failures at any station.

    Failures are summed over the draws of wished `riders`. Each day's needless pick-ups and
    drop-offs balance in bikes, and the remaining visits can move as many as before. `stock` is
    that at the period's start, and `others` are the changes of stock that no crew made.
    """
    every = concatenated([moves, others or Moves.none()])
    stations = _Stations(stock, docks, riders, every, period)
    day = (moves.at - period[0]) // DAY_SECONDS
    may_go = stations.is_kept[: len(moves)] & (moves.bikes != 0)
    for number in np.unique(day[may_go]):
        rows = np.flatnonzero(may_go & (day == number))
        _leave_out_balanced(stations, _candidates(moves, rows))
    return may_go & ~stations.is_kept[: len(moves)]


def _candidates(moves: Moves, rows: Ints) -> dict[int, list[Visits]]:
    """Single visits, and pairs that undo each other, by the bikes that they leave in all."""
    station, bikes = moves.station, moves.bikes
    in_turn = pairwise(rows[np.argsort(station[rows], kind="stable")].tolist())
    pairs = [(a, b) for a, b in in_turn if station[a] == station[b] and bikes[a] * bikes[b] < 0]
    found: dict[int, list[Visits]] = {}
    for visits in (*pairs, *((row,) for row in rows.tolist())):
        found.setdefault(int(sum(bikes[row] for row in visits)), []).append(visits)
    return found


def _leave_out_balanced(stations: "_Stations", candidates: dict[int, list[Visits]]) -> None:
    """Leave out whatever best evens the books, and take back what follows their last balance."""
    spare = 0  # the bikes that trucks would have left over
    unsettled: list[Visits] = []
    while sizes := [size for size, left in candidates.items() if left and size * spare <= 0]:
        size = min(sizes, key=lambda size: abs(spare + size))
        visits = candidates[size].pop(0)
        if stations.leave_out(visits):
            spare += size
            unsettled = [*unsettled, visits] if spare else []
    for visits in unsettled:
        stations.put_back(visits)


class _Stretch(NamedTuple):
    """What the riders between two visits do to a station, whatever stock they find.

    Each further bike at the start saves a lost rental, causes a failed return, or is left over.
    """

    change: int  # if none failed
    least_lost: int
    most_lost: int  # if it starts empty
    least_refused: int
    most_refused: int  # if it starts full

    @classmethod
    def of(cls, steps: Sequence[int], docks: int) -> "_Stretch":
        most_lost, least_refused = _failures(steps, 0, docks)
        least_lost, most_refused = _failures(steps, docks, docks)
        return cls(sum(steps), least_lost, most_lost, least_refused, most_refused)


def _failures(steps: Sequence[int], stock: int, docks: int) -> tuple[int, int]:
    """The lost rentals and the failed returns among these rentals (-1) and returns (1)."""
    lost = refused = 0
    for step in steps:
        if 0 <= stock + step <= docks:
            stock += step
        elif step < 0:
            lost += 1
        else:
            refused += 1
    return lost, refused


class _Outcome(NamedTuple):
    failures: int
    unmoved: int  # the bikes that visits could not pick up or drop off
    stocks: list[int]  # at the end of each draw


class _Stations:
    """Each station on its own, with its riders and the visits that are still kept."""

    def __init__(
        self, stock: Ints, docks: Ints, riders: Sequence[Trips], moves: Moves, period: Span
    ) -> None:
        self.is_kept = (moves.station != NOWHERE) & (moves.at >= period[0]) & (moves.at < period[1])
        self._stock, self._docks, self._moves = stock.tolist(), docks.tolist(), moves
        self._proven_until = period[1] - PROOF_SECONDS
        self._rows: dict[int, Ints] = {}
        self._stretches: dict[int, list[list[_Stretch]]] = {}  # by station, for each draw
        draws = [_steps(trips) for trips in riders]
        for station in np.unique(moves.station[self.is_kept]).tolist():
            rows = np.flatnonzero(self.is_kept & (moves.station == station))
            self._rows[station] = rows = rows[np.argsort(moves.at[rows], kind="stable")]
            edges = station * STATION_APART + np.array([period[0], *moves.at[rows], period[1]])
            self._stretches[station] = [
                [
                    _Stretch.of(steps[first:last], self._docks[station])
                    for first, last in pairwise(np.searchsorted(line, edges).tolist())
                ]
                for line, steps in draws
            ]
        self._outcomes = {station: self._play(station) for station in self._rows}

    def leave_out(self, visits: Visits) -> bool:
        """Leave the visits out if that does no harm, and say whether it was done."""
        rows, station = list(visits), int(self._moves.station[visits[0]])
        if not self.is_kept[rows].all():
            return False
        self.is_kept[rows] = False
        before, after = self._outcomes[station], self._play(station)
        is_proven = (
            self._moves.at[visits[-1]] <= self._proven_until or after.stocks == before.stocks
        )
        if is_proven and after.failures <= before.failures and after.unmoved <= before.unmoved:
            self._outcomes[station] = after
            return True
        self.is_kept[rows] = True
        return False

    def put_back(self, visits: Visits) -> None:
        self.is_kept[list(visits)] = True
        station = int(self._moves.station[visits[0]])
        self._outcomes[station] = self._play(station)

    def _play(self, station: int) -> _Outcome:
        rows, docks = self._rows[station], self._docks[station]
        visits = [*(self._moves.bikes[rows] * self.is_kept[rows]).tolist(), 0]
        failures, unmoved, stocks = 0, 0, []
        for stretches in self._stretches[station]:
            stock = min(self._stock[station], docks)
            for riders, bikes in zip(stretches, visits, strict=True):
                lost = max(riders.least_lost, riders.most_lost - stock)
                refused = max(riders.least_refused, riders.most_refused - (docks - stock))
                wanted = stock + riders.change + lost - refused + bikes
                stock = min(max(wanted, 0), docks)
                failures, unmoved = failures + lost + refused, unmoved + abs(wanted - stock)
            stocks.append(stock)
        return _Outcome(failures, unmoved, stocks)


def _steps(trips: Trips) -> tuple[Ints, list[int]]:
    """The returns (1) and rentals (-1) by station and time, with those two as one number."""
    line = np.append(trips.destination, trips.origin) * STATION_APART
    line += np.append(trips.end, trips.start)
    order = np.argsort(line, kind="stable")
    return line[order], np.where(order < len(trips), 1, -1).tolist()
