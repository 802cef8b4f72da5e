"""Rides and mixed fleets for the simulator's tests: built by hand, or at random."""

from dataclasses import replace

import numpy as np

from planning.engine.model.conditions import Kinds, Upkeep
from planning.engine.model.problem import Rules
from planning.engine.model.trips import Trips
from planning.engine.simulation.city import generate_city

from ..problems import troubled_problem


def rides(problem, *rows):
    """Rows of (start, end, origin, destination) on the service day's clock, and perhaps a kind."""
    start, end, *rest = np.array(rows).T
    epoch = problem.day.start_epoch
    return Trips(start + epoch, end + epoch, *rest)


def with_ebikes(problem, electric, wanted=0.5, brought=0.5, **fields):
    shares = (np.full(problem.demand.rentals.shape, share) for share in (wanted, brought))
    return replace(problem, kinds=Kinds(np.array(electric), *shares, **fields))


def with_flat(problem, flat, draining=0.0, **fields):
    none = np.zeros(len(flat), dtype=int)
    upkeep = Upkeep(none, np.array(flat), none, 0.0 * none, none + draining)
    return replace(problem, upkeep=upkeep, **fields)


def troubled_mixed_problem(seed, most_stations=10):
    """A troubled problem with two kinds, charging stations, and flat bikes on board."""
    problem, random = troubled_problem(seed, most_stations), np.random.default_rng([seed, 2])
    count, slots = problem.demand.rentals.shape
    shares = random.random((2, count, 2 * slots))
    return replace(
        problem,
        trucks=tuple(_loaded(random, truck, flat=True) for truck in problem.trucks),
        kinds=Kinds(random.integers(problem.stock + 1), *shares, *random.uniform((0, 0.5), (1, 3))),
        chargers=frozenset(np.flatnonzero(random.random(count) < 0.3).tolist()),
        rules=replace(problem.rules, next_door_m=int(random.choice([0, 500]))),
    )


def random_days(seed, stations, dates):
    """The problem and the trips of each date, in a small city with two kinds and a random fleet."""
    random = np.random.default_rng([seed, 3])
    city = generate_city(
        stations,
        int(random.integers(1, 4)),
        60 * stations,
        seed=seed,
        electric_share=random.uniform(0.2, 0.8),
        depots=int(random.random() < 0.8),
        electric_rides=random.uniform(0.3, 0.8),
        chargers=int(random.integers(3)),
        swaps_batteries=random.random() < 0.5,
    )
    chargers = city.chargers - city.depots if random.random() < 0.3 else city.chargers
    rules = Rules(
        next_door_m=int(random.choice([0, 400])),
        seconds_to_charge=int(random.choice([600, 2160, 20000])),
    )

    def on_shift(truck):
        ready = int(random.integers(4 * 3600))
        end = min(city.depots, default=None) if random.random() < 0.6 else None
        capacity = int(random.integers(4, 25))
        load, until = int(random.integers(capacity // 2)), ready + 3 * 3600
        truck = replace(truck, capacity=capacity, load=load, ready=ready, until=until, end=end)
        return _loaded(random, truck, flat=bool(chargers))

    problems = [city.problem(date) for date in dates]
    fields = {"trucks": tuple(map(on_shift, problems[0].trucks)), "chargers": chargers}
    return [(replace(p, rules=rules, **fields), city.trips(p.day.date)) for p in problems]


def _loaded(random, truck, flat):
    room = truck.capacity - truck.load - truck.broken_load
    return replace(
        truck,
        electric_load=int(random.integers(truck.load + 1)),
        flat_load=int(random.integers(min(room, 3) + 1)) * flat,
    )
