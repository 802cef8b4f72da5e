"""Splits trucks and stations among threads, so that they seldom get in each other's way."""

from dataclasses import dataclass

import numpy as np

from ..model.problem import Problem
from ..stock.chain.state import Records
from ..support.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Team:
    trucks: Ints
    stations: Bools  # where it may add stops; the stops that it has, it may always keep


def whole_fleet(problem: Problem) -> Team:
    return Team(np.arange(len(problem.trucks)), problem.admits_trucks)


def form_teams(
    problem: Problem, routes: list[Records], count: int, random: np.random.Generator
) -> list[Team]:
    """Cut the fleet across a random direction, and give each station to a team that comes near."""
    network, is_open = problem.network, problem.admits_trucks
    # A few of each truck's places stand for it, so that the split differs from round to round.
    places = np.array(
        [
            random.choice([truck.start, *route["station"]], 4)
            for truck, route in zip(problem.trucks, routes, strict=True)
        ]
    )
    angle = random.uniform(0, 2 * np.pi)
    along = np.sin(angle) * network.lat + np.cos(angle) * network.lon
    groups = np.array_split(np.argsort(along[places].mean(axis=1)), count)
    distance = np.array([network.km[places[group].ravel()].min(axis=0) for group in groups])
    owner = ((distance + 1) * random.uniform(0.5, 1.5, distance.shape)).argmin(axis=0)
    return [Team(group, is_open & (owner == n)) for n, group in enumerate(groups)]
