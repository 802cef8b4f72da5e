"""The demand that is learned for one date, with the days around it and its evidence."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from ...model.clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ...model.demand import Demand, Flows
from ...model.trips import NOWHERE
from ...support.arrays import Floats, Ints
from ...support.columns import concatenated
from .calendar import EPOCH, SLOTS_A_DAY, wall_seconds, wall_slots
from .forecast import Trial

YESTERDAY, TODAY, TOMORROW, OTHER_KIND = range(4)


@dataclass(frozen=True)
class Evidence:
    """The data that a day's demand rests on. Without days of trips or readings, it is assumed."""

    is_day_off: bool
    kind_from: str = "calendar"  # or "staff", or "rides" once the day's own have overruled either
    trip_days: int = 0
    reading_days: int = 0
    last_day: dt.date | None = None
    # The rest is known only where riders were seen to choose between two kinds of bike.
    wish_days: int = 0
    last_wish_day: dt.date | None = None
    electric_share: float | None = None  # of the day's riders
    switching: float | None = None  # the share who take the other kind, if that was learned
    unsuited_riders: int = 0  # from how many who found only the other kind


@dataclass(frozen=True, eq=False)
class Learned:
    demand: Demand
    # From one opening to the next, as [day, RENTALS or RETURNS, station, wall-clock half hour].
    # The days are YESTERDAY, TODAY, TOMORROW, and today if it were of the OTHER_KIND.
    daily_rates: Floats
    evidence: Evidence
    trial: Trial | None  # None while the history is too short for one
    daily_shares: Floats | None = None  # of the riders who want an e-bike, like `daily_rates`

    def of_stations(self, rows: Ints) -> "Learned":
        """A copy that has only the stations in these rows. A row of NOWHERE has no riders."""
        demand, is_known = self.demand, (rows != NOWHERE)[:, None]
        number = np.full(len(demand.rentals) + 1, NOWHERE)  # the last cell takes NOWHERE
        number[rows[rows != NOWHERE]] = np.flatnonzero(is_known)
        flows = demand.flows
        flows = replace(flows, origin=number[flows.origin], destination=number[flows.destination])
        demand = Demand(demand.rentals[rows] * is_known, demand.returns[rows] * is_known, flows)
        rates, shares = self.daily_rates[:, :, rows] * is_known, self.daily_shares
        shares = None if shares is None else shares[:, :, rows]
        return replace(self, demand=demand, daily_rates=rates, daily_shares=shares)

    def night_before(self, day: ServiceDay, since: dt.datetime) -> tuple[ServiceDay, Demand]:
        """The hours from about `since` to the start of service, and their rates without flows."""
        local = since.astimezone(day.zone)
        night = ServiceDay(local.date(), day.zone, dt.time(local.hour), day.opens)
        rentals, returns = self.daily_rates[YESTERDAY][:, :, wall_slots(day, night)]
        return night, Demand(rentals, returns, Flows.none())

    def night_shares(self, day: ServiceDay, night: ServiceDay, otherwise: float) -> Floats:
        """The shares of the night's riders who want an e-bike."""
        if self.daily_shares is None:
            return np.full((2, 1, night.slots), otherwise)
        return self.daily_shares[YESTERDAY][:, :, wall_slots(day, night)]

    def day_after(self, day: ServiceDay) -> Floats:
        """Rentals and returns in the 48 half hours that follow the day's last."""
        return self.rates(day, day.slots + np.arange(SLOTS_A_DAY))

    def stretched(self, day: ServiceDay) -> "Learned":
        """A copy that covers a day whose shifts reach beyond the hours of service."""
        if day == day.service:
            return self
        first, flows = day.earlier // SLOT_SECONDS, self.demand.flows
        within = np.arange(first, first + day.service.slots)
        rates = self.rates(day, np.arange(day.slots))
        rates[:, :, within] = 0
        flows = concatenated([replace(flows, slot=flows.slot + first), Flows.unpaired(*rates)])
        rates[:, :, within] = self.demand.rentals, self.demand.returns
        return replace(self, demand=Demand(rates[0], rates[1], flows))

    def rates(self, day: ServiceDay, slots: Ints, today: int = TODAY) -> Floats:
        """Rentals and returns in these half hours of the day, which may lie beyond it."""
        return _in_slots(self.daily_rates, day, slots, today)

    def shares(self, day: ServiceDay, slots: Ints) -> Floats:
        """The shares of those rentals and returns whose riders want an e-bike."""
        assert self.daily_shares is not None
        return _in_slots(self.daily_shares, day, slots, TODAY)


def _in_slots(daily: Floats, day: ServiceDay, slots: Ints, today: int) -> Floats:
    starts = day.start_epoch + slots * SLOT_SECONDS
    date, time = np.divmod(wall_seconds(starts, day), DAY_SECONDS)
    which = np.clip(TODAY + date - (day.date - EPOCH).days, YESTERDAY, TOMORROW)
    rates = daily[np.where(which == TODAY, today, which), :, :, time // SLOT_SECONDS]
    return np.ascontiguousarray(np.moveaxis(rates, 0, -1), dtype=np.float64)
