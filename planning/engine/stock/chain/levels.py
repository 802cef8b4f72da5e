"""The whole distribution of stock, and its cost to go, for a few chains with given moves."""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.compiled import kernel, subroutine
from .transitions import STEPS_A_SLOT, Transitions, step_back, step_forward


class Moves(NamedTuple):
    """What trucks do, by [row, five-minute step of the day]."""

    bikes: Ints  # that they leave, or take if it is negative
    target: Ints  # the stock that they do not go beyond


class Course(NamedTuple):
    """How each row's stock goes on from a first step."""

    levels: Floats  # [row, half hour, level], the chances halfway through it; last at the end
    failures: Floats  # [row]
    moved: Floats  # [row, step], the bikes that trucks are expected to leave


def course(
    transitions: Transitions, chains: Ints, docks: Ints, stock: Ints, first_step: int, moves: Moves
) -> Course:
    """Carry some chains forward, with a row for each of `chains`. `docks` and `stock` are all's."""
    shape = len(chains), transitions.reach.shape[1] + 1, docks.max() + 1
    found = Course(np.zeros(shape), np.zeros(len(chains)), np.zeros(moves.bikes.shape))
    scratch = np.zeros((2, shape[2]), dtype=np.float32)
    _forward(transitions, chains, docks[chains], stock[chains], first_step, *moves, *found, scratch)
    return found


def costs_to_go(
    transitions: Transitions, docks: Ints, final: Floats, first_step: int, moves: Moves
) -> Floats:
    """The cost to come from halfway through each half hour, as [chain, half hour, level]."""
    costs = np.zeros((len(docks), transitions.reach.shape[1], final.shape[1]))
    scratch = np.zeros((2, final.shape[1]), dtype=np.float32)
    _back(transitions, docks, final, first_step, *moves, costs, scratch)
    return costs


@kernel
def _forward(
    transitions: Transitions,
    chains: Ints,
    docks: Ints,
    stock: Ints,
    first_step: int,
    bikes: Ints,
    target: Ints,
    levels: Floats,
    failures: Floats,
    moved: Floats,
    scratch: Floats,
) -> None:
    for row in range(len(chains)):
        before, after = scratch[0, : docks[row] + 1], scratch[1, : docks[row] + 1]
        for level in range(len(before)):
            before[level] = level == stock[row]
        for step in range(first_step, bikes.shape[1]):
            if bikes[row, step]:
                for level in range(len(before)):
                    after[level] = 0
                for level in range(len(before)):
                    left = _after_move(level, bikes[row, step], target[row, step])
                    after[left] += before[level]
                    moved[row, step] += before[level] * (left - level)
                before, after = after, before
            if _is_sampled(step, first_step, bikes.shape[1]):
                for level in range(len(before)):
                    levels[row, step // STEPS_A_SLOT, level] = before[level]
            failures[row] += step_forward(transitions, chains[row], step, before, after)
            before, after = after, before
        for level in range(len(before)):
            levels[row, -1, level] = before[level]


@kernel
def _back(
    transitions: Transitions,
    docks: Ints,
    final: Floats,
    first_step: int,
    bikes: Ints,
    target: Ints,
    costs: Floats,
    scratch: Floats,
) -> None:
    for chain in range(len(docks)):
        later, sooner = scratch[0, : docks[chain] + 1], scratch[1, : docks[chain] + 1]
        for level in range(len(later)):
            later[level] = final[chain, level]
        for step in range(bikes.shape[1] - 1, first_step - 1, -1):
            step_back(transitions, chain, step, later, sooner)
            is_kept = _is_sampled(step, first_step, bikes.shape[1])
            for level in range(len(later)):
                if is_kept:
                    costs[chain, step // STEPS_A_SLOT, level] = sooner[level]
                later[level] = sooner[_after_move(level, bikes[chain, step], target[chain, step])]


@subroutine
def _after_move(level: int, bikes: int, target: int) -> int:
    if bikes > 0:
        return max(min(level + bikes, target), level)
    return min(max(level + bikes, target), level)


@subroutine
def _is_sampled(step: int, first_step: int, steps: int) -> bool:
    """Whether a step may stand for its half hour: the middle one, or the day's first or last."""
    return step in (first_step, steps - 1) or step % STEPS_A_SLOT == STEPS_A_SLOT // 2
