"""Finds the shifts that trucks worked, from their moves."""

from dataclasses import dataclass

import numpy as np

from ..model.problem import Problem
from ..model.trips import NOWHERE
from ..support.arrays import Ints
from .moves import Moves

SHIFTS_APART = 2 * 3600  # a truck that moves no bike for so long is off duty
# These apply to visits that name no truck. Their times are rough, and some never happened.
LONGEST_WAIT = 3600  # between two visits of one shift, beyond the work and the drive
TIME_ERROR = 300  # seconds, about the time between two readings
QUICKEST = 0.75  # the share of the set times that a quick crew takes
FEWEST_VISITS = 3  # of a shift


@dataclass(frozen=True, eq=False)
class Shift:
    """A stretch of one truck's work, from its first move to the end of its last."""

    moves: Moves
    end: int

    @property
    def start(self) -> int:
        return int(self.moves.at[0])

    @property
    def loads(self) -> Ints:
        """The load at first and after each move, if it set out with no more than it needed."""
        change = np.append(0, -self.moves.bikes.cumsum())
        return change - change.min()


def shifts_of(problem: Problem, moves: Moves) -> list[Shift]:
    """One truck's moves as shifts, which long gaps part."""
    begins = np.flatnonzero(np.diff(moves.at) > SHIFTS_APART) + 1
    parts = np.split(np.arange(len(moves)), begins)
    return [_shift(problem, moves[rows]) for rows in parts if len(rows)]


def chained(problem: Problem, moves: Moves) -> list[list[Shift]]:
    """The shifts of the fewest trucks that could have made the visits, less any stray visits."""
    moves = moves[moves.station != NOWHERE]
    following = _following(problem, moves).tolist() if len(moves) else []
    trucks: list[list[Shift]] = []
    for first in sorted(set(range(len(moves))) - set(following)):
        rows = [first]
        while following[rows[-1]] < len(moves):
            rows.append(following[rows[-1]])
        if len(rows) < FEWEST_VISITS:
            continue
        shift = _shift(problem, moves[np.array(rows)])
        if free := next((truck for truck in trucks if truck[-1].end <= shift.start), None):
            free.append(shift)
        else:
            trucks.append([shift])
    return trucks


def _following(problem: Problem, moves: Moves) -> Ints:
    """The visit that each visit's truck made next, or a number beyond the last if it made none.

    This is the vehicle scheduling problem, as an assignment that wastes the least time.
    """
    from scipy.sparse import csr_array  # slow to import, and requests do without
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    count, rows = len(moves), np.arange(len(moves))
    later = np.searchsorted(moves.at, moves.at + SHIFTS_APART) - rows - 1
    one = np.repeat(rows, later)
    other = one + 1 + np.arange(len(one)) - np.repeat(later.cumsum() - later, later)
    drive = problem.network.drive_seconds[moves.station[one], moves.station[other]]
    needed = _work_seconds(problem, moves)[one] + drive
    gap = moves.at[other] - moves.at[one]
    fits = (gap + TIME_ERROR >= QUICKEST * needed) & (gap <= needed + LONGEST_WAIT)
    # Whole numbers, since the matching can cycle on rounding errors; and a zero would be no link.
    cost = np.rint(drive + np.abs(gap - needed))[fits] + 1
    links = np.append(one[fits], rows), np.append(other[fits], count + rows)
    costs = csr_array((np.append(cost, np.full(count, LONGEST_WAIT)), links))
    return min_weight_full_bipartite_matching(costs)[1]


def _shift(problem: Problem, moves: Moves) -> Shift:
    return Shift(moves, int((moves.at + _work_seconds(problem, moves)).max()))


def _work_seconds(problem: Problem, moves: Moves) -> Ints:
    return problem.rules.parking_seconds + problem.rules.seconds_per_bike * np.abs(moves.bikes)
