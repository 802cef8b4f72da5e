import pytest

from planning.models import Stop
from planning.services.dispatch import edits
from tests.planning.days import at, counts, read, say, stops


def test_counts_follow_the_load_down_and_up_again_in_the_same_version(town, plan):
    say(town, "done", "05:07", "a", bikes=2)
    assert counts(town)["b"] == (-2, 0)
    say(town, "position", "05:10", load=9)
    assert list(counts(town).values())[1:] == [(-5, 4), (4, 8), (-4, 4)]
    assert town.plans.count() == 1


def test_a_driver_with_no_bikes_is_not_told_to_drop_any_off(town, plan, manager):
    say(town, "skipped", "05:02", "a", reason="Nowhere to park")
    assert list(counts(town)) == ["a", "c", "d"]
    assert stops(town)["c"].drive_km == 0
    assert "Dropped Home 1" in manager.open("board").text


def test_a_dropped_stop_can_still_be_reported_on(town, plan):
    say(town, "done", "05:07", "a", bikes=0)
    say(town, "done", "05:35", "b", bikes=1)
    assert [(key, stop.moved) for key, stop in stops(town).items()][:3] == [
        ("a", 0),
        ("b", 1),
        ("c", None),
    ]


def test_a_pinned_stop_stays_but_asks_only_for_what_the_truck_can_give(town, plan):
    edits.pin_stop(plan, "b", None, now=at("04:00"))
    say(town, "done", "05:07", "a", bikes=0)
    assert counts(town)["b"] == (0, 0)
    say(town, "position", "05:10", load=9)
    read(town, "05:22", H1=10)
    assert counts(town, "05:22")["b"] == (-5, 4)


@pytest.mark.parametrize(("bikes", "dropoff"), [(6, 2), (3, 5), (0, 7)])
def test_counts_follow_the_stock_towards_the_target(town, plan, bikes, dropoff):
    Stop.objects.filter(key="b").update(target=8)
    say(town, "done", "05:07", "a", load=7)
    read(town, "05:10", H1=bikes)
    assert counts(town, "05:10")["b"] == (-dropoff, 7 - dropoff)


@pytest.mark.parametrize(("bikes", "dropoff"), [(5, 2), (4, 3)])
def test_a_count_rises_only_by_what_the_plan_did_not_foresee(town, plan, bikes, dropoff):
    Stop.objects.filter(key="b").update(target=10, dropoff=2)
    say(town, "done", "05:07", "a", load=7)
    read(town, "05:10", H1=bikes)
    assert counts(town, "05:10")["b"] == (-dropoff, 7 - dropoff)


@pytest.mark.parametrize(("time", "is_kept"), [("05:10", True), ("05:22", False), ("05:29", True)])
def test_a_stop_is_dropped_for_its_stock_just_before_the_crew_leaves(town, plan, time, is_kept):
    say(town, "done", "05:07", "a")
    read(town, time, H1=10)
    assert ("b" in counts(town, time)) == is_kept


def test_the_route_of_a_crew_that_never_reports_is_left_alone(town, plan):
    before = counts(town)
    read(town, "05:25", W1=0, H1=10)
    assert counts(town, "05:25") == before
