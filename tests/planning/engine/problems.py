"""Problems for tests: built by hand, or at random."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from planning.engine.model.clock import ServiceDay
from planning.engine.model.conditions import Ban, Fines, Goal, Tomorrow, Upkeep
from planning.engine.model.demand import Demand, Flows
from planning.engine.model.network import Network
from planning.engine.model.pace import Pace
from planning.engine.model.plan import Stop
from planning.engine.model.problem import Problem, Rules, Truck
from planning.engine.model.timetable import drivable_route
from planning.engine.objective.terms import expected_gains

DATE = dt.date(2025, 6, 11)
ZONE = ZoneInfo("America/New_York")


def expected_gain(problem, plan):
    return expected_gains(problem, plan)[0]


def street(docks, km_apart=1.0):
    """Stations A, B, ... in a line, three minutes' drive to the kilometre."""
    count = len(docks)
    km = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) * float(km_apart)
    ids = tuple("ABCDEFGH"[:count])
    lat, lon = np.full(count, 42.0), -71 + np.arange(count) / 100
    return Network(ids, ids, lat, lon, np.array(docks), km, km * 180)


def street_problem(docks, stock, rides=(), hours=4, trucks=None, km_apart=1.0, **fields):
    """`rides` holds (half hour, origin, destination, expected rides), each ten minutes long."""
    day = ServiceDay(DATE, ZONE, dt.time(5), dt.time(5 + hours))
    slot, origin, destination, rate = np.array(rides, dtype=float).reshape(-1, 4).T
    flows = Flows(
        *(a.astype(int) for a in (slot, origin, destination)), np.full(len(rate), 600), rate
    )
    trucks = (Truck("Truck", 10, 0, 0, day.seconds),) if trucks is None else trucks
    demand = Demand.from_flows(flows, len(docks), day.slots)
    return Problem(day, street(docks, km_apart), np.array(stock), trucks, demand, **fields)


def random_problem(seed, most_stations=14):
    """Odd hours, one-way roads, shifts, breaks, closed stations, a late start and fixed stops."""
    random = np.random.default_rng(seed)
    count = int(random.integers(2, most_stations + 1))
    opens = int(random.integers(24))
    closes = dt.time((opens + int(random.integers(2, 9))) % 24, int(random.choice([0, 20])))
    day = ServiceDay(DATE, ZONE, dt.time(opens), closes)
    ids = [f"S{n}" for n in range(count)]
    lat, lon = 42 + random.random(count) / 40, -71 + random.random(count) / 30
    network = Network.from_positions(ids, ids, lat, lon, random.integers(0, 25, count))
    detours = random.uniform(0.7, 1.8, (count, count))
    network = replace(network, drive_seconds=network.drive_seconds * detours)

    rows = 6 * count
    flows = Flows(
        random.integers(day.slots, size=rows),
        *random.integers(count, size=(2, rows)),
        random.integers(120, 3000, rows),
        random.exponential(3, rows),
    )
    problem = Problem(
        day,
        network,
        random.integers(0, network.docks + 1),
        tuple(_random_truck(random, n, count, day) for n in range(random.integers(1, 4))),
        Demand.from_flows(flows, count, day.slots),
        Rules(int(random.choice([0, 60, 240])), int(random.choice([0, 10, 30]))),
        now=int(random.choice([0, random.integers(day.seconds)])),
        closed=frozenset(np.flatnonzero(random.random(count) < 0.1).tolist()),
    )
    return replace(problem, trucks=tuple(_with_fixed(random, problem, t) for t in problem.trucks))


def troubled_problem(seed, most_stations=10):
    """A random problem with traffic, bans, districts, goals, a depot and bikes that need work."""
    problem, random = random_problem(seed, most_stations), np.random.default_rng([seed, 1])
    count, day = len(problem.network), problem.day
    depots = frozenset({0} - problem.closed if random.random() < 0.7 else ())

    def spans(how_many):
        for _ in range(how_many):
            yield (
                int(random.integers(count)),
                *sorted(random.integers(day.seconds, size=2).tolist()),
            )

    def equipped(truck):
        capacity = truck.capacity if random.random() < 0.8 else 0
        load, batteries = min(truck.load, capacity), int(random.integers(1, 12))
        district = frozenset(np.flatnonzero(random.random(count) < 0.7).tolist())
        return replace(
            truck,
            capacity=capacity,
            load=load,
            broken_load=int(random.integers(min(capacity - load, 3) + 1)),
            batteries=batteries,
            charged=int(random.integers(batteries + 1)),
            district=district if random.random() < 0.3 else None,
            fixed=(),
        )

    rates = problem.demand.rentals, problem.demand.returns
    problem = replace(
        problem,
        trucks=tuple(map(equipped, problem.trucks)),
        pace=Pace(*random.uniform(0.5, 2, (2, day.slots))),
        tomorrow=Tomorrow(*rates, np.ones(day.slots)),
        bans=tuple(Ban(*span) for span in spans(count)),
        goals=tuple(Goal(*span, least=2) for span in spans(1)),
        fines=Fines(*random.exponential(1, (2, count, day.slots))),
        upkeep=Upkeep(*random.integers(3, size=(3, count)), *random.exponential(0.2, (2, count))),
        depots=depots,
    )
    return replace(problem, trucks=tuple(_with_fixed(random, problem, t) for t in problem.trucks))


def _random_truck(random, number, stations, day):
    capacity = int(random.integers(1, 25))
    ready = int(random.choice([0, random.integers(day.seconds // 2)]))
    until = int(random.choice([day.seconds, random.integers(ready + 1, day.seconds + 3600)]))
    edges = np.sort(random.choice(day.seconds, 2 * random.integers(3), replace=False)).tolist()
    return Truck(
        f"Truck {number + 1}",
        capacity,
        int(random.integers(stations)),
        ready,
        until,
        load=int(random.integers(capacity + 1)),
        end=int(random.integers(stations)) if random.random() < 0.5 else None,
        breaks=tuple(zip(edges[::2], edges[1::2], strict=True)),
    )


def _with_fixed(random, problem, truck):
    wanted = [
        Stop.moving(
            int(random.integers(len(problem.network))), int(at), int(random.integers(-8, 9))
        )
        for at in np.sort(random.integers(problem.day.seconds, size=random.integers(3)))
    ]
    fixed = drivable_route(problem, truck, wanted)
    return replace(truck, fixed=tuple(replace(s, key=f"{truck.name}/{s.arrival}") for s in fixed))
