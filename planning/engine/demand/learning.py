"""From earlier trips to a day's demand."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..clock import DAY_SECONDS, SLOT_SECONDS, ServiceDay
from ..trips import Trips
from .calendar import (
    EPOCH,
    SLOTS_A_DAY,
    IsDayOff,
    days_off,
    midnight_before,
    wall_seconds,
    wall_slots,
)
from .censoring import Outages, uncensored
from .flows import fit_flows
from .forecast import Trial, forecast_rates
from .history import Rides, read_history
from .neighbours import Neighbours
from .pooling import DayKind, Pooling, day_weights, pooled_rates
from .rates import Demand, Flows

# A station with no trips gets a share of its neighbours' rates. Unless it is known to be in
# service it is more likely listed ahead of time, and trucks must not be sent for its sake.
NEW_STATION_SHARE, UNCONFIRMED_SHARE = 0.6, 0.1
NEW_STATION_REACH_KM = 3  # with no station so near, nothing can be said of it


@dataclass(frozen=True, eq=False)
class Learned:
    demand: Demand
    # From one opening to the next, as [date, RENTALS or RETURNS, station, wall-clock half hour]:
    daily_rates: Floats  # for yesterday, today and tomorrow
    trial: Trial | None  # None while the history is too short for one

    def night_before(self, day: ServiceDay, since: dt.datetime) -> tuple[ServiceDay, Demand]:
        """The hours from about `since` to the start of service, and their rates without flows."""
        local = since.astimezone(day.zone)
        night = ServiceDay(local.date(), day.zone, dt.time(local.hour), day.opens)
        rentals, returns = self.daily_rates[0][:, :, wall_slots(day, night)]
        return night, Demand(rentals, returns, Flows.none())

    def day_after(self, day: ServiceDay) -> Floats:
        """Rentals and returns in the 48 half hours that follow the day's last."""
        starts = day.start_epoch + (day.slots + np.arange(SLOTS_A_DAY)) * SLOT_SECONDS
        date, time = np.divmod(wall_seconds(starts, day), DAY_SECONDS)
        which = np.where(date > (day.date - EPOCH).days, 2, 1)
        rates = self.daily_rates[which, :, :, time // SLOT_SECONDS]
        return np.ascontiguousarray(np.moveaxis(rates, 0, -1), dtype=np.float64)


def learn_demand(
    trips: Trips, day: ServiceDay, stations: int, pooling: Pooling = Pooling.LIKE_DAYS
) -> Demand:
    """The pooled means of the rides that started before the day's date, however long ago."""
    is_day_off = days_off(day.zone)
    history, rides = read_history(trips, day, stations, is_day_off)
    kind = _kind_of(day.date, is_day_off)
    rates = pooled_rates(history, kind, pooling) * ~history.retired[:, None]
    return _demand(rates, rides, day_weights(history, kind, pooling), day)


def forecast_demand(
    trips: Trips,
    day: ServiceDay,
    lat: Floats,
    lon: Floats,
    *,
    holiday_region: str = "",
    outages: Outages | None = None,
    closed: Collection[int] = (),
    in_service: Collection[int] = (),
) -> Learned:
    """The product's demand: the learned blend where it wins its trial, else the pooled means."""
    from threadpoolctl import threadpool_limits

    is_day_off = days_off(day.zone, holiday_region)
    history, rides = read_history(trips, day, len(lat), is_day_off)
    kinds = [_kind_of(day.date + dt.timedelta(days), is_day_off) for days in (-1, 0, 1)]
    neighbours = Neighbours.of(lat, lon)
    # One thread is as quick for tables this small, and sums in the same order on any machine.
    with threadpool_limits(1):
        if outages:
            history = uncensored(history, rides, outages.checked_against(trips), day, neighbours)
        rates, trial = forecast_rates(history, kinds, neighbours)

    in_use = history.is_open.any(axis=0) & ~history.retired
    new = ~_ever_used(trips, day, len(lat)) & (neighbours.km < NEW_STATION_REACH_KM).any(axis=1)
    share = np.where(
        np.isin(np.arange(len(lat)), list(in_service)), NEW_STATION_SHARE, UNCONFIRMED_SHARE
    )
    for table in rates:
        table[:, ~in_use] = 0
        table[:, new] = (share[:, None] * neighbours.mean(table, in_use))[:, new]
        table[:, list(closed)] = 0
    return Learned(_demand(rates[1], rides, day_weights(history, kinds[1]), day), rates, trial)


def _kind_of(date: dt.date, is_day_off: IsDayOff) -> DayKind:
    return DayKind(date.weekday(), is_day_off(date))


def _ever_used(trips: Trips, day: ServiceDay, stations: int) -> Bools:
    earlier = trips.start < midnight_before(day)
    used = np.zeros(stations + 1, dtype=bool)  # the last cell takes NOWHERE
    used[trips.origin[earlier]] = used[trips.destination[earlier]] = True
    return used[:-1]


def _demand(rates: Floats, rides: Rides, weights: Floats, day: ServiceDay) -> Demand:
    rates, slots = np.round(rates.astype(np.float64), 5), wall_slots(day)
    rentals, returns = np.ascontiguousarray(rates[:, :, slots])
    return Demand(rentals, returns, fit_flows(rides, weights, rates, slots))
