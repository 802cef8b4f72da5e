import numpy as np
import pytest
from scipy.linalg import expm

from planning.engine.model.plan import Plan, Stop
from planning.engine.model.trips import NOWHERE
from planning.engine.objective.outlook import assess
from planning.engine.simulation.simulator import sampled_days, simulate
from planning.engine.stock.chain.chains import Chains
from tests.planning.engine.problems import street_problem


def steady(station, rentals, returns, slots=range(8)):
    """Riders who come from nowhere and go nowhere, so that stations are independent."""
    return [
        row
        for slot in slots
        for row in ((slot, station, NOWHERE, rentals), (slot, NOWHERE, station, returns))
    ]


@pytest.mark.parametrize(("docks", "rentals", "returns"), [(1, 2, 1), (12, 9, 4), (40, 150, 170)])
def test_stock_follows_the_matrix_exponential(docks, rentals, returns):
    problem = street_problem([docks], [docks // 2], steady(0, rentals, returns))
    generator = np.diag([rentals] * docks, -1) + np.diag([returns] * docks, 1)
    generator -= np.diag(generator.sum(axis=1))
    chains = Chains.of(problem, problem.idle_plan())

    chains.failures()  # sweeps the whole day
    stock = chains.stations.stock.reshape(-1, docks + 1)

    assert stock[18] == pytest.approx(stock[6] @ expm(2 * generator), abs=1e-3)


def test_expected_failures_agree_with_monte_carlo():
    # No station overflows, since a failed return would land on a neighbour, unseen by the chain.
    rides = steady(0, 2, 2) + steady(1, 3, 1) + steady(2, 2.5, 0.5)
    problem = street_problem([60, 30, 30], [8, 4, 3], rides)
    route = (
        Stop(0, 1800, pickup=9, target=3),  # often finds fewer, which the later stops feel
        Stop(1, 3000, dropoff=5, target=6),
        Stop(2, 4200, dropoff=4),
    )
    plan, days = Plan((route,)), sampled_days(problem, 4000, seed=2)

    outlook = assess(problem, plan)

    for expected, sent in ((outlook.failures, plan), (outlook.failures_without, None)):
        failures = [simulate(problem, day, sent).failures for day in days]
        assert expected == pytest.approx(np.mean(failures), abs=3.5 * np.std(failures) / 4000**0.5)
    assert outlook.failures < outlook.failures_without - 1


def test_failed_returns_agree_with_monte_carlo():
    problem = street_problem([8], [4], steady(0, 2, 4))

    failures = [simulate(problem, day).failures for day in sampled_days(problem, 4000, seed=3)]

    expected = assess(problem, problem.idle_plan()).failures
    assert expected == pytest.approx(np.mean(failures), rel=0.025)


@pytest.fixture
def draining():
    """B loses eight bikes each half hour from 06:00 to 07:00, and a truck brings it ten."""
    problem = street_problem([10, 20], [10, 4], steady(1, 8, 0, slots=(2, 3)))
    return problem, Plan(((Stop(0, 0, pickup=10), Stop(1, 1800, dropoff=10)),))


def test_a_stop_says_what_it_saves_and_when_trouble_would_come(draining):
    outlook = assess(*draining)

    fetch, deliver = outlook.reasons[0]
    assert (fetch.saves, fetch.trouble_at) == (pytest.approx(0, abs=1e-6), 0)
    assert deliver.saves == pytest.approx(outlook.failures_without - outlook.failures, abs=1e-3)
    assert deliver.trouble_at == 3600 + 900  # four riders, at one each 225 s
