"""Past days are counted with the stations as they then stood, and under today's rules."""

import datetime as dt

import pytest

from drrp_site.setup.configuring import configure
from ingest.undoing import undo_import
from planning.services.results import breaches
from planning.services.results.measuring import measure_days
from stations import clock
from stations.models import ContractRule, System
from tests.factories import DATE, make_station
from tests.planning.days import at, read
from tests.planning.services.results.contract import add_rule, counted, record

from .town import import_table, results, totals

TODAY = DATE + dt.timedelta(3)


@pytest.fixture
def fined(town):
    town.stations.filter(code="H1").update(group="Centre")
    add_rule(town, "station")
    add_rule(town, "pair")
    add_rule(town, "station", group="Centre", allowed_minutes=0)
    out = {"H1": ("08:00", 0, "11:00"), "H2": ("09:00", 0, "12:00"), "W1": ("14:00", 10, "15:00")}
    record(town, **{code: [(since, n), (until, 5)] for code, (since, n, until) in out.items()})
    with clock.set_to(at("12:00", TODAY)):
        yield town


def fines(system):
    measure_days(system)
    return [total.fine for total in breaches.by_rule(system, DATE).values()]


def count_anew(system):
    system.measured_days.all().delete()
    system.former_figures.all().delete()
    return results(system)


@pytest.mark.parametrize("change", [{"closed": True}, {"lat": 43}, {"docks": 20}, {"docks": None}])
def test_changing_stations_today_leaves_the_past_as_it_was(fined, change):
    before = count_anew(fined)
    assert fines(fined) == [330, 180, 180]

    fined.stations.filter(code__in=["H1", "W1"]).update(**change)

    assert count_anew(fined) == before


def test_a_station_added_today_is_nobodys_neighbour_in_the_past(fined, tmp_path):
    make_station(fined, "N", "New", 0.5, 0)
    import_table(fined, tmp_path, "id,name,lat,lon,docks", [("L", "Listed", 42.002, -71, 8)])
    read(fined, clock.now(), N=5)
    assert fines(fined) == [330, 180, 180]


def test_a_station_of_the_first_list_is_a_neighbour_even_without_readings(fined):
    fined.stations.get(code="H2").readings.all().delete()
    fined.stations.get(code="W1").readings.update(bikes=0)  # it would be the nearest in H2's stead
    assert fines(fined)[1] == 0


def test_a_station_is_fined_until_the_minute_at_which_it_is_closed(fined):
    with clock.set_to(at("10:00")):
        fined.stations.filter(code="H1").update(closed=True)
    fined.contract_rules.exclude(pk=fined.contract_rules.first().pk).delete()

    assert counted(fined)[:2] == [("H1", "empty", "08:30", 90), ("H2", "empty", "09:30", 150)]


def test_a_dated_count_of_docks_and_a_corrected_former_state_reach_the_past(fined):
    work = fined.stations.get(code="W1")
    fined.stations.filter(pk=work.pk).update(docks=20)
    assert fines(fined)[0] == 330

    work.former_states.get().delete()
    assert fines(fined)[0] == 300

    work.dock_counts.create(since=DATE, docks=10)
    assert fines(fined)[0] == 330


def test_docks_that_were_missing_hold_for_the_past_until_their_import_is_undone(fined, tmp_path):
    station = make_station(fined, "N", "New", 1, 1, docks=None, bikes=None)
    read(fined, "08:00", N=0)
    before = results(fined)

    record = import_table(
        fined, tmp_path, "id,name,lat,lon,docks", [("N", "New", station.lat, station.lon, 8)]
    )
    figures = results(fined)[station.pk, DATE]
    assert figures["breaches"]
    assert figures["lost_rentals"] > 0

    undo_import(record)
    assert results(fined) == before


def test_a_change_of_group_or_rule_is_true_at_once(fined, manager):
    assert fines(fined) == [330, 180, 180]

    manager.send(
        "station_list", stations=[fined.stations.get(code="H2").pk], change="group", group="Centre"
    )
    assert fines(fined) == [330, 180, 360]

    ContractRule.objects.filter(kind="pair").update(allowed_minutes=60)
    assert fines(fined) == [330, 120, 360]
    assert "today’s rules, groups and kinds of station" in manager.open("contract_results").text


def in_the_admin(system, administrator):
    address = f"/admin/stations/system/{system.pk}/change/"
    form = administrator.get(address).context["adminform"].form
    values = {field.name: field.value() for field in form} | {"opens": "10:00"}
    assert administrator.post(address, values).status_code == 302


@pytest.mark.parametrize(
    "open_at_ten",
    [
        in_the_admin,
        lambda system, _: configure(system, {"opens": "10:00"}),
        lambda system, _: System.objects.filter(pk=system.pk).update(opens="10:00"),
    ],
)
def test_service_hours_reach_results_however_they_are_changed(fined, administrator, open_at_ten):
    assert totals(fined)[DATE]["minutes_empty"] == 360

    open_at_ten(fined, administrator)

    fined.refresh_from_db()
    assert totals(fined)[DATE]["minutes_empty"] == 180
