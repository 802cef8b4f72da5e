"""Stations around business districts, and the commuters and errands that ride between them."""

import datetime as dt
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from ...model.clock import SLOT_SECONDS, ServiceDay
from ...model.conditions import Kinds
from ...model.demand import Demand, Flows
from ...model.network import Network
from ...model.problem import Problem, Truck
from ...model.trips import Trips
from ...support.arrays import Floats, Ints
from ...support.columns import concatenated
from ...support.errors import PlanningError
from .mixed import DEPOT_BIKES, DEPOT_PLACES, TRUCK_BATTERIES, Ebikes, morning_upkeep
from .streets import lay_out
from .wishes import Wishes

TRUCK_CAPACITY = 20
DESTINATIONS = 12  # for each origin and purpose, which keeps the flows sparse
RIDING_KMH = 13
WEATHER_SPREAD = 0.12  # of a whole day's rides, as a share
HOURS = (np.arange(48) + 0.5) / 2


@dataclass(frozen=True, eq=False)
class Purpose:
    """Rides made for one reason: between which stations, and at what times."""

    origin: Ints
    destination: Ints
    share: Floats  # of the purpose's rides, for each pair
    working_day: Floats  # rides in each half hour of the wall clock
    weekend: Floats


@dataclass(frozen=True, eq=False)
class City:
    network: Network
    stock: Ints  # each morning
    truck_starts: tuple[int, ...]
    purposes: tuple[Purpose, ...]
    zone: ZoneInfo
    seed: int
    electric_share: float = 0
    depots: frozenset[int] = frozenset()
    wishes: Wishes | None = None  # without them, riders take any bike
    chargers: frozenset[int] = frozenset()
    swaps_batteries: bool = True

    @property
    def batteries(self) -> int:
        """How many batteries each truck holds."""
        return TRUCK_BATTERIES if self.electric_share and self.swaps_batteries else 0

    @property
    def electric(self) -> Ints:
        """How many of each morning's stock are e-bikes, where riders want a kind."""
        return np.random.default_rng([self.seed, 1]).binomial(self.stock, self.electric_share)

    def day(self, date: dt.date) -> ServiceDay:
        return ServiceDay(date, self.zone)

    def true_demand(self, date: dt.date) -> Demand:
        """The rides that the city's people want on a date, in average weather."""
        return Demand.from_flows(self._flows(date), len(self.network), self.day(date).slots)

    def trips(self, date: dt.date) -> Trips:
        """The rides wanted on a date, served or not; always the same for the same seed."""
        random = np.random.default_rng([self.seed, date.toordinal()])
        weather = random.lognormal(-(WEATHER_SPREAD**2) / 2, WEATHER_SPREAD)
        flows = self._flows(date)
        trips = replace(flows, rate=flows.rate * weather).sample(self.day(date), random)
        if self.wishes is None:
            return trips
        chances = self.wishes.chances(trips.origin, trips.destination)
        return replace(trips, is_electric=(random.random(len(trips)) < chances).astype(np.int8))

    def history(self, before: dt.date, days: int = 28) -> Trips:
        """The rides wanted on the days before a date."""
        return concatenated([self.trips(before - dt.timedelta(n)) for n in range(days, 0, -1)])

    def problem(self, date: dt.date, demand: Demand | None = None) -> Problem:
        """The day to plan, with the true demand unless given another."""
        day, charged = self.day(date), self.batteries
        starts = {f"Truck {n + 1}": start for n, start in enumerate(self.truck_starts)}
        trucks = tuple(
            Truck(name, TRUCK_CAPACITY, start, 0, day.seconds, batteries=charged, charged=charged)
            for name, start in starts.items()
        )
        true = self.true_demand(date)
        kinds = Kinds(self.electric, *self.wishes.shares(true)) if self.wishes else None
        problem = Problem(day, self.network, self.stock, trucks, true, kinds=kinds)
        if self.electric_share or self.depots:
            problem = self._with_upkeep(problem)
        return replace(problem, demand=demand) if demand else problem

    def _with_upkeep(self, problem: Problem) -> Problem:
        """Add the morning's flat and broken bikes. Bikes break only in a city with a depot."""
        day, docks = problem.day, self.network.docks
        by_slot, kinds = problem.demand.returns, problem.kinds
        returns = by_slot.sum(axis=1) / (day.seconds / 3600)
        random = np.random.default_rng([self.seed, day.date.toordinal(), 1])
        if kinds is None:
            ebikes = Ebikes(returns * self.electric_share, self.stock, self.electric_share)
        else:
            brought = (by_slot * kinds.return_share).sum(axis=1) / (day.seconds / 3600)
            ebikes = Ebikes(brought, kinds.electric, 1)
        upkeep = morning_upkeep(returns, docks - self.stock, ebikes, self.chargers, random)
        if not self.depots:
            upkeep = replace(upkeep, broken=0 * upkeep.broken, breaking=0 * upkeep.breaking)
        network = replace(self.network, docks=docks - upkeep.broken - upkeep.flat)
        return replace(
            problem, network=network, upkeep=upkeep, depots=self.depots, chargers=self.chargers
        )

    def _flows(self, date: dt.date) -> Flows:
        day = self.day(date)
        starts = [day.moment(slot * SLOT_SECONDS) for slot in range(day.slots)]
        wall_slots = [2 * start.hour + start.minute // 30 for start in starts]
        parts = []
        for purpose in self.purposes:
            rides = (purpose.weekend if date.weekday() >= 5 else purpose.working_day)[wall_slots]
            slots = np.flatnonzero(rides).astype(np.int32)
            km = self.network.km[purpose.origin, purpose.destination]
            seconds = (120 + km / RIDING_KMH * 3600).astype(np.int32)
            slot, pair = np.repeat(slots, len(km)), np.tile(np.arange(len(km)), len(slots))
            rate = rides[slot] * purpose.share[pair]
            parts.append(
                Flows(slot, purpose.origin[pair], purpose.destination[pair], seconds[pair], rate)
            )
        return concatenated(parts)


def generate_city(
    stations: int = 60,
    trucks: int = 3,
    trips_a_day: float = 2500,
    *,
    seed: int = 0,
    zone: str = "UTC",
    electric_share: float = 0,
    depots: int = 0,
    electric_rides: float = 0,
    chargers: int = 0,
    swaps_batteries: bool = True,
) -> City:
    """A city of any size with the same density of stations; weekends are a quarter quieter.

    Its depots are among its `stations`, and have no riders. `electric_share` of its bikes are
    e-bikes. With `electric_rides`, that share of the riders want one, and the rest a classic bike.
    With `chargers`, e-bikes charge at so many of the busiest stations, and at the depots.
    """
    _check_ebikes(electric_share, electric_rides, chargers)
    random = np.random.default_rng(seed)
    streets = lay_out(stations, random)
    centrality = streets.centrality
    halfway_out = np.argsort(centrality, kind="stable")[stations // 2 :]
    sites = frozenset(halfway_out[:depots].tolist())
    is_depot = np.isin(np.arange(stations), list(sites))
    homes, jobs, shops = (
        weight * ~is_depot * random.lognormal(0, 0.45, stations)
        for weight in (1.1 - centrality, 0.08 + centrality, 0.4 + centrality)
    )
    home, job, commuters = _pairs(streets.km, homes, jobs, 2.0, random)
    errands = _pairs(streets.km, shops, shops, 1.2, random)

    def rides(share: float, *peaks: tuple[float, float]) -> Floats:
        return trips_a_day * share * _bells(*peaks)

    purposes = (
        Purpose(home, job, commuters, rides(0.22, (8.2, 1.0)), rides(0.08, (11.5, 1.8))),
        Purpose(job, home, commuters, rides(0.22, (17.6, 1.3)), rides(0.08, (17.5, 2.2))),
        Purpose(*errands, rides(0.56, (11.5, 2.6), (18, 2.6)), rides(0.59, (14.5, 3.4))),
    )
    traffic = sum(np.bincount(p.origin, p.share * p.working_day.sum(), stations) for p in purposes)
    docks = np.clip(np.round(8 + 2 * np.sqrt(traffic)), 11, 55).astype(np.int64)
    network = streets.network(np.where(is_depot, DEPOT_PLACES, docks))
    names = (f"{name} depot" if n in sites else name for n, name in enumerate(network.names))
    busiest = np.argsort(-traffic, kind="stable")[:chargers].tolist()
    return City(
        replace(network, names=tuple(names)),
        np.where(is_depot, DEPOT_BIKES, docks // 2),
        _spread_out(streets.points, trucks, random),
        purposes,
        ZoneInfo(zone),
        seed,
        electric_share,
        sites,
        _wishes(electric_rides, network, purposes) if electric_rides else None,
        sites.union(busiest) if chargers else frozenset(),
        swaps_batteries,
    )


def _check_ebikes(electric_share: float, electric_rides: float, chargers: int) -> None:
    if electric_rides and not (0 < electric_rides < 1 and 0 < electric_share < 1):
        raise PlanningError(
            "Riders can want a kind only in a city with both. Set electric_rides and "
            "electric_share above 0 and below 1."
        )
    if chargers < 0 or (chargers and not electric_share):
        raise PlanningError("Set chargers to 0, or to more in a city with an electric_share.")


def _wishes(share: float, network: Network, purposes: tuple[Purpose, ...]) -> Wishes:
    pairs = ((p.origin, p.destination, p.share * p.working_day.sum()) for p in purposes)
    return Wishes.with_share(share, network, *map(np.concatenate, zip(*pairs, strict=True)))


def _bells(*peaks: tuple[float, float]) -> Floats:
    """Shares of a day's rides by half hour, around peaks given as hour and width."""
    height = sum(np.exp(-(((HOURS - hour) / width) ** 2) / 2) for hour, width in peaks)
    height = np.where((height > 0.01) & (HOURS > 5), height, 0)
    return height / height.sum()


def _pairs(
    km: Floats, sends: Floats, draws: Floats, usual_km: float, random: np.random.Generator
) -> tuple[Ints, Ints, Floats]:
    """A gravity model: each origin's riders go to stations that draw many and are near."""
    pull = draws * np.exp(-km / usual_km) * (km > 0)
    destination = np.concatenate(
        [random.choice(len(km), DESTINATIONS, p=row / row.sum()) for row in pull]
    )
    origin = np.repeat(np.arange(len(km)), DESTINATIONS)
    share = sends[origin] / sends[origin].sum()
    return origin.astype(np.int32), destination.astype(np.int32), share


def _spread_out(points: Floats, count: int, random: np.random.Generator) -> tuple[int, ...]:
    """The stations nearest the centres of `count` parts of the city."""
    if not count:
        return ()
    centres, _ = kmeans2(points, min(count, len(points)), minit="points", seed=random)
    return tuple(np.resize(vq(centres, points)[0], count).tolist())
