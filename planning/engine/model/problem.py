"""Everything that a method may know about the day it plans."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from stations.plurals import counted

from ..support.arrays import Bools, Floats, Ints, ReadOnlyArrays
from ..support.errors import PlanningError
from .bike_kinds import BikeKind
from .cargo import Cargo
from .clock import ServiceDay
from .conditions import Ban, BanCause, Fines, Goal, Kinds, Shutdown, Tomorrow, Upkeep
from .contract import Contract
from .demand import Demand
from .loads import BIKES, sharing_space
from .network import Network, Position
from .objective_prices import ObjectivePrices
from .pace import Pace, after_driving
from .parameters import Parameters
from .places import DEPOT, STATION, Place
from .plan import Plan, Route, Stop
from .scope import Scope
from .tasks import handling_seconds


@dataclass(frozen=True)
class Prices:
    """The fares that a ride earns in the paper's model."""

    first_half_hour: float = 2.0  # a subscription's fee over its rides (footnote 8)
    further_half_hour: float = 2.0
    peak_surcharge: float = 0.0
    peak_hours: tuple[tuple[int, int], ...] = ((7, 10), (16, 19))  # [from, until) on the wall clock


@dataclass(frozen=True)
class Rules:
    parking_seconds: int = 240
    seconds_per_bike: int = 30
    value_per_failure: float = 2.0
    cost_per_km: float = 0.25
    cost_per_stop: float = 0.1
    prices: Prices = field(default_factory=Prices)
    seconds_per_swap: int = 60
    cost_per_change: float = 0.6  # of taking away a stop that its crew is about to meet
    next_door_m: int = 0  # riders use a station nearer than this without minding
    seconds_to_charge: int = 2160  # until an empty battery is no longer flat

    def service_seconds(self, bikes: int) -> int:
        return self.parking_seconds + self.seconds_per_bike * bikes


@dataclass(frozen=True)
class Truck:
    """A carrier as planning finds it: at `start` with `load` bikes, free to leave at `ready`.

    A truck on its way to a stop is given as being there already: `start` and `ready` are that
    stop's station and arrival, and the stop is the first of `fixed`.
    """

    name: str
    capacity: int
    start: int
    ready: int
    until: int  # the end of its shift, by when it must be at `end`
    load: int = 0
    end: int | None = None
    breaks: tuple[tuple[int, int], ...] = ()  # in order; it neither drives nor works in them
    fixed: Route = ()  # stops that every plan keeps as they are, in order
    promised: Route = ()  # the open stops that its crew has been shown, in order
    batteries: int = 0  # how many charged ones it holds, and takes on at a depot
    charged: int = 0  # how many it has on board
    broken_load: int = 0  # these take places, beside `load`, until it reaches a depot
    district: frozenset[int] | None = None  # the only stations, but for depots, where it may work
    electric_load: int = 0  # how many of `load` are e-bikes
    flat_load: int = 0  # these take places too, until they are docked to charge or reach a depot
    moves_flat: bool = True  # not if its crew's app cannot show those tasks

    def after_driving(self, leaving: int, seconds: float) -> int:
        """When a drive ends, given that it pauses for breaks."""
        return after_driving(self.breaks, leaving, math.ceil(seconds))

    def work_start(self, earliest: int, seconds: int) -> int:
        """The first moment from which it can work this long without a break."""
        for begins, ends in self.breaks:
            if earliest < ends and earliest + max(seconds, 1) > begins:
                earliest = ends
        return earliest

    def carrying(self, cargo: Cargo) -> "Truck":
        counts: dict[str, Any] = {load.truck_field: count for load, count in cargo.items()}
        return replace(self, **counts)

    def load_after(self, load: int, stop: Stop) -> int:
        """The load after a stop, on a truck that carries nothing else. `Cargo` knows the rest."""
        return Cargo([load]).worked(self, stop.tasks)[1].bikes

    def loads(self, route: Iterable[Stop]) -> list[int]:
        """The planned load after each stop."""
        load = self.load
        return [load := self.load_after(load, stop) for stop in route]


