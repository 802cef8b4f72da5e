from dataclasses import replace

import numpy as np
import pytest

from benchmarks.wishes import DATE, Recorded
from planning.engine.learning.demand.intraday import DaySoFar
from planning.engine.learning.demand.offers import Offers
from planning.engine.learning.demand.records import Periods
from planning.engine.learning.demand.status import StatusLog
from planning.engine.simulation.city import generate_city


@pytest.fixture(scope="module")
def city():
    return generate_city(40, 0, 2000, electric_share=0.25, electric_rides=0.4)


@pytest.fixture(scope="module")
def choosy(city):
    return Recorded.of(city, switching=0.2, days=7)


def offers_in(*readings):
    """The offers of one station, polled every 300 s: (e-bikes, classic bikes, disabled) each."""
    counts, at = np.array(readings), np.arange(len(readings)) * 300
    always = np.ones(len(at), dtype=bool)
    flags = always, ~always, ~always
    log = StatusLog(0, at[-1] + 300, 0 * at, at, at, always, counts.sum(1), *flags, counts[:, :2])
    return log.offers()


def changes(offers):
    return list(zip(offers.electric_change.tolist(), offers.classic_change.tolist(), strict=True))


def test_swaps_and_bikes_that_become_disabled_are_no_rides():
    offers = offers_in((2, 3, 1), (3, 3, 0), (2, 3, 1), (2, 2, 2), (1, 3, 2), (3, 2, 1))
    assert changes(offers) == [(0, 0), (0, 0), (0, 0), (-1, 1), (1, -1), (0, 0)]


def test_a_feed_of_one_kind_has_no_offers():
    assert not offers_in((0, 3, 0), (0, 2, 0))
    assert not offers_in((3, 0, 0), (2, 0, 0))


def test_trucks_visits_are_cut_out_with_their_changes():
    offers = offers_in((2, 3, 0), (1, 3, 0), (9, 3, 0), (9, 2, 0))
    visits = Periods(np.array([0, 0, 1]), np.array([500, 550, 0]), np.array([700, 650, 999]))
    cut = offers.outside(visits)
    assert np.c_[cut.start, cut.end].tolist() == [[0, 300], [300, 500], [700, 900], [900, 1200]]
    assert changes(cut) == [(-1, 0), (0, 0), (0, -1), (0, 0)]


@pytest.mark.parametrize("trips", [True, False])
def test_wishes_are_corrected_for_the_time_without_a_kind(choosy, trips):
    taken, wished = choosy.learned(feed=False), choosy.learned(trips=trips)
    assert taken.evidence.electric_share < 0.33
    assert wished.evidence.electric_share == pytest.approx(0.4, abs=0.035)
    assert choosy.errors(wished)[1] < 0.7 * choosy.errors(taken)[1]
    assert wished.evidence.switching == pytest.approx(0.2, abs=0.12)


def test_riders_who_were_lost_for_their_kind_are_put_back(choosy):
    lost, put_back = (choosy.errors(choosy.learned(feed=feed))[0] for feed in (False, True))
    assert lost + 0.1 < put_back < 1.1


def test_as_many_ebikes_come_back_as_go_out(city, choosy):
    learned, day = choosy.learned(trips=False), city.day(DATE)
    rentals, returns = learned.shares(day, np.arange(day.slots))
    going = np.average(rentals, weights=learned.demand.rentals)
    assert np.average(returns, weights=learned.demand.returns) == pytest.approx(going, abs=0.01)


def test_a_set_share_is_not_learned_and_decides_how_many_are_put_back(choosy):
    learned = choosy.learned(setting=1, learns=False)
    assert learned.evidence.switching is None
    assert learned.demand.rentals == pytest.approx(choosy.learned(feed=False).demand.rentals)


def test_weak_evidence_hardly_moves_the_setting(choosy):
    few = replace(choosy, offers=choosy.offers[choosy.offers.station == 0][:150])
    assert few.learned(setting=0.7).evidence.switching == pytest.approx(0.7, abs=0.1)


def test_slow_polls_tell_nothing_of_who_accepts_the_other_kind(choosy):
    slow = replace(choosy.offers, poll_seconds=choosy.offers.poll_seconds * 12)
    assert replace(choosy, offers=slow).learned().evidence.switching is None


def test_riders_who_take_any_bike_are_found_out_in_two_days(city):
    recorded, random = Recorded.of(city, switching=1, days=2), np.random.default_rng(0)
    offers = recorded.offers
    change = offers.electric_change + offers.classic_change
    chance = 2 * offers.electric / np.maximum(2 * offers.electric + offers.classic, 1)
    electric = np.where(change < 0, change * (random.random(len(offers)) < chance), 0)
    offers = replace(offers, electric_change=electric, classic_change=change - electric)
    assert replace(recorded, offers=offers).learned(trips=False).evidence.switching > 0.85


def test_a_few_rides_of_another_kind_make_no_second_kind(choosy):
    rare = (np.arange(len(choosy.trips)) % 500 == 0).astype(np.int8)
    recorded = replace(choosy, trips=replace(choosy.trips, is_electric=rare), offers=Offers.none())
    assert recorded.learned().daily_shares is None


def test_riders_who_leave_for_their_kind_do_not_pass_for_a_quiet_day(city):
    demand, still = city.true_demand(DATE), np.zeros((40, 48))
    quiet, put_off = (
        DaySoFar.from_stock_changes(demand, 48 * 300, 300, still, share).counts.sum(axis=(1, 2))
        for share in (None, still + 0.3)
    )
    assert put_off - quiet == pytest.approx([0.3 * demand.rentals[:, :8].sum()] * 2)
