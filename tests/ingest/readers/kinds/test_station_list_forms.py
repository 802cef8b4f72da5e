"""Station lists with ids in their names, counts in pairs, or loose bikes among the stations."""

import json

import pytest

from stations.models import Station, StationAlias, StatusReading
from tests.ingest.helpers import HEADER, NAMED, STATIONS, WHEN, ends, skipped, station, warned

NAMES = ("Café Square", "Mill Lane", "Old Bridge")


def numbered(form, codes, heading="name", prefix=""):
    rows = (
        f"{prefix.format(n=n)}{form.format(id=code, name=name)},48.1{n},-1.6,20\n"
        for n, (code, name) in enumerate(zip(codes, NAMES, strict=True))
    )
    return f"{heading},lat,lon,docks\n" + "".join(rows)


@pytest.mark.parametrize(
    ("form", "codes"),
    [
        ("{id} {name}", ("011", "012", "997")),
        ("{id} {name}", ("11", "12", "13")),
        ("{id} {name}", ("A01", "B07", "B12")),
        ("{id} - {name}", ("1", "27", "140")),
        ("{id}. {name}", ("1", "2", "10")),
        ("{id}_{name}", ("00011", "00012", "00013")),
        ("#{id} {name}", ("7", "31", "32")),
        ("[{id}] {name}", ("ST-7", "ST-8", "ST-19")),
        ("{name} ({id})", ("4011", "4012", "4013")),
        ("{name} - {id}", ("9", "10", "55")),
    ],
)
def test_a_list_without_ids_takes_them_from_its_names(load, form, codes):
    report = load(numbered(form, codes), f"{HEADER}{WHEN},{codes[0]},{codes[1]}\n")

    assert set(Station.objects.values_list("code", "name")) == set(zip(codes, NAMES, strict=True))
    assert ends() == [codes[:2]]
    assert warned(report, "ids were taken from the names")


@pytest.mark.parametrize(
    "names",
    [
        ("12 High Street", "40 Park Road", "7 Elm Row"),
        ("100 High Street", "100 Park Road", "200 Elm Row"),
        ("1 Ave & 5 St", "2 Ave & 9 St", "3 Ave & 7 St"),
        ("Station 1", "Station 2", "Station 3"),
    ],
)
def test_other_numbers_stay_in_the_names(load, names):
    load("name,docks\n" + "".join(f"{name},9\n" for name in names))

    assert set(Station.objects.values_list("name", flat=True)) == set(names)


@pytest.mark.parametrize("trips_first", [False, True])
def test_the_number_in_a_name_is_an_alias_beside_another_kind_of_id(load, trips_first):
    listed = numbered("{id} {name}", ("011", "012", "013"), "id,name", "f3a{n}c,")
    files = [listed, f"{HEADER}{WHEN},011,012\n"]

    for text in reversed(files) if trips_first else files:
        load(text)

    assert (Station.objects.count(), ends()) == (3, [("f3a0c", "f3a1c")])


def test_trips_find_a_name_that_alone_has_their_id_before_it(load):
    listed = "name,docks\n11 Mill Lane,9\nOld Bridge,9\nQuay,9\n"

    load(listed, f"{NAMED}{WHEN},11,Mill Lane,12,Old Bridge\n")

    assert (Station.objects.count(), ends()) == (3, [("11", "12")])


def test_a_list_of_names_updates_stations_that_have_other_ids(load):
    load("id,name,docks\n1,100 High Street,9\n2,200 Park Road,9\n")

    load("name,docks\n100 High Street,12\n200 Park Road,14\n")

    assert set(Station.objects.values_list("code", "docks")) == {("1", 12), ("2", 14)}


FIELDS = {
    "P1": {"TerminalName": "0071", "Locked": "false", "NbBikes": "7", "NbDocks": "19"},
    "P2": {"TerminalName": "0072", "Locked": "true", "NbBikes": "0", "NbDocks": "16"},
}


def in_json(key, spell):
    return json.dumps(
        [
            {"id": code, "name": f"Stop {code}", "lat": 48.1, "lon": -1.6}
            | {key: [spell(*pair) for pair in fields.items()]}
            for code, fields in FIELDS.items()
        ]
    )


def in_csv(headings, rows_of):
    rows = (f"{c},Stop {c},48.1,-1.6,{row}\n" for c, f in FIELDS.items() for row in rows_of(f))
    return f"id,name,lat,lon,{headings}\n" + "".join(rows)


PAIRED = {
    "key": in_json("additionalProperties", lambda k, v: {"key": k, "value": v, "modified": "x"}),
    "name": in_json("details", lambda k, v: {"Name": k, "Value": v}),
    "french": in_json("propriétés", lambda k, v: {"clé": k, "valeur": v}),
    "arrays": in_json("tags", lambda k, v: [k, v]),
    "objects": in_json("info", lambda k, v: {k: v}),
    "texts": in_json("tags", lambda k, v: f"{k}={v}"),
    "rows": in_csv("attribute,value", lambda f: map(",".join, f.items())),
    "title": "Stations\nExported,today\n" + in_csv("key,value", lambda f: map(",".join, f.items())),
    "columns": in_csv(
        ",".join(f"props/{n}/key,props/{n}/value" for n in range(4)),
        lambda f: [",".join(map(",".join, f.items()))],
    ),
    "cell": in_csv("tags", lambda f: ["; ".join(map("=".join, f.items()))]),
    "json cell": in_csv("extra", lambda f: ['"' + json.dumps(f).replace('"', '""') + '"']),
}


