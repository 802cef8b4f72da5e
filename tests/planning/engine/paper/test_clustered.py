from dataclasses import replace

import numpy as np
import pytest

from planning.engine.model.paper_options import Options, Retrieval
from planning.engine.paper.abstraction import abstract_instance, with_losses_revealed
from planning.engine.paper.decisions import Visits
from planning.engine.paper.evaluation import evaluate
from planning.engine.paper.fluid import play
from planning.engine.paper.groups import group_stations
from planning.engine.paper.horizon import Horizon
from planning.engine.paper.tours import intra_routing

from .instances import BACKENDS, solved, street_of

PAIRS = np.array([0, 0, 1, 1])


def two_districts(groups=("west", "west", "east", "east"), **fields):
    """West has 8 bikes to spare. East has none, and 4 riders at each station at 06:00."""
    rides = [(2, 2, 0, 4), (2, 3, 1, 4)]
    problem = street_of([10] * 4, [4, 4, 0, 0], rides, hours=2, km_apart=0.5, **fields)
    return replace(problem, network=replace(problem.network, groups=groups))


def grouping(problem, **options):
    return group_stations(problem.network, Horizon(problem).instance, Options(**options), 0)


def lost_rentals(instance):
    return (instance.stations.rentals - play(instance, Visits.none()).served).sum()


def test_the_abstract_tuple_adds_up_its_stations():
    abstract = abstract_instance(Horizon(two_districts()).instance, PAIRS)
    assert abstract.stations.stock.tolist() == [8, 0]
    assert abstract.stations.docks[0].tolist() == [20, 20]
    assert abstract.rides.demand.tolist() == [8]
    assert abstract.roads.cost.tolist() == [[0, 1.5 * 0.25], [1.5 * 0.25, 0]]
    assert abstract.carriers.may_be_at[0].tolist() == [[True, False]]


def test_pooling_hides_losses_until_they_are_revealed():
    instance = Horizon(street_of([10, 10, 2, 10], [9, 1, 1, 0], [(2, 1, 2, 4)] * 2)).instance
    pooled = abstract_instance(instance, PAIRS)
    revealed = with_losses_revealed(pooled, instance, PAIRS, Visits.none())
    assert [lost_rentals(each) for each in (instance, pooled, revealed)] == [7, 0, 7]


def test_overflow_is_revealed_too():
    instance = Horizon(street_of([10, 10, 2, 10], [9, 1, 1, 0], [(2, 0, 2, 4)])).instance
    revealed = with_losses_revealed(
        abstract_instance(instance, PAIRS), instance, PAIRS, Visits.none()
    )
    assert play(revealed, Visits.none()).overflow.sum() == 3


def test_staffs_groups_are_kept_and_the_rest_are_clustered():
    group = grouping(two_districts(("ends", "", "", "ends")))
    assert group[0] == group[3] != group[1] == group[2]


def test_a_number_of_groups_overrides_staffs():
    group = grouping(two_districts(("ends", "", "", "ends")), groups=2)
    assert group[0] == group[1] != group[2] == group[3]
    assert len(set(grouping(two_districts(), groups=9))) == 4


def test_k_means_keeps_opposite_flows_apart():
    problem = street_of([4] * 4, [4] * 4, [(0, 0, 1, 9), (0, 2, 3, 9)])
    problem = replace(problem, network=replace(problem.network, lon=np.arange(4) / 1000))
    assert grouping(problem, groups=2).tolist() in ([0, 1, 0, 1], [1, 0, 1, 0])
    assert grouping(problem, groups=2, plain_groups=True).tolist() in ([0, 0, 1, 1], [1, 1, 0, 0])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("retrieval", "stops", "lost"), [(Retrieval.TOURS, 4, 0), (Retrieval.SINGLE, 2, 4)]
)
def test_tours_reach_several_stations_in_a_step(retrieval, stops, lost, backend):
    problem = two_districts()
    solution = solved(problem, "clustered", backend, retrieval=retrieval)
    assert solution.plan.stop_count == stops
    assert evaluate(Horizon(problem), solution.plan).lost_demand == lost
    assert (solution.backend, solution.profit_bound) == (backend, None)


def test_a_tour_holds_only_the_stops_that_fit_its_step():
    problem = two_districts()
    problem = replace(
        problem, rules=replace(problem.rules, parking_seconds=780, seconds_per_bike=20)
    )
    arrivals = [stop.arrival for stop in solved(problem, "clustered").plan.stops()]
    assert [arrival // 1800 for arrival in arrivals] == [0, 1]


@pytest.mark.parametrize(("load", "order"), [(5, [0, 1, 2]), (0, [2, 1, 0])])
def test_a_tour_takes_the_shortest_order_that_the_load_allows(load, order):
    instance = Horizon(two_districts()).instance
    stations, moves = np.array([1, 2, 3]), np.array([-2.0, -3.0, 5.0])
    assert intra_routing(instance, 0, 0, load, stations, moves).tolist() == order
