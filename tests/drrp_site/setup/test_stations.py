import datetime as dt

from django.forms import model_to_dict

from stations.models import Station
from tests import factories


def edited(station, **changes):
    return {name: value for name, value in model_to_dict(station).items() if value} | changes


def test_a_changed_id_stays_as_an_alias(manager, town):
    station = town.stations.get(code="H1")
    manager.send("edit_station", station.pk, **edited(station, code="101"))
    assert town.stations.get(code="101").aliases.get().value == "H1"


def test_new_docks_count_from_today_where_files_gave_dated_counts(manager, town):
    station = town.stations.get(code="H1")
    station.dock_counts.create(since=dt.date(2020, 1, 1), docks=10)
    manager.send("edit_station", station.pk, **edited(station, docks=25))
    assert station.dock_counts.get(since=town.service_date()).docks == 25


def test_wrong_edits_are_named(manager, town):
    station = town.stations.get(code="H1")
    for wrong, complaint in [
        ({"code": "H2"}, "merge them"),
        ({"lat": ""}, "both a latitude and a longitude"),
        ({"bikes": 11}, "more bikes than it has docks"),
    ]:
        assert (
            complaint in manager.send("edit_station", station.pk, **edited(station, **wrong)).text
        )


def test_a_depot_needs_no_docks(manager, town):
    manager.send("add_station", name="Yard", code="yard", lat=42, lon=-71, kind="depot")
    assert [each.code for each in manager.open("station_list", show="depot").context["page"]] == [
        "yard"
    ]


def test_ticked_stations_are_grouped_and_flagged(manager, town):
    homes = [each.pk for each in manager.open("station_list", q="home").context["page"]]
    manager.send("station_list", stations=homes, change="group", group="West")
    manager.send("station_list", stations=homes[:1], change="close")
    assert list(town.stations.filter(group="West").values_list("code", "closed")) == [
        ("H1", True),
        ("H2", False),
    ]


def test_another_systems_station_cannot_be_ticked(manager):
    own, other = manager.system.stations.first(), factories.make_town("city").stations.first()
    manager.send("station_list", stations=[other.pk], change="close")
    manager.send("station_list", stations=[own.pk], change="close")
    assert list(Station.objects.filter(closed=True)) == [own]


def test_a_merge_moves_the_trips(manager, town):
    keep, drop = town.stations.filter(code__startswith="H")
    assert "Home 1 (H1), 556 m" in manager.open("merge_station", drop.pk).text
    manager.send("merge_station", drop.pk, keep=keep.pk)
    assert not town.stations.filter(pk=drop.pk).exists()
    assert town.trips.filter(start_station=keep).count() == 2 * 7 * 12


def test_the_data_check_leads_to_the_station(manager, town):
    station = town.stations.get(code="H2")
    town.stations.filter(pk=station.pk).update(lat=None, lon=None)
    assert manager.url("edit_station", station.pk) in manager.open("data_check").text


def test_charging_stations_are_flagged_one_by_one_or_together(manager, town):
    first, *others = town.stations.all()[:3]
    assert "charging" not in manager.open("station_list").text.lower()

    manager.send("edit_station", first.pk, **edited(first, is_charging_station=True))
    assert "Flag as charging" in manager.open("station_list").text
    manager.send("station_list", stations=[each.pk for each in others], change="charging")
    manager.send("station_list", stations=[first.pk], change="not_charging")

    assert list(town.stations.filter(is_charging_station=True)) == others
