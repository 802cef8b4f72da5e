"""Learns a day's demand from earlier trips and readings."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.clock import ServiceDay
from ...model.demand import Demand
from ...model.trips import Trips
from ...support.arrays import Bools, Floats, Ints
from .assumed import FEWEST_DAYS_ALONE, assumed_rates, steadied
from .by_kind import ByKind, KindRecords, learn_by_kind
from .calendar import IsDayOff, as_date, days_off, midnight_before, wall_slots
from .censoring import uncensored
from .changes import riders_in
from .flows import fit_flows, gravity_rides
from .forecast import forecast_rates
from .history import RENTALS, History, PastRides, read_history
from .learned import TODAY, Evidence, Learned
from .neighbours import Neighbours
from .offers import Offers
from .pooling import DayProfile, Pooling, day_weights, pooled_rates
from .records import Outages, Periods, StockChanges
from .turnout import scaled_to_turnout

# A station with no trips gets a share of its neighbours' rates. Unless it is known to be in
# service it is more likely listed ahead of time, and trucks must not be sent for its sake.
NEW_STATION_SHARE, UNCONFIRMED_SHARE = 0.6, 0.1
NEW_STATION_REACH_KM = 3  # with no station so near, nothing can be said of it


@dataclass(frozen=True, eq=False)
class Readings:
    """The evidence that status readings give for the days that have no trips."""

    docks: Ints
    changes: StockChanges = field(default_factory=StockChanges.none)
    unseen: Periods = field(default_factory=Periods.none)  # the feed was silent, or a truck there


def learn_demand(
    trips: Trips, day: ServiceDay, stations: int, pooling: Pooling = Pooling.LIKE_DAYS
) -> Demand:
    """The pooled means of the rides that started before the day's date, however long ago."""
    is_day_off = days_off(day.zone)
    history, rides = read_history(trips, day, stations, is_day_off)
    kind = DayProfile(day.date.weekday(), is_day_off(day.date))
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
    readings: Readings | None = None,
    unusual: Periods | None = None,
    used_long_ago: Collection[int] = (),
    calendar: Mapping[dt.date, bool] | None = None,
    kind_records: KindRecords | None = None,
) -> Learned:
    """Learn the demand that plans use. `calendar` overrules the holidays on the dates it names."""
    from threadpoolctl import threadpool_limits

    is_day_off = days_off(day.zone, holiday_region, calendar)
    kinds = _kinds_around(day.date, is_day_off)
    kind_from = "staff" if day.date in (calendar or ()) else "calendar"
    evidence = Evidence(kinds[TODAY].is_off, kind_from)
    if readings:
        earlier = readings.changes[readings.changes.end < midnight_before(day)]
        readings = replace(readings, changes=earlier)
    if readings and not len(readings.changes) and not (trips.start < midnight_before(day)).any():
        rates = np.stack([assumed_rates(readings.docks, day)] * len(kinds))
        rates[:, :, list(closed)] = 0
        return Learned(_without_trips(rates[TODAY], day, lat, lon), rates, evidence, None)

    stations, neighbours = len(lat), Neighbours.of(lat, lon)
    # One thread is as quick for tables this small, and sums in the same order on any machine.
    with threadpool_limits(1):
        riders = riders_in(readings.changes, day, stations, is_day_off) if readings else None
        unseen = readings.unseen if readings else None
        history, rides = read_history(trips, day, stations, is_day_off, riders, unseen, unusual)
        outages = outages.checked_against(trips) if outages else Outages.none()
        records = kind_records or KindRecords(Offers.none())
        by_kind = learn_by_kind(trips, records, outages, history, day, neighbours)
        put_off = by_kind.put_off if by_kind else None
        if outages or put_off is not None:
            corrected = uncensored(history, rides, outages, day, neighbours, put_off)
            history = scaled_to_turnout(history, corrected, outages, day)
        is_young = not len(rides) and len(history) < FEWEST_DAYS_ALONE
        rates, trial = forecast_rates(history, kinds, neighbours, untried=is_young)

    if readings and is_young:
        rates = steadied(rates, history, assumed_rates(readings.docks, day))
    else:
        each = np.arange(stations)
        was_used = _ever_used(trips, day, history) | np.isin(each, list(used_long_ago))
        _fill_in_stations(rates, history, neighbours, was_used, np.isin(each, list(in_service)))
    rates[:, :, list(closed)] = 0

    has_trips = np.bincount(rides.day, minlength=len(history)) > 0
    if has_trips.any():
        demand = _demand(rates[TODAY], rides, day_weights(history, kinds[TODAY]) * has_trips, day)
    else:
        demand = _without_trips(rates[TODAY], day, lat, lon)
    evidence = replace(
        evidence,
        trip_days=int(has_trips.sum()),
        reading_days=int((~has_trips).sum()),
        last_day=as_date(history.dates[-1]),
    )
    learned = Learned(demand, rates, evidence, trial)
    return _with_wishes(learned, by_kind, history, kinds) if by_kind else learned


def _with_wishes(
    learned: Learned, by_kind: ByKind, history: History, days: list[DayProfile]
) -> Learned:
    wishes, switching = by_kind.wishes, by_kind.switching
    shares = wishes.shares[[int(day.is_off) for day in days]]
    rentals = learned.daily_rates[TODAY, RENTALS] + 1e-9
    evidence = replace(
        learned.evidence,
        wish_days=len(wishes.days),
        last_wish_day=as_date(history.dates[wishes.days[-1]]),
        electric_share=float(np.average(shares[TODAY, RENTALS], weights=rentals)),
        switching=switching.share if switching else None,
        unsuited_riders=switching.riders if switching else 0,
    )
    return replace(learned, evidence=evidence, daily_shares=shares)


def _kinds_around(date: dt.date, is_day_off: IsDayOff) -> list[DayProfile]:
    """The kinds of the four days that `Learned.daily_rates` holds, in its order."""
    dates = (date + dt.timedelta(days) for days in (-1, 0, 1))
    kinds = [DayProfile(each.weekday(), is_day_off(each)) for each in dates]
    return [*kinds, DayProfile(date.weekday(), not is_day_off(date))]


def _fill_in_stations(
    rates: Floats, history: History, neighbours: Neighbours, was_used: Bools, in_service: Bools
) -> None:
    """Stations that have stopped get no riders, and new ones a share of their neighbours'."""
    in_use = history.is_open.any(axis=0) & ~history.retired
    new = ~was_used & (neighbours.km < NEW_STATION_REACH_KM).any(axis=1)
    share = np.where(in_service, NEW_STATION_SHARE, UNCONFIRMED_SHARE)
    for table in rates:
        table[:, ~in_use] = 0
        table[:, new] = (share[:, None] * neighbours.mean(table, in_use))[:, new]


def _ever_used(trips: Trips, day: ServiceDay, history: History) -> Bools:
    earlier = trips.start < midnight_before(day)
    used = np.append(history.is_open.any(axis=0), False)  # the last cell takes NOWHERE
    used[trips.origin[earlier]] = used[trips.destination[earlier]] = True
    return used[:-1]


def _without_trips(rates: Floats, day: ServiceDay, lat: Floats, lon: Floats) -> Demand:
    return _demand(rates, gravity_rides(rates, lat, lon), np.ones(1), day)


def _demand(rates: Floats, rides: PastRides, weights: Floats, day: ServiceDay) -> Demand:
    rates, slots = np.round(rates.astype(np.float64), 5), wall_slots(day)
    rentals, returns = np.ascontiguousarray(rates[:, :, slots])
    return Demand(rentals, returns, fit_flows(rides, weights, rates, slots))
