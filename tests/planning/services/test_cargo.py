"""What a truck really carries, through its shift and into the next."""

import pytest

from planning.services.dispatch import edits
from planning.services.loading.fleet.trucks import truck_statuses
from planning.services.reports import record_report
from planning.services.versions.storage import published_plan
from stations import clock
from tests.factories import DATE
from tests.planning.days import NEXT, at, counts, planned, say, stops, store_routes, truck


def cargo(system):
    return truck_statuses(published_plan(system, DATE), at("12:00"))[0].cargo[:2]


@pytest.mark.parametrize(("broken", "pickup"), [(8, 0), (6, 2)])
def test_broken_bikes_take_up_room_and_none_vanishes(town, broken, pickup):
    town.carriers.update(capacity=20)
    store_routes(town, ((("a", "W1", "05:00", 3), ("b", "H1", "05:30", -3)), ()))
    say(town, "position", "04:55", load=12, broken_load=broken)
    assert sum(stop.pickup for stop in stops(town).values()) == pickup

    say(town, "done", "05:07", "a", bikes=3)  # from a phone that still showed the old count
    assert cargo(town) == (12 + pickup, broken)
    say(town, "done", "05:37", "b")
    assert cargo(town) == stops(town)["b"].cargo_after[:2] == (9 + pickup, broken)


@pytest.mark.parametrize("why", ["late", "pinned"])
def test_a_stop_that_stays_asks_an_empty_truck_for_nothing_and_done_records_that(town, plan, why):
    if why == "pinned":
        edits.pin_stop(plan, "b", None, now=at("04:00"))
    say(town, "done", "06:00" if why == "late" else "05:07", "a", bikes=0)
    assert stops(town)["b"].dropoff == 0
    say(town, "done", "06:10", "b")
    assert (stops(town)["b"].moved, cargo(town)) == (0, (0, 0))


def test_done_at_a_stop_that_was_dropped_records_no_bikes_that_the_truck_lacked(town, plan):
    say(town, "done", "05:07", "a", bikes=0)
    assert "b" not in stops(town)
    say(town, "done", "05:37", "b")
    assert stops(town)["b"].moved == 0


def test_finished_stops_show_the_real_load_in_later_versions_too(town, plan):
    say(town, "done", "05:07", "a", bikes=3)
    say(town, "done", "05:37", "b", bikes=1)
    say(town, "done", "08:07", "c", load=7)
    real = {"a": (3, 3), "b": (-1, 2), "c": (4, 7), "d": (-4, 3)}
    assert counts(town) == real
    edits.pin_stop(plan, "d", None, now=at("08:08"))
    assert counts(town) == real


@pytest.mark.parametrize(("keeps", "loads"), [(True, [1, 7, 6]), (False, [0, 0, 0])])
def test_a_count_after_the_nightly_plan_is_what_the_next_shift_starts_with(town, keeps, loads):
    town.trucks_keep_loads = keeps
    town.save()
    truck(town).shifts.create(date=DATE, starts="21:00", ends="05:00")
    truck(town).shifts.create(date=NEXT, starts="06:00", ends="14:00")
    town.carriers.filter(name="Truck 2").delete()
    store_routes(town, ((("a", "W1", "22:00", 4), ("b", "H1", "23:50", -3)),))
    say(town, "done", "22:07", "a")
    with clock.set_to(at("23:00")):
        following = planned(town, date=NEXT).routes
    starts = [following.get().start_load]
    say(town, "done", "23:57", "b", load=7)
    starts.append(following.get().start_load)
    with clock.set_to(at("04:55", NEXT)):
        record_report(truck(town), client_id="home", kind="position", at=clock.now(), load=6)
    assert [*starts, following.get().start_load] == loads

    first = following.get().stops.first()
    assert first.load_after == loads[-1] + first.load_change
