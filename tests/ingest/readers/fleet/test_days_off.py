"""A row of a roster that is marked as off, whatever hours a template has left in it."""

import datetime as dt
import json

import pytest

from stations.models import Carrier
from tests.ingest.helpers import CARRIERS, STATIONS, warned

DAY = (dt.time(6), dt.time(14))


def truck():
    carrier = Carrier.objects.get()
    shifts = {(str(s.date or s.weekdays), s.starts, s.ends) for s in carrier.shifts.all()}
    return carrier.active, carrier.days_off, shifts


@pytest.mark.parametrize(
    ("heading", "off", "on"),
    [
        ("Work", "No", "Yes"),
        ("Working?", "N", "Y"),
        ("on_duty", "0", "1"),
        ("Scheduled", "FALSE", "TRUE"),
        ("Work day", "", "x"),
        ("Travaille", "Non", "Oui"),
        ("Dienst", "nein", "ja"),
        ("Trabalha", "Não", "Sim"),
        ("Available", "no", "yes"),
        ("Day off", "yes", "no"),
        ("Urlaub", "x", ""),
        ("Work", "✗", "✓"),
        ("Work", "No", "Maybe"),
        ("Shift", "No", "Early"),
        ("is_cancelled", "true", "false"),
        ("Status", "Sick", "Scheduled"),
        ("Status", "In workshop", "In service"),
        ("Notes", "Day off", "bring the trailer"),
    ],
)
def test_a_date_that_is_marked_off_is_not_worked(load, heading, off, on):
    roster = (
        f"Name,Date,{heading},Start,Stop,Lunch\n"
        f"Van A,2025-06-11,{off},06:00,14:00,0:30\nVan A,2025-06-12,{on},06:00,14:00,0:30\n"
    )

    load(STATIONS, CARRIERS, roster)

    assert truck() == (True, ["2025-06-11"], {("2025-06-12", *DAY)})


@pytest.mark.parametrize(
    "roster",
    [
        "truck,weekday,work,shift\nVan A,Mon,yes,6-14\nVan A,Tue,no,6-14\n",
        "truck,weekdays,active,shift\nVan A,Mon,yes,6-14\nVan A,Tue,no,6-14\n",
        "truck,weekdays,work,shift\nVan A,Mon-Tue,yes,6-14\nVan A,Tue,no,6-14\n"
        "Van A,Mon,no,15-20\n",
        "truck,Mon,Mon start,Mon end,Tue,Tue start,Tue end,Wed,Wed start,Wed end\n"
        "Van A,yes,6:00,14:00,no,6:00,14:00,off,6:00,14:00\n",
        json.dumps(
            [
                {
                    "truck": "Van A",
                    "shifts": [
                        {"weekday": "Mon", "working": True, "start": "6:00", "end": "14:00"},
                        {"weekday": "Tue", "working": False, "start": "6:00", "end": "14:00"},
                    ],
                }
            ]
        ),
    ],
    ids=["rows", "state", "exception", "columns", "json"],
)
def test_a_weekday_that_is_marked_off_is_not_worked(load, roster):
    load(STATIONS, CARRIERS, roster)

    assert truck() == (True, [], {("1", *DAY)})


@pytest.mark.parametrize("heading", ["work", "available"])
def test_one_date_off_leaves_the_truck_in_the_fleet_and_can_be_taken_back(load, heading):
    load(STATIONS, "name,capacity,depot,shift\nVan A,20,11,6-14\n")

    load(f"truck,date,shift,{heading}\nVan A,2025-06-11,6-14,no\n")
    assert truck() == (True, ["2025-06-11"], {("1234567", *DAY)})

    load("truck,date,work\nVan A,2025-06-11,yes\n")
    assert truck() == (True, [], {("1234567", *DAY)})


def test_a_roster_needs_no_word_for_trucks_or_shifts(load):
    load(STATIONS, CARRIERS, "Name,Date,Off,Start,Stop\nVan A,2025-06-11,x,06:00,14:00\n")

    assert truck() == (True, ["2025-06-11"], set())


def test_a_word_that_overrules_hours_is_named(load):
    report = load(STATIONS, CARRIERS, "truck,date,shift,type\nVan A,2025-06-11,8-12,Holiday\n")

    assert warned(report, "“type” marks as off", "2")


@pytest.mark.parametrize("column", ["shift,N", "night shift,no", "holidays,yes"])
def test_other_flags_beside_hours_are_no_day_off(load, column):
    heading, cell = column.split(",")

    load(STATIONS, f"truck,capacity,depot,{heading},start,end\nVan A,20,11,{cell},6:00,14:00\n")

    assert truck() == (True, [], {("1234567", *DAY)})
