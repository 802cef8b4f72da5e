"""The quick reads and writes give what the ORM gives."""

import datetime as dt
from collections.abc import Collection

import pytest

from planning.models import DroppedStop, Stop, TruckState
from stations.sql import insert, prepared, set_all, update
from tests.factories import DATE
from tests.planning.days import at, store_routes, truck

CHANGES = {
    "finished_at": at("05:07:01.250"),
    "arrived_at": None,
    "pinned": True,
    "moved": 3,
    "saves": 0.1,
    "note": "Fähre\t'100%s'\\N\n",
}


@pytest.fixture
def stops(town):
    store_routes(town)
    Stop.objects.update(arrived_at=at("05:00"))
    return Stop.objects.order_by("pk")


def later_stops(
    system: int, date: dt.date, since: dt.datetime, but: str, stations: Collection[int]
):
    of_day = Stop.objects.filter(route__plan__system=system, route__plan__date=date)
    chosen = of_day.filter(arrival__gte=since, station__in=stations).exclude(key=but)
    return chosen.select_related("route__plan").order_by("pk")


def typed(row):
    values = (getattr(row, field.attname) for field in row._meta.fields)
    return [(value, type(value)) for value in values]


def test_a_prepared_query_gives_the_same_rows_for_any_arguments(town, stops):
    stops.filter(key="c").update(**CHANGES)
    quick, everywhere = prepared(later_stops), set(town.stations.values_list("pk", flat=True))
    for keys, *arguments in [
        ("bcef", DATE, at("05:30"), "d", everywhere),
        ("c", DATE, at("05:00:00.5"), "' OR 1=1", [stops.first().station_id]),
        ("", DATE, at("05:00"), "", []),
        ("", DATE + dt.timedelta(1), at("05:00"), "", everywhere),
    ]:
        found, expected = (
            [(s.key, typed(s), typed(s.route), typed(s.route.plan)) for s in query]
            for query in (quick(town.pk, *arguments), later_stops(town.pk, *arguments))
        )
        assert found == expected
        assert [key for key, *_ in found] == list(keys)


def test_inserted_rows_are_as_created_ones_with_their_defaults(stops):
    needed = ("route_id", "position", "key", "station_id", "arrival", "departure", "load_after")
    values = stops.values(*needed)[0] | CHANGES
    DroppedStop.objects.create(**values)
    insert([DroppedStop(**values), DroppedStop.new(**values)])
    insert([])
    created, *inserted = (row.fields() for row in DroppedStop.objects.all())
    assert inserted == [created, created]


def test_an_insert_can_say_what_a_conflict_does(town):
    for load in (1, 2):
        state = TruckState(carrier=truck(town), date=DATE, load=load, cargo_at=at("05:00"))
        insert([state], "(carrier_id, date) DO UPDATE SET load = excluded.load")
    assert list(TruckState.objects.values_list("date", "load")) == [(DATE, 2)]


@pytest.mark.parametrize("write", ["update", "set_all"])
def test_a_write_changes_only_the_given_fields_of_the_given_rows(stops, write):
    expected = [row | CHANGES if row["key"] in "ac" else row for row in stops.values()]
    chosen = list(stops.filter(key__in="ac"))
    if write == "update":
        for stop in chosen:
            vars(stop).update(CHANGES, target=99)
        update(chosen, list(CHANGES))
    else:
        set_all(Stop, [stop.pk for stop in chosen], **CHANGES)
        set_all(Stop, [], target=99)
    assert list(stops.values()) == expected
