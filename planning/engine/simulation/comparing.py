"""Plays a past period's riders day after day under one dispatch, and counts how they fared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..hindsight.changes import Cause
from ..hindsight.moves import UNNAMED, Moves
from ..hindsight.past import Account, PastDay, from_moment
from ..hindsight.rates import MINUTE
from ..hindsight.shifts import SHIFTS_APART
from ..learning.demand.learned import Learned
from ..model.budget import Budget
from ..model.contract import Clause
from ..model.problem import Problem
from ..model.trips import NOWHERE, Trips
from ..support.arrays import Bools, Floats, Ints
from ..support.columns import concatenated
from .outage_log import Fined
from .overnight import Carried
from .replay import PlayedDay, play_day

# The causes of real changes that are left out of a replay without the real moves, or any crews.
REAL_MOVES = Cause.MOVE, Cause.TIMING
REAL_CREWS = *REAL_MOVES, Cause.UPKEEP


@dataclass(frozen=True, eq=False)
class DayFigures:
    """How riders fared in the hours of service, at the stations that readings show in service."""

    failures: Ints  # [lost rentals or failed returns, station, hour of the wall clock]
    minutes_seen: int
    minutes_out: int  # empty or full
    fined: Fined


class Dispatch:
    """One way of dispatching, with one draw of the riders. Each day starts where the last ended."""

    def __init__(self, account: Account, riders: Trips, without: Sequence[Cause]) -> None:
        self._account, self._riders = account, riders
        self._changes = account.ledger.changes_without(*without)
        self._carried: Carried | None = None
        self.days: list[DayFigures] = []
        self.moves, self._is_real = Moves.none(), Cause.MOVE not in without
        self._trucks: dict[str, int] = {}

    def play(
        self,
        problem: Problem,
        day: PastDay,
        watched: Bools,
        clauses: Sequence[Clause],
        *,
        method: str = "",
        budget: Budget | None = None,
        replan_every: int | None = None,
        learned: Learned | None = None,
        keeps_loads: bool = True,
    ) -> None:
        """Play the next day. The problem's trucks, if it has any, follow the method's plans."""
        if self._carried is None:
            problem = self._as_it_began(problem, day.span[0])
            self._riders = from_moment(self._riders, day.span[0])
        if self._is_real:
            self.moves = concatenated([self.moves, self._account.moves.between(*day.span)])
        played = play_day(
            problem,
            self._riders.starting_between(*day.span),
            method,
            budget or Budget(),
            replan_every=replan_every,
            learned=learned,
            carried=self._carried,
            until=day.hours.seconds,
            changes=self._changes.between(*day.span),
        )
        others = self._carried.other_day_trucks if self._carried else ()
        names = dict.fromkeys(truck.name for truck in (*problem.trucks, *others))
        self._note_moves(played, [self._trucks.setdefault(n, len(self._trucks)) for n in names])
        self._carried = played.left if keeps_loads else replace(played.left, cargoes={})
        self.days.append(_figures(played, day, watched, clauses))

    def start_afresh(self) -> None:
        """Let the next day begin with its real stock, since the one before is not played."""
        self._carried = None

    def _as_it_began(self, problem: Problem, moment: int) -> Problem:
        stations = np.arange(len(problem.network))
        real = self._account.ledger.at(stations, np.full_like(stations, moment))
        stock, docks = np.where(problem.has_riders, real, [problem.stock, problem.network.docks])
        return replace(problem, network=replace(problem.network, docks=docks), stock=stock)

    def _note_moves(self, played: PlayedDay, trucks: Sequence[int]) -> None:
        epoch = played.problem.day.start_epoch
        rows = [
            (
                epoch + visit.stop.arrival,
                visit.stop.station,
                -visit.load_change,
                trucks[visit.truck],
            )
            for visit in played.outcome.visits
            if visit.load_change
        ]
        made = Moves(*np.array(rows, dtype=np.int64).reshape(-1, 4).T)
        self.moves = concatenated([self.moves, made])


def km_between_stops(moves: Moves, km: Floats) -> float | None:
    """How far trucks drove from one visit to the next within shifts. None if one is not named."""
    if (moves.truck == UNNAMED).any():
        return None
    moves = moves[moves.station != NOWHERE]
    moves = moves[np.lexsort((moves.at, moves.truck))]
    is_leg = (np.diff(moves.truck) == 0) & (np.diff(moves.at) < SHIFTS_APART)
    return float(km[moves.station[:-1], moves.station[1:]][is_leg].sum())


def _figures(
    played: PlayedDay, day: PastDay, watched: Bools, clauses: Sequence[Clause]
) -> DayFigures:
    hours, counts = day.hours, watched & day.is_open
    second, station, is_return = np.array(played.failures, dtype=np.int64).reshape(-1, 3).T
    hour = np.array([hours.moment(each).hour for each in second.tolist()], dtype=np.int64)
    failures = np.zeros((2, len(watched), 24), dtype=np.int64)
    np.add.at(failures, (is_return, station, hour), counts[station, second // MINUTE])
    assert played.outages
    out, before = played.outages.empty_or_full(), np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
    began, ended = (before[out.station, edge // MINUTE] for edge in (out.start, out.end))
    fined = played.outages.fined(clauses, watched) if clauses else Fined()
    return DayFigures(failures, int(counts.sum()), int((ended - began).sum()), fined)
