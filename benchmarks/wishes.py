"""How well riders' wishes for a kind of bike are learned: python -m benchmarks.wishes"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from planning.engine.learning.demand.by_kind import KindRecords
from planning.engine.learning.demand.learned import Learned
from planning.engine.learning.demand.learning import Readings, forecast_demand
from planning.engine.learning.demand.offers import Offers
from planning.engine.learning.demand.records import Outages, Periods, StockChanges
from planning.engine.learning.demand.status import StatusLog
from planning.engine.model.clock import SLOT_SECONDS, ServiceDay
from planning.engine.model.trips import Trips
from planning.engine.simulation.city import City, RecordedDay, generate_city
from planning.engine.support.columns import concatenated

from .cases import load_case
from .demand import READING_SECONDS

DATE = dt.date(2025, 6, 11)


@dataclass(frozen=True)
class Recorded:
    """What an operator without trucks would hold of a city with two kinds of bike."""

    city: City
    trips: Trips
    changes: StockChanges
    outages: Outages
    offers: Offers

    @classmethod
    def of(cls, city: City, switching: float, days: int = 28) -> "Recorded":
        dates = [DATE - dt.timedelta(age) for age in range(days, 0, -1)]
        trips, logs = zip(*(_played(city, date, switching) for date in dates), strict=True)
        changes = concatenated([log.changes for log in logs])
        return cls(
            city,
            concatenated(trips),
            changes[np.argsort(changes.station, kind="stable")],
            concatenated([log.outages() for log in logs]),
            concatenated([log.offers() for log in logs]),
        )

    def learned(
        self, *, trips: bool = True, feed: bool = True, setting: float = 0.5, learns: bool = True
    ) -> Learned:
        """What is learned from the trips or without them, and with the feed's kinds or without."""
        network = self.city.network
        return forecast_demand(
            self.trips if trips else Trips.none(),
            self.city.day(DATE),
            network.lat,
            network.lon,
            outages=self.outages,
            readings=None if trips else Readings(network.docks, self.changes, Periods.none()),
            kind_records=KindRecords(self.offers if feed else Offers.none(), setting, learns),
        )

    def errors(self, learned: Learned) -> tuple[float, float]:
        """The share of the true rentals that is found, and the error of the e-bikes' shares."""
        truth, day = self.city.problem(DATE), self.city.day(DATE)
        assert truth.kinds
        true = truth.kinds.rental_share, truth.kinds.return_share
        squares = (learned.shares(day, np.arange(day.slots)) - true) ** 2
        error = np.average(squares, weights=[truth.demand.rentals, truth.demand.returns]) ** 0.5
        return learned.demand.rentals.sum() / truth.demand.rentals.sum(), float(error)


def _played(city: City, date: dt.date, switching: float) -> tuple[Trips, StatusLog]:
    problem, day = city.problem(date), city.day(date)
    assert problem.kinds
    problem = replace(problem, kinds=replace(problem.kinds, switching=switching), upkeep=None)
    simulation, polls = RecordedDay(problem, city.trips(date)), []
    seconds = np.arange(0, day.seconds, READING_SECONDS)
    for second in seconds:
        simulation.run(second)
        polls.append([simulation.stock.copy(), simulation.electric.copy()])
    simulation.run()
    bikes, electric = np.array(polls).transpose(1, 2, 0).reshape(2, -1)
    station = np.arange(len(city.network)).repeat(len(seconds))
    at, always = np.tile(day.start_epoch + seconds, len(city.network)), np.ones(len(bikes), bool)
    is_out = bikes == 0, bikes == problem.network.docks[station]
    period, kinds = (
        (day.start_epoch, day.start_epoch + day.seconds),
        np.c_[electric, bikes - electric],
    )
    log = StatusLog(*period, station, at, at, always, bikes, always, *is_out, kinds)
    return simulation.finished_trips(), log


def correct_for_absence() -> None:
    print("A generated city without trucks, against its true demand")
    city = generate_city(200, 0, 10_000, electric_share=0.25, electric_rides=0.4)
    for switching in (0.5, 0.2, 0.9):
        recorded = Recorded.of(city, switching)
        for name, learned in (
            ("trips", recorded.learned(feed=False)),
            ("trips and feed", recorded.learned()),
            ("feed", recorded.learned(trips=False)),
        ):
            (found, error), facts = recorded.errors(learned), learned.evidence
            print(
                f"  {switching:.0%} switch, {name:<15} rentals {found:.1%}, e-bikes "
                f"{facts.electric_share:.1%}, error {error:.3f}, switching {facts.switching}"
            )


def foresee_kinds() -> None:
    print("Log loss of each rental's kind, on the last two weeks of chicago-2021's history")
    case = load_case("chicago-2021")
    losses: dict[str, list[float]] = {"city": [], "station": [], "learned": []}
    for date in case.tuning_days(2) + case.tuning_days(1):
        day, network = ServiceDay(date, case.zone), case.network
        earlier = case.history[case.history.start < day.start_epoch]
        rides = case.history.starting_between(day.start_epoch, day.start_epoch + day.seconds)
        learned = forecast_demand(case.history, day, network.lat, network.lon)
        shares = learned.shares(day, np.arange(day.slots))[0]
        city = earlier.is_electric.mean()
        electric, every = (
            np.bincount(earlier.origin, weights, len(network))
            for weights in (earlier.is_electric, None)
        )
        for name, chance in (
            ("city", city),
            ("station", ((electric + city) / (every + 1))[rides.origin]),
            ("learned", shares[rides.origin, (rides.start - day.start_epoch) // SLOT_SECONDS]),
        ):
            losses[name] += (-np.log(np.where(rides.is_electric, chance, 1 - chance))).tolist()
    for name, each in losses.items():
        print(f"  {name:<8} {np.mean(each):.4f}")


if __name__ == "__main__":
    correct_for_absence()
    foresee_kinds()
