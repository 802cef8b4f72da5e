"""How well demand is foreseen: python -m benchmarks.demand [cases] [outages] [intraday]"""

import datetime as dt
import sys
from collections import defaultdict
from functools import cache

import numpy as np

from planning.engine.learning.demand.intraday import DaySoFar, adjust_to_day
from planning.engine.learning.demand.learning import forecast_demand, learn_demand
from planning.engine.learning.demand.pooling import Pooling
from planning.engine.learning.demand.records import Outages
from planning.engine.model.clock import SLOT_SECONDS, ServiceDay
from planning.engine.model.demand import Demand, Flows
from planning.engine.model.trips import Trips
from planning.engine.simulation.city import City, RecordedDay, generate_city
from planning.engine.support.arrays import Floats
from planning.engine.support.columns import concatenated

from .cases import CASES, Case, load_case

READING_SECONDS = 300
SPELL_SLOTS = 6


def net_flow_error(demand: Demand, truth: Demand) -> float:
    """The root mean square error, in bikes, of a station's net flow over any three hours."""
    error = np.pad(_net(demand) - _net(truth), [(0, 0), (1, 0)]).cumsum(axis=1)
    return root_mean_square(error[:, SPELL_SLOTS:] - error[:, :-SPELL_SLOTS])


def recorded_history(city: City, before: dt.date, days: int = 28) -> tuple[Trips, Outages]:
    """What an operator without trucks would hold: trips, and outages as its feed showed them."""
    trips, outages = [], []
    for age in range(days, 0, -1):
        date = before - dt.timedelta(days=age)
        day, simulation = city.day(date), RecordedDay(city.problem(date), city.trips(date))
        for second in range(0, day.seconds, READING_SECONDS):
            simulation.run(second)
            stock = np.array(simulation.stock)
            empty, full = stock == 0, stock == city.network.docks
            out = np.flatnonzero(empty | full)
            start = np.full(len(out), day.start_epoch + second)
            outages.append(Outages(out, start, start + READING_SECONDS, empty[out], full[out]))
        simulation.run()
        trips.append(simulation.finished_trips())
    return concatenated(trips), concatenated(outages)


def compare_on_cases() -> None:
    print("Error of net flow over three hours, on each history's last two weeks")
    for case in _cases():
        errors = defaultdict(list)
        for day in _days(case):
            models = {
                p.value: learn_demand(case.history, day, len(case.network), p) for p in Pooling
            }
            for name, demand in (models | {"forecast": _forecast(case, day)}).items():
                errors[name].append(net_flow_error(demand, actual_demand(case, day)))
        for name, by_day in errors.items():
            print(f"  {case.name:<16} {name:<13} {root_mean_square(np.array(by_day)):.3f}")


def correct_for_outages() -> None:
    print("A generated city without trucks, against its true demand")
    city, date = generate_city(200, 0, 10_000), dt.date(2025, 6, 11)
    truth, (recorded, outages) = city.true_demand(date), recorded_history(city, date)
    for name, trips, known in (
        ("recorded trips", recorded, None),
        ("corrected", recorded, outages),
        ("every rider seen", city.history(date), None),
    ):
        lat, lon = city.network.lat, city.network.lon
        demand = forecast_demand(trips, city.day(date), lat, lon, outages=known).demand
        share = demand.rentals.sum() / truth.rentals.sum()
        print(f"  {name:<17} rentals {share:.1%}, error {net_flow_error(demand, truth):.2f}")


def follow_the_day() -> None:
    print("Error of the next two hours, asked every hour: the night before, then adjusted")
    for case in _cases():
        net, rentals = [], []
        for day in _days(case):
            demand, actual = _forecast(case, day), actual_demand(case, day)
            for slot in range(2, day.slots - 4, 2):
                so_far = DaySoFar.from_trips(
                    case.history, day, slot * SLOT_SECONDS, len(case.network)
                )
                both, ahead = (demand, adjust_to_day(demand, so_far)), slice(slot, slot + 4)
                net.append([(_net(d) - _net(actual))[:, ahead].sum(axis=1) for d in both])
                rentals.append([(d.rentals - actual.rentals)[:, ahead].sum() for d in both])
        for name, errors in (("a station's net flow", net), ("the city's rentals", rentals)):
            before, after = map(root_mean_square, np.swapaxes(errors, 0, 1))
            print(f"  {case.name:<16} {name:<21} {before:.3f} {after:.3f}")


@cache
def _cases() -> list[Case]:
    return [load_case(name) for name in CASES]


def _days(case: Case) -> list[ServiceDay]:
    return [ServiceDay(date, case.zone) for date in case.tuning_days(2) + case.tuning_days(1)]


@cache
def _forecast(case: Case, day: ServiceDay) -> Demand:
    return forecast_demand(case.history, day, case.network.lat, case.network.lon).demand


def actual_demand(case: Case, day: ServiceDay) -> Demand:
    rentals, returns = DaySoFar.from_trips(case.history, day, day.seconds, len(case.network)).counts
    return Demand(rentals, returns, Flows.none())


def _net(demand: Demand) -> Floats:
    return demand.returns - demand.rentals


def root_mean_square(errors: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


if __name__ == "__main__":
    parts = {"cases": compare_on_cases, "outages": correct_for_outages, "intraday": follow_the_day}
    for part in sys.argv[1:] or parts:
        if part not in parts:
            sys.exit(f"There is no part {part!r}. Choose from {', '.join(parts)}.")
        parts[part]()
