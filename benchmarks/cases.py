"""A reference case as engine objects, with no database, and the referee's verdict on plans."""

import datetime as dt
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from planning.engine.learning.demand.learning import forecast_demand, learn_demand
from planning.engine.learning.demand.pooling import Pooling
from planning.engine.model.clock import ServiceDay
from planning.engine.model.network import Network
from planning.engine.model.plan import Plan
from planning.engine.model.problem import Problem, Truck
from planning.engine.model.trips import Trips
from planning.engine.support.arrays import Ints

CASES = ("hubway-2012", "washington-305", "washington-full")


def reference_dir() -> Path:
    return Path(os.environ.get("DRRP_REFERENCE_DIR") or Path(__file__).parents[2] / "shared")


def case_dir(name: str) -> Path:
    folder = reference_dir() / "cases" / name
    if not folder.is_dir():
        sys.exit(f"There is no case at {folder}. Set DRRP_REFERENCE_DIR to the reference folder.")
    return folder


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    zone: ZoneInfo
    replay_days: tuple[dt.date, ...]
    network: Network
    stock: Ints
    carriers: pd.DataFrame
    history: Trips
    replay: Trips

    def problem(self, date: dt.date, pooling: Pooling | None = None) -> Problem:
        """A date's problem, with demand learned from earlier days as `plan` does, or pooled."""
        day = ServiceDay(date, self.zone)
        trucks = tuple(
            Truck(name, int(capacity), self.network.index[start], 0, day.seconds)
            for name, capacity, start in self.carriers.itertuples(index=False)
        )
        if pooling is None:
            demand = forecast_demand(self.history, day, self.network.lat, self.network.lon).demand
        else:
            demand = learn_demand(self.history, day, len(self.network), pooling)
        return Problem(day, self.network, self.stock, trucks, demand)

    def tuning_days(self, weeks_back: int = 1) -> tuple[dt.date, ...]:
        """A week cut from the history, so that tuning never sees the replay week."""
        return tuple(date - dt.timedelta(weeks=weeks_back) for date in self.replay_days)


def load_case(name: str) -> Case:
    folder = case_dir(name)
    settings = json.loads((folder / "case.json").read_text())
    zone = ZoneInfo(settings["timezone"])
    stations = pd.read_csv(folder / "stations.csv", dtype={"station_id": str})
    network = Network.from_positions(
        *(stations[column].tolist() for column in ("station_id", "name", "lat", "lon", "capacity"))
    )
    carriers = folder / "carriers.csv"
    return Case(
        name,
        zone,
        tuple(map(dt.date.fromisoformat, settings["replay_days"])),
        network,
        stations["bikes"].to_numpy(),
        pd.read_csv(carriers, dtype=str) if carriers.exists() else pd.DataFrame(),
        _read_trips(folder / "history.csv.gz", network, zone),
        _read_trips(folder / "replay.csv.gz", network, zone),
    )


def cut_week(source: Path, monday: dt.date, folder: Path) -> None:
    """Write a case that replays a week of another's history, from the stock that its feed read."""
    if not (source / "status.csv.gz").exists():
        sys.exit(f"{source.name} has no status readings, so no week of its history can be played.")
    settings = json.loads((source / "case.json").read_text())
    zone = ZoneInfo(settings["timezone"])
    days = [str(monday + dt.timedelta(days)) for days in range(7)]
    trips = pd.read_csv(source / "history.csv.gz", dtype=str)
    dates = trips["started_at"].str[:10]
    if monday.weekday() or not dates.min() < days[0] < days[-1] <= dates.max():
        sys.exit(f"Choose a Monday whose week lies after {dates.min()} and ends by {dates.max()}.")
    status = pd.read_csv(source / "status.csv.gz", dtype={"station_id": str})
    before_midnight, before_six = (
        status[status["last_reported"] < dt.datetime.combine(monday, time, zone).timestamp()]
        for time in (dt.time(0), dt.time(6))
    )
    stock = before_six.sort_values("last_reported").groupby("station_id")["num_bikes_available"]
    stations = pd.read_csv(source / "stations.csv", dtype={"station_id": str})
    bikes = stations["station_id"].map(stock.last()).fillna(0).clip(upper=stations["capacity"])

    folder.mkdir(parents=True, exist_ok=True)
    (folder / "case.json").write_text(json.dumps(settings | {"replay_days": days}))
    stations.assign(bikes=bikes.astype(int)).to_csv(folder / "stations.csv", index=False)
    trips[dates < days[0]].to_csv(folder / "history.csv.gz", index=False)
    trips[dates.isin(days)].to_csv(folder / "replay.csv.gz", index=False)
    before_midnight.to_csv(folder / "status.csv.gz", index=False)


def referee(case_name: str, documents: Iterable[Path]) -> dict[str, Any]:
    """The referee's report on plan documents. Faults end the benchmark."""
    command = [sys.executable, reference_dir() / "referee.py", case_dir(case_name), *documents]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        sys.exit(f"The referee refused the plans:\n{result.stdout}{result.stderr}")
    return json.loads(result.stdout)


def referee_plans(case: Case, plans: Iterable[tuple[Problem, Plan]]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        for problem, plan in plans:
            document = json.dumps(_bare_document(problem, plan))
            Path(folder, f"{problem.day.date}.json").write_text(document)
        return referee(case.name, sorted(Path(folder).iterdir()))


def _bare_document(problem: Problem, plan: Plan) -> dict[str, Any]:
    """As much of a plan document as the referee reads."""
    routes = [
        {
            "carrier": truck.name,
            "stops": [
                {
                    "station": problem.network.ids[stop.station],
                    "arrival": problem.day.moment(stop.arrival).isoformat(),
                    "pickup": stop.pickup,
                    "dropoff": stop.dropoff,
                    "target": stop.target,
                }
                for stop in route
            ],
        }
        for truck, route in zip(problem.trucks, plan.routes, strict=True)
    ]
    return {"date": problem.day.date.isoformat(), "routes": routes}


def _read_trips(path: Path, network: Network, zone: ZoneInfo) -> Trips:
    table = pd.read_csv(path, dtype=str)

    def epochs(column: str) -> Ints:
        moments = pd.to_datetime(table[column]).dt.tz_localize(zone).dt.tz_convert(None)
        return moments.to_numpy().astype("datetime64[s]").astype(np.int64)

    def stations(column: str) -> Ints:
        return table[column].map(network.index).to_numpy(dtype=np.int64)

    trips = Trips(
        epochs("started_at"),
        epochs("ended_at"),
        stations("start_station_id"),
        stations("end_station_id"),
    )
    if "rideable_type" not in table:
        return trips
    return replace(trips, is_electric=(table.rideable_type == "electric_bike").to_numpy(np.int8))
