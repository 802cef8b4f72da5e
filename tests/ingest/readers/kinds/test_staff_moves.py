import json

import pytest

from ingest.models import Import
from ingest.undoing import undo_import
from tests.ingest.helpers import HEADER, STATIONS, WHEN, ends, moves, skipped, station, warned

STAFF_MOVE = "The ride is a move by staff"
MOVED = [("13 08:00", "", "12", 1, 0), ("13 08:10", "", "11", 0, 1)]


def trips(heading, rider, staff, rides=2):
    return (
        f"{HEADER.strip()},{heading}\n"
        + f"{WHEN},11,12,{rider}\n" * rides
        + f"{WHEN},12,11,{staff}\n"
    )


@pytest.mark.parametrize(
    ("heading", "rider", "staff", "named"),
    [
        ("UserRole", "Subscriber", "Maintenance", "Maintenance"),
        ("trip_type", "rental", "REBALANCING_MOVE", "Rebalancing"),
        ("Membership Type", "Annual", "Staff", "Staff"),
        ("Type d'usager", "Abonné", "Régulation", "Regulation"),
        ("tipo_usuario", "anual", "Mantenimiento", "Mantenimiento"),
        ("Tarif", "Basis", "Servicefahrt", "Servicefahrt"),
        ("Access method", "App", "Technician key", "Technician"),
        ("is_rebalancing", "0", "1", "yes"),
        ("Staff trip", "", "x", "yes"),
    ],
)
def test_moves_by_staff_are_no_trips_and_are_named(load, heading, rider, staff, named):
    report = load(STATIONS, trips(heading, rider, staff))

    assert ends() == [("11", "12")] * 2
    assert moves(source="staff_rows") == MOVED
    assert skipped(report) == {STAFF_MOVE: [4]}
    assert warned(report, "Staff moves", named, f"“{heading}”")


def test_they_are_found_in_json_and_far_down_a_file(load):
    ride = {"started_at": "2024-05-14 09:00", "duration_s": 600, "from_id": 11, "to_id": 13}
    rides = [ride | {"user": {"role": role}} for role in ("member", "operator")]

    report = load(STATIONS, trips("usertype", "Casual", "Maintenance", 1200), json.dumps(rides))

    assert (report.counts["trips_added"], report.counts["rows_skipped"]) == (1201, 2)


def test_they_can_be_kept(load):
    report = load(STATIONS, trips("role", "Member", "Crew"), mapping={"user_type": ""})

    assert (len(ends()), moves(), report.warnings) == (3, [], [])


@pytest.mark.parametrize(
    ("rider", "staff"), [("Student", "Staff"), ("Day", "Employee annual pass")]
)
def test_staff_of_another_employer_are_riders(load, rider, staff):
    report = load(STATIONS, trips("user_type", rider, staff))

    assert len(ends()) == 3
    assert warned(report, "kept as riders'", "“user_type”")


@pytest.mark.parametrize("heading", ["bike_status", "end_station_description", "occupation"])
def test_the_word_in_a_column_about_something_else_counts_for_nothing(load, heading):
    load(STATIONS, trips(heading, "other", "maintenance"))

    assert len(ends()) == 3


@pytest.mark.parametrize(
    ("heading", "cell"), [("company", "Acme Repair"), ("rider", "Ann Crew"), ("paid by", "Balance")]
)
def test_a_staff_word_within_a_name_counts_for_nothing(load, heading, cell):
    assert not load(STATIONS, trips(heading, "other", cell)).warnings
    assert len(ends()) == 3


def test_a_file_of_only_moves_does_not_refuse_the_others(load):
    assert load(STATIONS, trips("role", "", "Ops", rides=0)).counts["stations_added"] == 3


def test_each_end_with_a_station_and_a_time_is_a_move(load):
    rows = (
        "2024-05-13 09:00,2024-05-13 09:30,11,Workshop",
        "2024-05-13 10:00,2024-05-13 10:30,,12",
        "2024-05-13 11:00,,13,",
        "2024-05-13 12:00,2024-05-13 12:02,13,13",  # a test ride
        "2024-05-13 14:00,2024-05-13 13:00,11,12",
        "soon,later,11,99",
    )
    report = load(STATIONS, f"{HEADER.strip()},role\n" + "".join(f"{r},Ops\n" for r in rows))

    assert moves() == [
        ("13 09:00", "", "11", 1, 0),
        ("13 09:30", "", "Workshop", 0, 1),
        ("13 10:30", "", "12", 0, 1),
        ("13 11:00", "", "13", 1, 0),
    ]
    assert station("Workshop").kind == "depot"
    assert [report.counts[n] for n in ("trips_added", "moves_added", "rows_skipped")] == [0, 4, 6]


def test_overlapping_files_store_them_once_and_undoing_removes_them(load):
    file = trips("role", "Member", "Crew")
    twice = file + file.splitlines()[-1]
    first, second = load(STATIONS, file), load(file, twice)

    assert (second.counts["moves_added"], second.counts["moves_duplicate"]) == (2, 4)
    undo_import(Import.objects.get(pk=second.import_id))
    assert moves() == MOVED
    undo_import(Import.objects.get(pk=first.import_id))
    assert moves() == []


def test_a_repeated_trip_id_is_one_move(load):
    load(STATIONS, f"{HEADER.strip()},role,trip_id\n" + f"{WHEN},12,11,Crew,A7\n" * 2)

    assert moves() == MOVED
