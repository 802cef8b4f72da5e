import numpy as np
import pytest
from scipy.stats import poisson

from planning.engine.objective.outlook import assess
from planning.engine.stock.projection import Count, Projection, Visit
from planning.services.loading.problems import load_day
from tests.factories import DATE


def project(docks, stock, rentals=0.0, returns=0.0, events=()):
    """Half an hour at a station that has a quiet one on either side."""
    rates = (np.array([[0.0], [rate], [0.0]]) for rate in (rentals, returns))
    projection = Projection(np.array([3, docks, 0]), *rates, np.array([1, stock, 0]))
    list(projection.run(events, 1800, 300))
    return projection


@pytest.mark.parametrize(("stock", "rentals"), [(4, 3.0), (20, 25.0), (30, 9000.0)])
def test_rentals_alone_follow_poissons_law(stock, rentals):
    projection = project(40, stock, rentals)
    served = poisson.sf(np.arange(stock), rentals).sum()
    assert projection.chance_empty[1] == pytest.approx(poisson.sf(stock - 1, rentals), abs=1e-3)
    assert projection.failures[1] == pytest.approx(rentals - served, rel=1e-2)
    assert projection.quantile(0.5).tolist() == [1, max(stock - poisson.median(rentals), 0), 0]


@pytest.mark.parametrize(
    ("events", "bikes"),
    [
        ([Visit(0, 1, 4)], 9),
        ([Visit(0, 1, 8)], 10),
        ([Visit(0, 1, 4, target=7)], 7),
        ([Visit(0, 1, 4, target=3)], 5),
        ([Visit(0, 1, -9)], 0),
        ([Visit(0, 1, -4, target=3)], 3),
        ([Visit(900, 1, -2), Count(600, 1, 99)], 8),
        ([Visit(5000, 1, 4)], 5),
    ],
)
def test_visits_stop_at_the_target_and_counts_replace_the_stock(events, bikes):
    assert project(10, 5, events=events).quantile(0.5)[1] == bikes


def test_it_agrees_with_the_planners_chain(town):
    problem = load_day(town, DATE).problem
    demand = problem.demand
    projection = Projection(problem.network.docks, demand.rentals, demand.returns, problem.stock)
    list(projection.run([], problem.day.seconds, 900))
    expected = assess(problem, problem.idle_plan()).failures_without
    assert projection.failures.sum() == pytest.approx(expected, rel=0.01)
