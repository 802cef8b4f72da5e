import itertools

import pytest
from django.db import transaction

from planning.engine.support.errors import PlanningError
from planning.models import Report
from planning.services.loading.fleet.trucks import current_route, truck_statuses
from planning.services.versions.storage import publish, published_plan
from tests.factories import DATE, make_town
from tests.planning.days import ROUTES, at, report, stops, store_routes, truck


def status(system, time):
    return truck_statuses(published_plan(system, DATE), at(time))[0]


def test_a_report_sent_twice_counts_once(town, plan):
    first, created = report(town, "done", "05:07", "a", bikes=3, client_id="one")
    again, created_again = report(town, "done", "05:07", "a", bikes=3, client_id="one")
    assert (created, created_again, again.pk) == (True, False, first.pk)
    assert status(town, "05:10").load == 3


def test_two_phones_may_choose_the_same_id(town, plan):
    report(town, "done", "05:07", "a", client_id="1")
    assert report(town, "done", "06:07", "e", number=2, client_id="1")[1]


def test_the_order_in_which_reports_come_makes_no_difference(town, plan):
    said = [
        ("arrived", "05:01", "a", {}),
        ("done", "05:07", "a", {"bikes": 4}),
        ("done", "05:08", "a", {"bikes": 3}),
        ("skipped", "05:25", "b", {"reason": "Road closed"}),
    ]
    for order in itertools.permutations(said):
        with transaction.atomic():
            for kind, time, key, details in order:
                report(town, kind, time, key, **details)
            a, b, *_ = stops(town).values()
            assert (a.state, a.arrived_at, a.moved) == ("done", at("05:01"), 3)
            assert (b.state, b.moved, b.skip_reason) == ("skipped", 0, "Road closed")
            transaction.set_rollback(True)


def test_a_stop_done_after_it_was_replanned_away_returns_to_the_route(town, plan):
    report(town, "done", "05:07", "a")
    store_routes(town, ((ROUTES[0][0], *ROUTES[0][2:]), ROUTES[1]))
    report(town, "done", "05:37", "b", bikes=2)
    assert [(key, stop.state) for key, stop in stops(town).items()] == [
        ("a", "done"),
        ("b", "done"),
        ("c", "planned"),
        ("d", "planned"),
    ]
    assert (status(town, "05:40").load, status(town, "05:40").next_stop.key) == (3, "c")


def test_a_stop_skipped_after_it_was_replanned_away_is_kept_but_stays_away(town, plan):
    store_routes(town, ((), ROUTES[1]))
    report(town, "skipped", "05:07", "a", reason="Blocked")
    assert (stops(town), Report.objects.get().reason) == ({}, "Blocked")


def test_publishing_keeps_what_was_reported_while_the_version_waited(town, plan):
    waiting = store_routes(town, ((), ROUTES[1]), publish_now=False)
    report(town, "done", "05:07", "a")
    report(town, "done", "06:07", "e", number=2, bikes=1)
    publish(waiting)
    assert (stops(town)["a"].moved, stops(town, 2)["e"].moved) == (5, 1)


def test_a_count_on_board_overrules_the_sums_before_it(town, plan):
    report(town, "done", "05:07", "a")
    report(town, "position", "05:20", load=8)
    assert status(town, "05:21").load == 8
    report(town, "arrived", "05:30", "b", load=7)
    assert status(town, "05:31").load == 7
    report(town, "done", "05:37", "b")
    assert status(town, "05:40").load == 2


def test_the_newest_position_counts_however_late_an_older_one_comes(town, plan):
    report(town, "position", "05:20", lat=42.001, lon=-71)
    report(town, "position", "05:10", lat=42.002, lon=-71)
    now = status(town, "05:30")
    assert (now.position, now.state.position_at) == ((42.001, -71), at("05:20"))


def test_the_next_stop_is_the_one_arrived_at_until_it_is_done(town, plan):
    report(town, "arrived", "05:00", "a")
    assert (status(town, "05:02").next_stop.key, status(town, "05:02").delay_seconds) == ("a", 0)
    report(town, "done", "05:07", "a")
    assert [stop.key for stop in status(town, "05:08").remaining] == ["b", "c", "d"]


def test_delay_grows_with_silence_and_with_distance(town, plan):
    report(town, "done", "05:07", "a")
    assert status(town, "05:40").delay_seconds == 600
    report(town, "position", "05:40", lat=42.05, lon=-71)  # 5.6 km, or 22 minutes, from H1
    assert status(town, "05:40").delay_seconds == pytest.approx(600 + 1301, abs=2)
    assert status(town, "05:40").is_late


def test_statuses_take_four_queries(town, plan, django_assert_num_queries):
    for number in (1, 2):
        report(town, "position", "05:20", number=number, lat=42, lon=-71, load=1)
    with django_assert_num_queries(4):
        names = [
            (s.carrier.name, s.next_stop.station.code) for s in truck_statuses(plan, at("05:30"))
        ]
    assert names == [("Truck 1", "W1"), ("Truck 2", "W2")]


def test_the_current_route_is_the_published_one_of_the_service_day(town, plan):
    store_routes(town, publish_now=False)
    assert current_route(truck(town), at("04:00")).plan == plan
    assert current_route(truck(town), at("04:00", DATE.replace(day=12))) is None


@pytest.mark.parametrize(
    ("kind", "key", "details", "complaint"),
    [
        ("done", "e", {}, "never sent to a stop 'e'"),
        ("done", "", {}, "names no stop"),
        ("parked", "a", {}, "no kind of report 'parked'"),
        ("done", "a", {"bikes": 11}, "holds 10 bikes"),
        ("position", "", {"load": -1}, "holds 10 bikes"),
        ("position", "", {"lat": 42.0}, "no position"),
        ("position", "", {"lat": float("nan"), "lon": 0}, "no position"),
        ("position", "", {}, "says nothing"),
    ],
)
def test_a_senseless_report_is_refused(town, plan, kind, key, details, complaint):
    with pytest.raises(PlanningError, match=complaint):
        report(town, kind, "05:07", key, **details)
    assert not Report.objects.exists()


def test_a_report_stays_within_its_system(town, plan):
    other = make_town("other")
    store_routes(other)
    report(other, "done", "05:07", "a")
    assert (stops(other)["a"].state, stops(town)["a"].state) == ("done", "planned")
