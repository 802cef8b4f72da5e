from dataclasses import replace

import numpy as np
import pytest

from planning.engine.live.replanning import TruckProgress, rest_of_day
from planning.engine.model.budget import Budget
from planning.engine.model.checker import violations
from planning.engine.model.plan import Stop
from planning.engine.simulation.replay import play_day
from planning.engine.simulation.simulator import simulate
from tests.planning.engine.problems import random_problem, street_problem

QUICK = Budget(iterations=3, threads=1)


@pytest.mark.parametrize("method", ["greedy", "search"])
@pytest.mark.parametrize("seed", range(15))
def test_the_stops_sent_can_be_driven_and_replay_to_the_same_day(seed, method):
    problem = random_problem(seed)
    problem = replace(problem, trucks=tuple(replace(t, fixed=()) for t in problem.trucks))
    trips = problem.demand.sample(problem.day, np.random.default_rng(seed))

    played = play_day(problem, trips, method, QUICK, replan_every=1000)

    # Each replan went by the true load, so the planned loads need not add up.
    for violation in violations(problem, played.plan):
        assert violation.fault == "over capacity" or violation.detail.startswith("drops off")
    again = simulate(problem, trips, played.plan)
    assert (again.failures, again.visits) == (played.outcome.failures, played.outcome.visits)


@pytest.mark.parametrize(
    ("now", "free_at", "has_left"),
    [(820, 0, False), (821, 0, True), (700, 820, False), (1200, 0, True)],
)
def test_a_stop_is_fixed_once_the_truck_must_have_left_for_it(now, free_at, has_left):
    present = street_problem([10, 10], [5, 5], now=now)  # three minutes apart
    stop = Stop(1, 1000, pickup=2, key="next")
    (truck,) = rest_of_day(present, [TruckProgress(0, free_at, (0,), (stop,))]).trucks
    reached = replace(stop, arrival=max(now, 1000))
    assert (truck.start, truck.fixed) == ((1, (reached,)) if has_left else (0, ()))
