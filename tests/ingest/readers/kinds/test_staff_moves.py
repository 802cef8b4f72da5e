import json

import pytest

from tests.ingest.helpers import HEADER, STATIONS, WHEN, ends, skipped, warned

STAFF_MOVE = "The ride is a move by staff"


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
def test_moves_by_staff_are_left_out_and_named(load, heading, rider, staff, named):
    report = load(STATIONS, trips(heading, rider, staff))

    assert ends() == [("11", "12")] * 2
    assert skipped(report) == {STAFF_MOVE: [4]}
    assert warned(report, "Staff moves", named, f"“{heading}”")


def test_they_are_found_in_json_and_far_down_a_file(load):
    ride = {"started_at": "2024-05-14 09:00", "duration_s": 600, "from_id": 11, "to_id": 13}
    rides = [ride | {"user": {"role": role}} for role in ("member", "operator")]

    report = load(STATIONS, trips("usertype", "Casual", "Maintenance", 1200), json.dumps(rides))

    assert (report.counts["trips_added"], report.counts["rows_skipped"]) == (1201, 2)


def test_they_can_be_kept(load):
    report = load(STATIONS, trips("role", "Member", "Crew"), mapping={"user_type": ""})

    assert (len(ends()), report.warnings) == (3, [])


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
