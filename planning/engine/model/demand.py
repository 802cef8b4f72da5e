"""Expected rides on one service day, by half hour."""

from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Floats, Ints, ReadOnlyArrays
from ..support.columns import Columns
from .clock import SLOT_SECONDS, ServiceDay
from .trips import NOWHERE, Trips


@dataclass(frozen=True, eq=False)
class Flows(Columns, ReadOnlyArrays):
    """A sparse table of who rides where; rows that agree in slot, ends and length add up."""

    slot: Ints  # the half hour of the service day in which the ride starts
    origin: Ints  # either end may be NOWHERE
    destination: Ints
    seconds: Ints  # the length of the ride
    rate: Floats  # expected rides

    @classmethod
    def none(cls) -> "Flows":
        nothing = np.zeros(0, dtype=np.int64)
        return cls(nothing, nothing, nothing, nothing, np.zeros(0))

    @classmethod
    def unpaired(cls, rentals: Floats, returns: Floats) -> "Flows":
        """Rides of which only one end is known, from rates by [station, slot]."""
        rates = np.stack([rentals, returns])
        is_return, station, slot = np.nonzero(rates)
        origin, destination = np.where([is_return, 1 - is_return], NOWHERE, station)
        return cls(slot, origin, destination, np.zeros_like(slot), rates[is_return, station, slot])

    def sample(self, day: ServiceDay, random: np.random.Generator) -> Trips:
        rows = np.repeat(np.arange(len(self)), random.poisson(self.rate))
        within_slot = random.integers(SLOT_SECONDS, size=len(rows))
        start = day.start_epoch + self.slot[rows].astype(np.int64) * SLOT_SECONDS + within_slot
        trips = Trips(start, start + self.seconds[rows], self.origin[rows], self.destination[rows])
        return trips[np.argsort(start, kind="stable")]


@dataclass(frozen=True, eq=False)
class Demand(ReadOnlyArrays):
    rentals: Floats  # [station, slot], expected in that half hour
    returns: Floats
    flows: Flows

    @classmethod
    def from_flows(cls, flows: Flows, stations: int, slots: int) -> "Demand":
        """The rates that the flows imply, for rides that start evenly over their half hour."""
        rentals, returns = np.zeros((stations, slots)), np.zeros((stations, slots))
        docked = flows.origin != NOWHERE
        np.add.at(rentals, (flows.origin[docked], flows.slot[docked]), flows.rate[docked])
        whole, rest = np.divmod(flows.seconds, SLOT_SECONDS)
        for later, share in ((0, 1 - rest / SLOT_SECONDS), (1, rest / SLOT_SECONDS)):
            slot = flows.slot + whole + later
            kept = (flows.destination != NOWHERE) & (slot < slots)
            np.add.at(returns, (flows.destination[kept], slot[kept]), (flows.rate * share)[kept])
        return cls(rentals, returns, flows)

    def scaled(self, factor: float) -> "Demand":
        flows = replace(self.flows, rate=self.flows.rate * factor)
        return Demand(self.rentals * factor, self.returns * factor, flows)

    def with_rates(self, rentals: Floats, returns: Floats) -> "Demand":
        """The demand with other rates. Flows keep their destinations, and follow the rentals."""
        flows, factor = self.flows, rentals / np.maximum(self.rentals, 1e-9)
        scale = np.where(flows.origin == NOWHERE, 1, factor[flows.origin, flows.slot])
        return Demand(rentals, returns, replace(flows, rate=flows.rate * scale))

    def net_inflow(self, start: float, end: float) -> Floats:
        """Each station's expected returns less rentals over a period of the service day."""
        edges = np.clip(np.arange(self.rentals.shape[1] + 1) * SLOT_SECONDS, start, end)
        return (self.returns - self.rentals) @ (np.diff(edges) / SLOT_SECONDS)

    def riders(self, stations: Ints, start: Ints, end: Ints) -> tuple[Floats, Floats]:
        """The rentals and the returns expected at each of these stations, in its own period."""
        edges = np.arange(self.rentals.shape[1] + 1) * SLOT_SECONDS
        shares = np.diff(np.clip(edges, start[:, None], end[:, None])) / SLOT_SECONDS
        return (self.rentals[stations] * shares).sum(1), (self.returns[stations] * shares).sum(1)

    def sample(self, day: ServiceDay, random: np.random.Generator) -> Trips:
        """Draw one day of rides, each flow by a Poisson process."""
        return self.flows.sample(day, random)
