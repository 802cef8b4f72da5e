import csv
import datetime as dt
import io
from importlib import import_module

import pytest
from django.apps import apps

from planning.jobs.thinning import thin_status
from planning.models import FormerFigures, Schedule, StationDay, Stop, SystemDay
from planning.models.results import TALLIED
from planning.services.results import totals
from planning.services.results.measuring import KIND_MINUTES, measure_days
from stations.models import StatusReading, System
from stations.signals import history_changed
from tests.factories import DATE
from tests.planning.days import at, store_routes
from tests.planning.pages.pages import text_of

DAY = DATE - dt.timedelta(1)
UPGRADE = import_module("planning.migrations.0030_minutes_by_kind")


def read(town, code, changes):
    """A reading every half hour, and at each change of (bikes, e-bikes)."""
    times = {f"{hour:02}:{minute}" for hour in range(24) for minute in ("00", "30")}
    station, stock, rows = town.stations.get(code=code), None, []
    for time in sorted(times | changes.keys()):
        stock = changes.get(time, stock)
        rows.append(StatusReading(at=at(time, DAY), bikes=stock[0], ebikes=stock[1]))
        rows[-1].station = station
    StatusReading.objects.bulk_create(rows)


@pytest.fixture
def mixed(town):
    """A day on which Home 1 has no e-bike for 10 hours, and Home 2 no classic bike for 20 min."""
    read(town, "H1", {"00:00": (5, 2), "08:10": (3, 0), "18:10": (4, 1)})
    read(town, "H2", {"00:00": (5, 2), "09:05": (2, 2), "09:25": (5, 2)})
    return town


def by_kind(town):
    measure_days(town)
    rows = StationDay.objects.filter(day__date=DAY, minutes_seen__gt=0)
    return {code: tuple(rest) for code, *rest in rows.values_list("station__code", *KIND_MINUTES)}


MIXED = {"H1": (1140, 600, 0), "H2": (1140, 0, 20)}


def sheet(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def as_before_kinds(town):
    """Measure the days as a release that knew one kind did, and upgrade."""
    measure_days(town)
    for model in (SystemDay, StationDay):
        model.objects.update(**dict.fromkeys(KIND_MINUTES, 0))
    UPGRADE.mark_days(apps, None)


def old_figures():
    names = [name for name in TALLIED if name not in KIND_MINUTES]
    return [list(m.objects.order_by("pk").values("pk", *names)) for m in (SystemDay, StationDay)]


def test_minutes_whose_readings_tell_no_kinds_are_left_out(mixed, manager):
    read(mixed, "W1", {"00:00": (5, None), "22:00": (5, 0), "23:00": (5, 1)})
    read(mixed, "W2", {"00:00": (0, None)})

    assert by_kind(mixed) == MIXED | {"W1": (120, 60, 0), "W2": (0, 0, 0)}
    assert "rest on the 53% of the observed time" in text_of(manager.open("results"))


def test_a_day_without_ebikes_is_not_simply_said_to_meet_the_goal(mixed, manager):
    measure_days(mixed)

    page = text_of(manager.open("results"))

    goal = f"the goal of {mixed.service_level:g}%"
    assert f"Service level 100.0% {goal} is missed for e-bikes" in page
    assert f"With an e-bike 73.7% below {goal}" in page
    assert f"With a classic bike 99.1% meets {goal}" in page
    assert "Service level by kind" in page
    assert "73.7% 99.1%" in text_of(manager.open("month_results"))


@pytest.mark.parametrize(("order", "worst"), [("electric", "H1"), ("classic", "H2")])
def test_the_worst_stations_for_a_kind_come_first(mixed, manager, order, worst):
    measure_days(mixed)
    page = manager.open("station_results", order=order)
    assert page.context["page"][0].station.code == worst
    assert "1 station at the goal" in text_of(page)


def test_the_sheets_add_kinds_and_flat_bikes_after_their_other_columns(mixed, manager):
    store_routes(mixed)
    Stop.objects.filter(key="a").update(state="done", flat_moved=3)
    measure_days(mixed)
    period = {"first": DAY, "last": DATE}

    rows = {r["station_id"]: r for r in sheet(manager.open("station_results", csv="", **period))}

    assert list(rows["H1"].values())[-6:] == ["1140.0", "600.0", "0.0", "47.4", "100.0", "0"]
    assert list(rows["W1"].values())[-6:] == ["", "", "", "", "", "3"]
    assert list(rows["W1"])[-9:-5] == ["rideable_percent", "swapped", "collected", KIND_MINUTES[0]]
    assert "Flat bikes moved 3" in text_of(manager.open("results", **period))


@pytest.mark.parametrize("ebikes", [None, 0, 5])
def test_a_system_of_one_kind_sees_none_of_it(town, manager, ebikes):
    read(town, "H1", {"00:00": (5, ebikes)})
    as_before_kinds(town)

    assert totals.unmeasured_dates(town) == []
    history_changed.send(System, system=town)
    measure_days(town)
    for name in ("results", "station_results", "month_results"):
        assert "e-bike" not in text_of(manager.open(name)).lower()
    assert list(sheet(manager.open("results", csv=""))[0])[-1] == "km_done_estimated"


def test_thinning_keeps_each_kinds_outages(mixed):
    assert thin_status(mixed, at("03:00", DATE + dt.timedelta(30))) > 40
    mixed.measured_days.all().delete()
    assert by_kind(mixed) == MIXED


def test_days_measured_before_the_upgrade_get_their_kinds_and_keep_all_else(mixed):
    as_before_kinds(mixed)
    before = old_figures()

    assert DAY in totals.unmeasured_dates(mixed)
    assert by_kind(mixed) == MIXED
    assert totals.by_day(mixed, DAY, DAY)[0].figures.minutes_no_electric == 600
    assert (old_figures(), totals.unmeasured_dates(mixed)) == (before, [])


def test_they_get_them_before_they_are_thinned(mixed):
    as_before_kinds(mixed)
    thin_status(mixed, at("03:00", DATE + dt.timedelta(30)))
    history_changed.send(System, system=mixed)
    assert by_kind(mixed) == MIXED


def test_days_thinned_before_the_upgrade_tell_nothing_of_kinds(mixed):
    as_before_kinds(mixed)
    Schedule.objects.update_or_create(system=mixed, defaults={"thinned_until": at("00:00")})
    nothing = dict.fromkeys(MIXED, (0, 0, 0))

    assert by_kind(mixed) == nothing
    history_changed.send(System, system=mixed)
    assert by_kind(mixed) == nothing


def test_figures_that_were_set_aside_before_the_upgrade_still_stand(mixed):
    measure_days(mixed)
    StationDay.objects.filter(station__code="H1", day__date=DAY).update(lost_rentals=7)
    history_changed.send(System, system=mixed, reread=[])
    UPGRADE.narrow_former_figures(apps, None)
    assert len(FormerFigures.objects.get(date=DAY).stations[0]) == 12

    UPGRADE.widen_former_figures(apps, None)

    assert by_kind(mixed) == MIXED
    assert totals.by_day(mixed, DAY, DAY)[0].figures.lost_rentals == 7