@pytest.mark.parametrize("form", PAIRED)
def test_counts_may_come_as_keys_and_values(load, form):
    load(PAIRED[form], f"{HEADER}{WHEN},0071,0072\n")

    stored = Station.objects.values_list("code", "docks", "bikes", "closed")
    assert set(stored) == {("P1", 19, 7, False), ("P2", 16, 0, True)}
    assert ends() == [("P1", "P2")]


def test_a_key_can_be_mapped_though_none_is_known(load):
    text = '[{"id":7,"lat":48.1,"lon":-1.6,"more":[{"key":"Pollere","value":"12"}]}]'

    load(text, mapping={"capacity": "Pollere"})

    assert station("7").docks == 12


def test_a_list_with_pairs_is_not_taken_for_a_feeds(load):
    pairs = [{"name": "capacity", "intValue": 12}]

    load(json.dumps({"stations": [{"station_id": "7", "lat": 48.1, "lon": 2.1, "more": pairs}]}))

    assert station("7").docks == 12


def test_stations_that_have_a_key_are_no_pairs(load):
    load(
        json.dumps([{"key": code, "name": f"Quay {code}", "docks": 9, "value": 1} for code in "AB"])
    )

    assert set(Station.objects.values_list("code", "docks")) == {("A", 9), ("B", 9)}


def test_bikes_may_be_counted_by_type_in_a_list(load):
    bikes = [{"type": "mechanical", "count": 3}, {"type": "electric", "count": 2}]

    load(json.dumps([{"id": 7, "name": "Quay", "capacity": 9, "bikes": bikes}]))

    assert station("7").bikes == 5


def test_a_history_may_have_a_row_for_each_count(load):
    rows = [(8, "bikes", 4), (8, "free_docks", 16), (9, "bikes", 6), (9, "free_docks", 14)]

    load(
        STATIONS,
        "station_id,time,metric,value\n"
        + "".join(f"11,2024-05-13 0{hour}:00,{key},{n}\n" for hour, key, n in rows),
    )

    assert list(StatusReading.objects.order_by("at").values_list("bikes", flat=True)) == [4, 6]


def test_a_list_that_cannot_be_read_is_named(load):
    text = '[{"id":7,"lat":48.1,"lon":-1.6,"posts":[{"n":1,"free":true},{"n":2,"free":true}]}]'

    assert warned(load(text), "Lists that were not read", "posts")


@pytest.mark.parametrize(
    ("heading", "place", "loose", "name"),
    [
        ("bike", "false", "true", "70001"),
        ("spot", "true", "false", "70001"),
        ("is_station", "1", "0", "70001"),
        ("free floating", "no", "yes", "Kerbside"),
        ("type", "station", "bike", "70001"),
        ("kind", "public", "free_bike", "70001"),
        ("remark", "", "", "BIKE 70001"),
    ],
)
@pytest.mark.parametrize("time", ["", "2024-05-13 08:00"], ids=["list", "status"])
def test_loose_bikes_are_named_and_are_no_stations(load, heading, place, loose, name, time):
    rows = [
        f"uid,name,lat,lng,bikes,bike_racks,{heading}{',time' * bool(time)}",
        f"1,Quay,48.1,-1.6,1,10,{place}{time and ','}{time}",
        f"2,Virtual corner,48.11,-1.6,1,0,{place}{time and ','}{time}",
        f"3,{name},48.12,-1.6,1,0,{loose}{time and ','}{time}",
    ]

    report = load("\n".join(rows))

    assert set(Station.objects.values_list("code", flat=True)) == {"1", "2"}
    assert skipped(report) == {"The entry is a loose bike, not a station": [4]}
    assert warned(report, "Loose bikes", name)


def test_a_flag_for_having_bikes_takes_no_station_away(load):
    load("id,name,docks,bikes,bike\n1,Quay,10,1,yes\n2,Mill,10,0,no\n")

    assert Station.objects.count() == 2


def test_a_list_whose_every_row_says_bike_is_of_bike_stations(load):
    load("id,name,lat,lon,kind\n1,Quay,48.1,-1.6,bike\n2,Mill,48.2,-1.6,bike\n")

    assert Station.objects.count() == 2


def test_a_number_that_stands_for_none_is_no_alias(load):
    rows = "".join(f"{n + 50},{max(n - 3, 0) * 100},Stop {'ABCDEF'[n]},9\n" for n in range(6))

    load(f"uid,number,name,docks\n{rows}")

    assert set(StationAlias.objects.values_list("value", flat=True)) == {"100", "200"}


def test_bikes_in_a_list_of_their_own_are_counted(load):
    stations = [{"id": 1, "name": "Quay", "docks": 9, "bikes": 1}]
    bikes = [{"id": "a", "station_id": 1}, {"id": "b", "station_id": None}, {"id": "c"}]

    report = load(json.dumps({"result": {"stations": stations, "bikes": bikes}}))

    assert warned(report, "Loose bikes", "(2)")


def test_nulls_written_twice_and_loose_bikes_are_no_ends_of_trips(load):
    none = ["NULLNULL", "null null", "NaN - NaN", "\\N\\N", "undefinedundefined", "NULL_NULL_NULL"]
    rows = [f"{WHEN},11,,{text},{text}\n" for text in none] + [f"{WHEN},11,,901,BIKE 70001\n"]

    report = load(STATIONS, NAMED + f"{WHEN},11,,14,Nana\n" * 20 + "".join(rows))

    assert (Station.objects.count(), station("14").name) == (4, "Nana")
    assert report.counts["half_trips_added"] == len(rows)
