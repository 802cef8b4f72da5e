"""Demand from status readings against demand from trips: python -m benchmarks.readings"""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from planning.engine.learning.demand.calendar import midnight_before
from planning.engine.learning.demand.learning import Readings, forecast_demand
from planning.engine.learning.demand.records import Outages, Periods
from planning.engine.learning.demand.status import StatusLog
from planning.engine.model.clock import ServiceDay
from planning.engine.model.demand import Demand
from planning.engine.model.trips import Trips

from .cases import Case, case_dir, load_case
from .demand import actual_demand, net_flow_error, root_mean_square

CASE = "boston-2021"


def main() -> None:
    case = load_case(CASE)
    days = [ServiceDay(date, case.zone) for date in case.tuning_days()]
    table = pd.read_csv(case_dir(CASE) / "status.csv.gz", dtype={"station_id": str})
    table = table.assign(station=table["station_id"].map(case.network.index))
    table = table.sort_values(["station", "last_reported"])
    from_trips = [_learned(case, day, case.history, None) for day in days]

    def report(name: str, demands: list[Demand]) -> None:
        rentals = sum(d.rentals.sum() for d in demands) / sum(d.rentals.sum() for d in from_trips)
        apart, wrong = (
            root_mean_square(np.array(list(map(net_flow_error, demands, others))))
            for others in (from_trips, [actual_demand(case, day) for day in days])
        )
        print(f"  {name:<28} {rentals:>7.1%} {apart:>10.3f} {wrong:>9.3f}")

    print(f"{CASE}, on its history's last week; errors are of net flow over three hours")
    print(f"  {'Learned from':<28} rentals from trips' from real")
    report("trips", from_trips)
    for name, minutes in (("at every change", 0), ("every 5 minutes", 5), ("every 20 minutes", 20)):
        polls = _polled(table, minutes * 60)
        report(f"readings {name}", [_from_readings(case, day, polls) for day in days])
    polls = _polled(table, 300)
    report(
        "5 minutes, outages corrected",
        [_from_readings(case, day, polls, corrects=True) for day in days],
    )
    for count in (0, 1, 3, 7, 14):
        report(f"{count} days of readings", [_from_readings(case, d, polls, count) for d in days])


def _polled(table: pd.DataFrame, seconds: int) -> pd.DataFrame:
    """The readings as a feed that is read so often would show them."""
    if not seconds:
        return table
    table = table.assign(last_reported=-(-table["last_reported"] // seconds) * seconds)
    return table.drop_duplicates(["station", "last_reported"], keep="last")


def _from_readings(
    case: Case, day: ServiceDay, table: pd.DataFrame, days: int = 56, *, corrects: bool = False
) -> Demand:
    """Unless it `corrects` for outages, it lacks the riders whom the trips lack too."""
    first = midnight_before(replace(day, date=day.date - dt.timedelta(days)))
    last = midnight_before(day)
    table = table[table["last_reported"].between(first, last, inclusive="left")]
    at, never = table["last_reported"].to_numpy(), np.zeros(len(table), dtype=bool)
    bikes = (table["num_bikes_available"] + table["num_bikes_disabled"]).to_numpy()
    station = table["station"].to_numpy()
    empty, full = ((table[f"num_{what}_available"] == 0).to_numpy() for what in ("bikes", "docks"))
    log = StatusLog(first, last, station, at, at, never, bikes, ~never, empty, full)
    unreported = Periods.none()
    readings = Readings(case.network.docks, log.stock_changes(unreported), log.unseen(unreported))
    return _learned(case, day, Trips.none(), readings, log.outages() if corrects else None)


def _learned(
    case: Case,
    day: ServiceDay,
    trips: Trips,
    readings: Readings | None,
    outages: Outages | None = None,
) -> Demand:
    lat, lon = case.network.lat, case.network.lon
    return forecast_demand(trips, day, lat, lon, readings=readings, outages=outages).demand


if __name__ == "__main__":
    main()
