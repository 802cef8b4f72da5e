"""The e-bikes among each station's stock, and the riders who want one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from planning.engine.learning.demand.calendar import SLOTS_A_DAY
from planning.engine.learning.demand.learned import Evidence, Learned
from planning.engine.learning.demand.wishes import LATEST_DAYS, has_both_kinds
from planning.engine.model.clock import ServiceDay
from planning.engine.model.conditions import Kinds
from planning.engine.model.demand import Demand
from planning.engine.model.problem import Problem
from planning.engine.stock.projection import Visit, carried_forward
from planning.engine.support.arrays import Floats, Ints
from stations.models import System
from stations.upkeep import UpkeepBacklog

from .states import Readings


@dataclass(frozen=True, eq=False)
class Mix:
    """Each station's bikes of either kind at some earlier time, or since carried forward."""

    electric: Ints
    classic: Ints
    fleet_share: float  # of e-bikes, which stands in where nothing better is known

    @classmethod
    def even(cls, bikes: Ints, share: float) -> "Mix":
        """A guess that gives every station the fleet's share. Rounding leaves the sum right."""
        electric = np.diff(np.floor(bikes.cumsum() * share + 0.5), prepend=0).astype(np.int64)
        return cls(electric, bikes - electric, share)

    @classmethod
    def of(cls, bikes: Ints, electric: Ints) -> "Mix":
        return cls(electric, bikes - electric, electric.sum() / max(bikes.sum(), 1))

    def counted(
        self, bikes: Mapping[int, int], readings: Readings, needs: Mapping[int, UpkeepBacklog]
    ) -> "Mix":
        """A copy with these stations' rideable bikes, of the kinds that their readings tell."""
        total = self.electric + self.classic
        total[list(bikes)] = list(bikes.values())
        electric = self.electric_among(total)
        for n, count in bikes.items():
            if (ebikes := readings[n].ebikes) is not None:
                flat = needs[n].offered_flat if n in needs else 0
                electric[n] = min(max(ebikes - flat, 0), count)
        return replace(self, electric=electric, classic=total - electric)

    def carried_forward(
        self,
        known_at: Ints,
        until: int,
        demand: Demand,
        shares: Floats,
        docks: Ints,
        visits: Iterable[Visit],
    ) -> "Mix":
        """Each kind's stock after its own riders, and after crews' work since it was known."""
        visits = [visit for visit in visits if visit.second > known_at[visit.station]]
        parts = [(visit, self._electric_left(visit)) for visit in visits]
        by_kind = (
            (self.electric, shares, [Visit(v.second, v.station, e) for v, e in parts]),
            (self.classic, 1 - shares, [Visit(v.second, v.station, v.bikes - e) for v, e in parts]),
        )
        docks = np.maximum(docks, self.electric + self.classic)
        electric, classic = (
            carried_forward(bikes, known_at, until, _part(demand, its_shares), docks, its_visits)
            for bikes, its_shares, its_visits in by_kind
        )
        return replace(self, electric=electric, classic=classic)

    def electric_among(self, bikes: Ints) -> Ints:
        """The e-bikes in a stock that may differ from this one. The difference is mixed alike."""
        difference = bikes - self.electric - self.classic
        share = np.where(difference > 0, self.fleet_share, self._shares)
        return np.clip(np.rint(self.electric + difference * share), 0, bikes).astype(np.int64)

    @property
    def _shares(self) -> Floats:
        return self.electric / np.maximum(self.electric + self.classic, 1)

    def _electric_left(self, visit: Visit) -> int:
        if visit.electric is not None:
            return visit.electric
        share = self.fleet_share if visit.bikes > 0 else self._shares[visit.station]
        return round(visit.bikes * share)


def fleet_share(readings: Readings, otherwise: float | None) -> float | None:
    """The e-bikes' share of the bikes that readings count, if they show both kinds."""
    told = [(r.ebikes, r.bikes) for r in readings.values() if r.ebikes is not None]
    electric, bikes = sum(count for count, _ in told), sum(count for _, count in told)
    return electric / bikes if has_both_kinds(electric, bikes) else otherwise


def wished_share(evidence: Evidence, readings: Readings, day: ServiceDay) -> float | None:
    """The share of riders who want an e-bike, unless that is old and the feed knows better."""
    last = evidence.last_wish_day
    is_old = last is not None and (day.date - last).days > LATEST_DAYS
    is_told = any(reading.bikes and reading.ebikes is not None for reading in readings.values())
    return None if is_old and is_told else evidence.electric_share


def morning_kinds(
    system: System, day: ServiceDay, learned: Learned, electric: Ints, share: float
) -> Kinds:
    if learned.daily_shares is None:
        return _without_wishes(day, electric, share)
    rentals, returns = learned.shares(day, np.arange(day.slots + SLOTS_A_DAY))
    switching = learned.evidence.switching if system.learns_other_kind else None
    if switching is None:
        switching = system.other_kind_percent / 100
    return Kinds(electric, rentals, returns, switching, system.electric_ride_weight)


def kinds_at_dawn(morning: Problem, readings: Readings) -> Kinds | None:
    """The morning's kinds, or a guess at them if only today's readings have shown two."""
    if morning.kinds or (share := fleet_share(readings, None)) is None:
        return morning.kinds
    return _without_wishes(morning.day, Mix.even(morning.stock, share).electric, share)


def _without_wishes(day: ServiceDay, electric: Ints, share: float) -> Kinds:
    """Kinds that no rider is known to mind, so that a plan only keeps count of them."""
    shares = np.full((len(electric), day.slots + SLOTS_A_DAY), share)
    return Kinds(electric, shares, shares, switching=1)


def _part(demand: Demand, shares: Floats) -> Demand:
    rentals, returns = shares[..., : demand.rentals.shape[1]]
    return replace(demand, rentals=demand.rentals * rentals, returns=demand.returns * returns)