@dataclass(frozen=True, eq=False)
class Problem(ReadOnlyArrays):
    day: ServiceDay
    network: Network
    stock: Ints  # bikes at each station at `now`
    trucks: tuple[Truck, ...]
    demand: Demand
    rules: Rules = field(default_factory=Rules)
    now: int = 0  # above zero in a replan
    closed: frozenset[int] = frozenset()  # stations that trucks must not be sent to
    pace: Pace = field(default_factory=Pace)
    done: Route = ()  # stops made lately by any truck, which a plan should not undo
    tomorrow: Tomorrow | None = None
    bans: tuple[Ban, ...] = ()
    shutdowns: tuple[Shutdown, ...] = ()  # of which `demand` already knows
    goals: tuple[Goal, ...] = ()
    contract: Contract | None = None
    fines: Fines | None = None  # what `fines.priced` makes of the contract
    rider_weights: Floats | None = None  # [station], factors on the value of a failure
    upkeep: Upkeep | None = None
    depots: frozenset[int] = frozenset()  # `places` says what these and `closed` stand for
    parameters: Parameters = field(default_factory=Parameters)
    stakes: ObjectivePrices | None = (
        None  # set by `objective.for_planning`; else only today's riders count
    )
    kinds: Kinds | None = None  # None where all bikes are of one kind, or nobody knows
    chargers: frozenset[int] = frozenset()  # the stations and depots in whose docks e-bikes charge

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_stock()
        for truck in self.trucks:
            self._check_truck(truck)

    @cached_property
    def on_a_busy_day(self) -> "Problem":
        """The problem with the higher demand that plans are chosen for."""
        return replace(self, demand=self.demand.scaled(self.parameters.busy_day))

    @cached_property
    def places(self) -> list[Place]:
        """The properties of each station, such as whether it repairs bikes or admits trucks."""
        places = [DEPOT if n in self.depots else STATION for n in range(len(self.network))]
        for n in self.closed:
            places[n] = places[n]._replace(admits_trucks=False)
        for n in self.chargers:
            places[n] = places[n]._replace(charges=True)
        return places

    @property
    def scope(self) -> Scope:
        """What plans for this problem decide, beside moving bikes."""
        scope = Scope.BIKES if self.kinds is None else Scope.KINDS
        if self.upkeep is not None:
            scope |= Scope.UPKEEP | Scope.CHARGING if self.chargers else Scope.UPKEEP
        return scope

    @cached_property
    def has_riders(self) -> Bools:
        return np.array([place.has_riders for place in self.places], dtype=bool)

    @cached_property
    def admits_trucks(self) -> Bools:
        return np.array([place.admits_trucks for place in self.places], dtype=bool)

    def stock_of(self, kind: BikeKind | None) -> Ints:
        """Each station's bikes of one kind, or of both."""
        if kind is None:
            return self.stock
        assert self.kinds
        electric = self.kinds.electric
        return electric if kind is BikeKind.ELECTRIC else self.stock - electric

    def has_work(self, stop: Stop) -> bool:
        """Whether a stop has a task, or is at a place where trucks restock."""
        return bool(stop.tasks) or self.places[stop.station].restocks

    def leaves_at(self, truck: Truck) -> int:
        return max(truck.ready, self.now)

    def departure(self, stop: Stop) -> int:
        return stop.arrival + self.work_seconds(stop)

    def work_seconds(self, stop: Stop) -> int:
        parking = self.pace.parking_seconds(self.rules.parking_seconds, stop.arrival)
        return parking + handling_seconds(stop.tasks, self.rules)

    def drive(
        self, origin: int | Position, destination: int, leaving: int, truck: Truck | None = None
    ) -> int:
        """The seconds from leaving a station or a position to arriving, with a truck's breaks."""
        if isinstance(origin, tuple):
            seconds = math.ceil(self.network.seconds_from(origin, destination))
        else:
            seconds = math.ceil(self.network.drive_seconds[origin, destination])
        return self.pace.arrival(leaving, seconds, truck.breaks if truck else ()) - leaving

    def latest_departure(
        self, origin: int, destination: int, arrival: int, truck: Truck | None = None
    ) -> int:
        """The last moment at which a truck can leave one station and reach another by then."""
        seconds = math.ceil(self.network.drive_seconds[origin, destination])
        return self.pace.latest_departure(arrival, seconds, truck.breaks if truck else ())

    @cached_property
    def allowed(self) -> Bools:
        """Whether each truck may ever work at each station, as [truck, station]."""
        allowed = np.ones((len(self.trucks), len(self.network)), dtype=bool)
        for row, truck in zip(allowed, self.trucks, strict=True):
            if truck.district is not None:
                row[:] = [self.may_visit(truck, station) for station in range(len(row))]
        return allowed & self.admits_trucks

    def may_visit(self, truck: Truck, station: int) -> bool:
        """Whether a truck may work there. Districts divide only the places that have riders."""
        place = self.places[station]
        in_district = truck.district is None or station in truck.district or not place.has_riders
        return in_district and place.admits_trucks

    def ban_on(self, stop: Stop) -> Ban | None:
        """The ban that the stop would break, if any; a closure before any other."""
        for ban in self._bans_by_station.get(stop.station, ()):
            if stop.arrival < ban.end and max(self.departure(stop), stop.arrival + 1) > ban.start:
                return ban
        return None

    def is_barred(self, stop: Stop) -> bool:
        """Whether a closure rules the stop out, even if it is pinned. Shifts still change hands."""
        ban = self.ban_on(stop)
        return ban is not None and ban.cause is BanCause.CLOSURE and not stop.hands_over

    def shutdown_on(self, stop: Stop) -> Shutdown | None:
        """The closure to riders that a crew would find at the stop, if there is one."""
        there = (each for each in self.shutdowns if stop.station in each.stations)
        return next((s for s in there if s.overlaps(stop.arrival, self.departure(stop))), None)

    def route_km(self, truck: Truck, route: Sequence[Stop]) -> float:
        path = [truck.start, *(stop.station for stop in route)]
        if truck.end is not None:
            path.append(truck.end)
        return float(sum(self.network.km[leg] for leg in pairwise(path)))

    def km(self, plan: Plan) -> float:
        return sum(map(self.route_km, self.trucks, plan.routes))

    def idle_plan(self) -> Plan:
        """The plan that adds nothing to the fixed stops."""
        return Plan(tuple(truck.fixed for truck in self.trucks))

    @cached_property
    def _bans_by_station(self) -> dict[int, list[Ban]]:
        found: dict[int, list[Ban]] = {}
        for ban in sorted(self.bans, key=lambda ban: ban.cause.value):
            found.setdefault(ban.station, []).append(ban)
        return found

    def _check_stock(self) -> None:
        docks = self.network.docks
        for station in np.flatnonzero((self.stock < 0) | (self.stock > docks)).tolist():
            raise PlanningError(
                f"{self.network.label(station)} has {counted(self.stock[station], 'bike')} but "
                f"{counted(docks[station], 'dock')}. Correct its bikes or its docks."
            )
        electric = self.kinds.electric if self.kinds else 0 * self.stock
        for station in np.flatnonzero((electric < 0) | (electric > self.stock)).tolist():
            raise PlanningError(
                f"{self.network.label(station)} has {counted(electric[station], 'e-bike')} among "
                f"{counted(self.stock[station], 'bike')}. Correct its count."
            )

    def _check_truck(self, truck: Truck) -> None:
        carried = sum(getattr(truck, load.truck_field) for load in sharing_space(BIKES))
        if truck.load < 0 or carried > truck.capacity:
            raise PlanningError(
                f"{truck.name} carries {counted(carried, 'bike')} but holds {truck.capacity}. "
                "Correct its load or its capacity."
            )
        if not 0 <= truck.electric_load <= truck.load:
            raise PlanningError(
                f"{truck.name} carries {counted(truck.electric_load, 'e-bike')} among "
                f"{counted(truck.load, 'bike')}. Correct its load."
            )
        if any(s is not None and not 0 <= s < len(self.network) for s in (truck.start, truck.end)):
            raise PlanningError(
                f"{truck.name} starts or ends at an unknown station. Choose one with a position."
            )
