import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.errors import ImportRefused
from ingest.identity.directory import DraftDirectory, Entry
from ingest.identity.updating import find_mentions
from ingest.readers.kinds.stations import StationRecord
from ingest.readers.notes import Notes
from stations.models import Station
from tests.ingest.helpers import (
    HEADER,
    NAMED,
    STATIONS,
    WHEN,
    ends,
    gbfs,
    place,
    seeded,
    station,
    stations,
    warned,
)

IDS = st.sampled_from(
    [f"{a}{n}{b}" for a in ("", "0") for n in range(1, 12) for b in ("", ".1", ".10")]
)


@seeded
@given(st.sets(IDS, min_size=1, max_size=30), st.data())
def test_an_id_read_as_a_number_matches_only_where_one_station_fits(codes, data):
    directory = DraftDirectory(Entry(code, listed=True) for code in sorted(codes))
    spelling = str(float(data.draw(st.sampled_from(sorted(codes)))))
    fitting = [code for code in codes if float(code) == float(spelling)]

    (found,) = find_mentions(directory, [StationRecord((spelling,))], Notes())

    expected = spelling if spelling in codes else fitting[0] if len(fitting) == 1 else None
    assert (found and found.code) == expected


def test_ids_are_text(load):
    listed = "id,lat,lon\n62.10,48.1,2\n62.1,48.2,2\n007,48.3,2\n90,48.4,2\n"

    load(listed, f"{HEADER}{WHEN},62.10,62.1\n{WHEN},7,90.0\n")

    assert ends() == [("62.10", "62.1"), ("007", "90")]


def test_without_a_list_two_spellings_in_one_column_are_two_stations(load):
    load(f"{HEADER}{WHEN},62.10,08\n{WHEN},62.1,9.0\n{WHEN},8,9.0\n")

    assert ends() == [("62.10", "8"), ("62.1", "9"), ("8", "9")]


@pytest.mark.parametrize("list_first", [True, False])
def test_trips_may_use_the_id_the_short_name_or_the_name(load, list_first):
    files = [
        gbfs([place("a1", short_name="501"), place("a2", short_name="502")]),
        f"{HEADER}{WHEN},501,502\n",
    ]
    for file in files if list_first else reversed(files):
        load(file)

    load(f"{HEADER}{WHEN},a2,a1\n", f"start,end,from name,to name\n{WHEN},STOP A1,Stop  a1\n")

    assert ends() == [("a1", "a2"), ("a2", "a1"), ("a1", "a1")]
    assert Station.objects.count() == 2


def test_an_id_of_another_kind_is_matched_by_name_and_remembered(load):
    report = load(STATIONS, f"{NAMED}{WHEN},K70013,Old Bridge,K70011,Cafe Square\n")
    load(f"{HEADER}{WHEN},K70011,K70013\n")

    assert ends() == [("13", "11"), ("11", "13")]
    assert warned(report, "matched to a station by its name", "K70013")


def test_a_new_id_of_the_same_kind_is_another_station_even_under_a_known_name(load):
    report = load(STATIONS, f"{NAMED}{WHEN},14,Old Bridge,11,Café Square\n")

    assert ends() == [("14", "11")]
    assert warned(report, "under the name of another station", "14")


def test_two_ids_in_one_file_are_two_stations_under_one_name(load):
    load(f"{NAMED}{WHEN},1,Quay,K9000,Quay\n")

    assert ends() == [("1", "K9000")]


def test_a_renumbered_list_keeps_its_stations(load):
    load(STATIONS)

    load(STATIONS.replace("\n1", "\n2"), f"{HEADER}{WHEN},21,13\n")

    assert Station.objects.count() == 3
    assert ends() == [("11", "13")]


def test_an_id_reused_elsewhere_is_kept_apart_and_reported(load):
    load(STATIONS)
    elsewhere = "station_id,name,lat,lon,capacity\n13,Airport,48.3,-1.9,30\n"

    report = load(elsewhere)
    load(elsewhere, f"{NAMED}{WHEN},13,Airport,13,Old Bridge\n")

    assert warned(report, "kept apart", "13 “Airport” is not 13 “Old Bridge”")
    assert station("13").name == "Old Bridge"
    assert ends() == [("13 (2)", "13")]


def test_a_name_that_contradicts_the_id_is_reported(load):
    report = load(STATIONS, f"{NAMED}{WHEN},11,Harbour,12,Old Bridge\n")

    assert ends() == [("11", "13")]
    assert warned(report, "under another name", "Harbour")
    assert warned(report, "12 “Old Bridge” is not 12")


def test_stations_missing_from_the_list_are_incomplete_until_one_has_them(load):
    report = load(f"{HEADER}{WHEN},011,99\n")
    assert warned(report, "no list has", "99")

    load(STATIONS)

    assert ends() == [("11", "99")]
    assert (station("11").incomplete, station("99").incomplete) == (False, True)


@pytest.mark.parametrize("names", ["Quay (4011),Mill (4012)", "4011 - Quay,4012 - Mill"])
def test_ids_inside_names(load, names):
    load(f"start,end,start station,end station\n{WHEN},{names}\n")

    assert [row[:2] for row in stations()] == [("4011", "Quay"), ("4012", "Mill")]


def test_depots_and_test_stations_are_flagged_and_staff_have_the_last_word(load):
    names = ["Main Warehouse", "Dock TEST 2", "Union Depot", "Warehouse District", "Contest Hall"]
    listed = "id,name,docks\n" + "".join(f"{n},{name},9\n" for n, name in enumerate(names))
    report = load(listed)
    kinds = Station.objects.values_list("kind", flat=True)
    assert list(kinds.all()) == ["depot", "test", "public", "public", "public"]
    assert warned(report, "Flagged", "Main Warehouse")

    Station.objects.update(kind="public")
    load(listed)

    assert set(kinds.all()) == {"public"}


def test_a_bad_capacity_falls_back_on_bikes_and_free_docks(load):
    load("id,capacity,bikes,free docks\n1,0,3,4\n2,,3,5\n3,999999,3,6\n4,2,3,7\n5,0,0,0\n6,20,3,7")

    assert [row[4] for row in stations()] == [7, 8, 9, 10, None, 20]


def test_stock_above_the_docks_is_refused_where_there_is_nothing_to_fall_back_on(load):
    with pytest.raises(ImportRefused, match="line 4 has 50 bikes in 10 docks"):
        load(STATIONS.replace("10,5", "10,50"))


def test_an_impossible_position_is_left_out_and_reported(load):
    report = load(STATIONS.replace("48.12", "481.2"))

    assert station("13").lat is None
    assert warned(report, "cannot be right", ": 4.")
