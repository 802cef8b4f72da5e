"""Shifts, breaks and days off as people type them."""

import datetime as dt
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.errors import ImportRefused
from ingest.readers.fleet.carriers import read_carriers
from ingest.readers.fleet.rosters import merged_weekdays
from ingest.readers.values.hours import Span
from ingest.readers.values.weekdays import weekdays
from planning.services.loading.day import service_day
from planning.services.loading.fleet.shifts import working_hours
from stations.models import Carrier
from tests.ingest.helpers import CARRIERS, STATIONS, reader_of, seeded, shifts, warned

DAY = "06:00–14:00"
LUNCH = "12:00–12:30"


def roster(header, *rows):
    """One truck's shifts, without the database."""
    lines = [f"truck,capacity,depot,{header}", *(f"Van A,20,11,{row}" for row in rows)]
    reader = reader_of("\n".join(lines))
    (carrier,) = read_carriers(reader, Span(300, 0))
    return sorted(
        (str(days.date or days.weekdays), str(span), *map(str, sorted(breaks)))
        for (span, days), breaks in merged_weekdays(carrier.roster.shifts).items()
    )


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("tw_early,tw_late", ["06:00,14:00"], [("1234567", DAY)]),
        ("available_from,available_to", ["6,14"], [("1234567", DAY)]),
        ("from,to", ["6am,2pm"], [("1234567", DAY)]),
        ("hours", ["06:00-14:00"], [("1234567", DAY)]),
        ("start time,hours", ["6:00,8"], [("1234567", DAY)]),
        ("shift,start,end", ["Early,0.25,0.583333"], [("1234567", DAY)]),
        ("shift_start,shift_end", ["21600,50400"], [("1234567", DAY)]),
        ("shift_start,shift_end", ["06:00+02:00,14:00+02:00"], [("1234567", DAY)]),
        ("shift", ["Morning (6-14)"], [("1234567", DAY)]),
        ("shift", ["Mon-Fri 6-14; Sat 8-12"], [("12345", DAY), ("6", "08:00–12:00")]),
        ("start,end", ["2025-06-11T04:00:00Z,2025-06-11T12:00:00Z"], [("2025-06-11", DAY)]),
        ("start,end", ["13/06/2025 22:00,14/06/2025 06:00"], [("2025-06-13", "22:00–06:00")]),
        ("shift", ["2025-06-11 06:00 - 2025-06-11 14:00"], [("2025-06-11", DAY)]),
        (
            "start date,end date,days,shift",
            ["2025-06-13,2025-06-16,Mon-Fri,6-14"],
            [("2025-06-13", DAY), ("2025-06-16", DAY)],
        ),
        (
            "start date,start time,end date,end time",
            ["2025-06-13,22:00,2025-06-14,06:00"],
            [("2025-06-13", "22:00–06:00")],
        ),
        ("Mon,Tue,Wed,Thu,Fri,Sat,Sun", ["6-14,6-14,off,6-14,-,x,"], [("124", DAY)]),
        ("Mo,Di,Mi,Do,Fr,Schicht", ["x,,,x,,6-14"], [("14", DAY)]),
        ("M,T,W,T,F,S,S,start,end", ["1,1,0,1,1,0,0,06:00,14:00"], [("1245", DAY)]),
        ("Mon start,Mon end,Tue start,Tue end", ["6:00,14:00,OFF,"], [("1", DAY)]),
        ("weekdays,weekend", ["6-14,8-12"], [("12345", DAY), ("67", "08:00–12:00")]),
        ("shift,Saturday", ["6-14,8-12"], [("123457", DAY), ("6", "08:00–12:00")]),
        (
            "09/06/2025,10/06/2025,11/06/2025",
            ["6-14,repos,6-14"],
            [("2025-06-09", DAY), ("2025-06-11", DAY)],
        ),
        ("Tag,Schicht", ["Di,6-14", "Mi,6-14", "Do,6-14", "Fr,frei"], [("234", DAY)]),
        ("days,shift", ["Mon-Fri,6-14", "Sat-Sun,"], [("12345", DAY)]),
        (
            "shift 1,shift 2",
            ["6-10,15-19"],
            [("1234567", "06:00–10:00"), ("1234567", "15:00–19:00")],
        ),
        ("shift,lunch", ["7am-3pm,1-1:30"], [("1234567", "07:00–15:00", "13:00–13:30")]),
        ("shift,break", ["6-14,", ",12:00-12:30"], [("1234567", DAY, LUNCH)]),
        ("shift,break_start,break_minutes", ["6-14,12:00,0:30"], [("1234567", DAY, LUNCH)]),
        (
            "shift,break start,lunch start,lunch end,break end",
            ["6-14,9:00,12:00,12:30,9:15"],
            [("1234567", DAY, "09:00–09:15", LUNCH)],
        ),
        (
            "shift,breaks",
            ['6-14,"9:00 (15 min), 30 min between 11:00 and 13:30"'],
            [("1234567", DAY, "09:00–09:15", LUNCH)],
        ),
        ("shift,break_minutes", ["6-14,30"], [("1234567", DAY, "09:45–10:15")]),
        ("shift,weekdays", ["6-14,1-5"], [("12345", DAY)]),
        ("shift", ["2025-06-11T04:00Z/2025-06-11T12:00Z"], [("2025-06-11", DAY)]),
        ("shift", ["06:00+02:00 - 14:00+02:00"], [("1234567", DAY)]),
        ("shift,break_start,break_duration", ["6-14,12:00,1800"], [("1234567", DAY, LUNCH)]),
        ("shift,break", ["6-14,none"], [("1234567", DAY)]),
        ("clock in,clock out", ["6:00,14:00"], [("1234567", DAY)]),
        ("time out,time in", ["6:00,14:00"], [("1234567", DAY)]),
        ("hora de entrada,hora de salida", ["6:00,14:00"], [("1234567", DAY)]),
        ("shift,start,end", ["Weekend,6:00,14:00"], [("67", DAY)]),
        ("shift,start,end", ["PM,2:00,10:00"], [("1234567", "14:00–22:00")]),
        ("shift", ["Night 10-6"], [("1234567", "22:00–06:00")]),
        ("shift", ["22:00-06:00 (+1)"], [("1234567", "22:00–06:00")]),
        ("shift", ['"Mon, Tue 6-14, Sat 8-12; Sun off"'], [("12", DAY), ("6", "08:00–12:00")]),
        ("shift", ["Daily 6-14; Sun off"], [("123456", DAY)]),
        ("shift", ["6am-2pm Mon-Fri"], [("12345", DAY)]),
        ("date,shift", ["2025-06-14,Sat 6-14"], [("2025-06-14", DAY)]),
        ("shift,purchase date", ["6-14,2021-03-04"], [("1234567", DAY)]),
        ("shift,days per week", ["6-14,5"], [("1234567", DAY)]),
        ("S,M,T,W,T,F,S,shift", [",x,x,,x,,,6-14"], [("124", DAY)]),
        ("Mon AM,Mon PM,Tue AM", ["6-10,15-19,"], [("1", "06:00–10:00"), ("1", "15:00–19:00")]),
        ("shift,breaks", ["6-14,2x15 min"], [("1234567", DAY, "08:35–08:50", "11:10–11:25")]),
    ],
)
def test_rosters(header, rows, expected):
    assert roster(header, *rows) == expected


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("shift", "mornings", "“mornings” is not a span"),
        ("shift", "9-5", "“9-5” could be by day or by night"),
        ("shift,breaks", "6-14,when quiet", "“when quiet” is not a break"),
        ("shift,break", "6-14,12:00", "“12:00” has no end"),
        ("shift,break_start,break_minutes", "6-14,10:00,a while", "break_minutes “a while”"),
        ("shift,break,break_minutes", "6-14,10:00-10:15,30", "30 minutes does not fit"),
        ("shift_start,shift_end", "06:00,", "“06:00” has no end"),
        ("shift_start,shift_end", "04:00Z,12:00Z", "“04:00Z” is not in the system's time zone"),
        ("start,end", "2025-06-11 06:00,2025-06-13 14:00", "does not last"),
        ("start,end", "11/06/2025 06:00,11/06/2025 14:00", "--date-order"),
        ("Mon,Tue,Wed", "6-14,ask Sam,6-14", "“ask Sam” is not a span"),
        ("days,shift", "Do,6-14", "“Do” is another day in each of two languages"),
        ("shift,weekdays", "6-14,0-4", "“0-4” names no days"),
        ("start,end", "420,900", "could be minutes after midnight"),
        ("shift,start,end", "off,6:00,14:00", "“off” has hours"),
        ("shift,days,start date", "6-14,Mon-Fri,2025-06-01", "“Mon-Fri” is many days"),
        ("shift,end date", "6-14,2025-06-01", "“2025-06-01” has no start"),
        ("shift,days", "6-14,31", "“31” names no days"),
        ("batteries", "some", "“some” is no number"),
    ],
)
def test_a_cell_that_cannot_be_read_is_quoted(header, row, message):
    with pytest.raises(ImportRefused, match=message):
        roster(header, row)


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("du lundi au vendredi", "12345"),
        ("1-3,5-7", "123567"),
        ("11", "67"),  # 0000011 in a spreadsheet
        ("MWF", "135"),
        ("MTWThF", "12345"),
        ("SaSu", "67"),
        ("-MTWTF-", "12345"),
        ("['Mon', 'Tue']", "12"),
        ("Fri-Mon", "1567"),
        ("Tues & Thurs", "24"),
        ("daily except Sun", "123456"),
        ("월-금", "12345"),
    ],
)
def test_weekdays(text, days):
    assert weekdays(text) == days


CLOCKS = [
    "{0:%H:%M}", "{0.hour}:{0:%M}:00", "{0:%H.%M}", "{0:%H%M}", "{0.hour}h{0:%M}", "{0:%I:%M %p}",
    "{0:%H:%M} Uhr", "{0.hour}시 {0:%M}분",
]  # fmt: skip
DASHES = ["-", " - ", "–", " — ", " to ", " à ", " bis ", "~"]
WORKING_DAYS = [
    "Mon-Fri",
    "12345",
    "1111100",
    "weekdays",
    "L-V",
    "Mo–Fr",
    "MTWTF--",
    "lun. au ven.",
]


@seeded
@given(
    start=st.integers(0, 95),
    quarters=st.integers(16, 40),
    clock=st.sampled_from(CLOCKS),
    dash=st.sampled_from(DASHES),
    days=st.sampled_from(WORKING_DAYS),
    form=st.integers(0, 3),
)
def test_one_fleet_written_in_many_ways(start, quarters, clock, dash, days, form):
    shift, pause = Span.lasting(15 * start, 15 * quarters), Span.lasting(15 * start + 120, 30)
    a, b, c, d = (clock.format(time) for time in (*shift.times, *pause.times))
    header, *rows = [
        ["days,shift,breaks", f"{days},{a}{dash}{b},{c}{dash}{d}"],
        ["days,start,end,break start,break end", f"{days},{a},{b},{c},{d}", "Sat-Sun,,,,"],
        ["jours,début,fin,pause,durée pause", f"{days},{a},{b},{c},30 min", "sam,repos,,,"],
        ["Mon,Tue,Wed,Thu,Fri,Sat,lunch", f"{a}{dash}{b}," * 5 + f"off,{c}{dash}{d}"],
    ][form]

    try:
        read = roster(header, *rows)
    except ImportRefused as refusal:
        read = str(refusal)

    is_ambiguous = 1 <= shift.end // 60 < shift.start // 60 <= 12
    assert read == [("12345", str(shift), str(pause))] or (is_ambiguous and "by night" in read)


def hours_on(name, date):
    carrier = Carrier.objects.get(name=name)
    return working_hours(carrier, service_day(carrier.system, dt.date.fromisoformat(date)))


def test_trucks_take_turns_in_a_break_window(load):
    text = "name,capacity,depot,shift,break_start,break_end,break_minutes\n"
    report = load(STATIONS, text + "".join(f"{n},20,11,6-16,11:00,14:00,30\n" for n in "AB"))

    (first,), (second,) = (hours_on(name, "2025-06-11")[1] for name in "AB")
    assert 6 * 3600 <= first[0] < first[1] <= second[0] < second[1] <= 9 * 3600  # from 05:00
    assert first[1] - first[0] == second[1] - second[0] == 1800
    assert warned(report, "within their windows", "A 11:35–12:05")


def test_a_date_off_overrules_the_weekly_shift_until_it_is_given_hours(load):
    load(STATIONS, CARRIERS, "truck,shift\nVan A,6-14\n")

    load("truck,date,shift\nVan A,2025-06-11,off\n")
    assert [bool(hours_on("Van A", f"2025-06-{day}")[0]) for day in (11, 12)] == [False, True]

    load("truck,date,shift\nVan A,2025-06-11,8-12\n")
    assert hours_on("Van A", "2025-06-11")[0] == [(3 * 3600, 7 * 3600)]


def test_days_off_alone_leave_the_other_days(load):
    load(STATIONS, "name,capacity,depot,days off\nVan A,20,11,Sat-Sun\n")
    assert shifts() == [("05:00–00:00", "12345")]

    report = load("truck,days,shift\nVan A,Mon-Fri,off\n")

    assert not Carrier.objects.get().active
    assert warned(report, "not in the fleet", "Van A")


def test_a_truck_that_a_roster_leaves_without_hours_is_named(load):
    report = load(STATIONS, "name,capacity,depot,shift\nA,20,11,6-14\nB,20,11,\n")

    assert warned(report, "without hours", "(1): B")


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("days,shift", ["5,6-14"], "not as a count of days"),
        ("start date,shift", ["2025-06-01,6-14"], "the only date"),
        ("start,end,hours", ["6:00,22:00,8"], "stated length"),
        ("days,shift", ["Mon,6-14", "Sat,0:00-0:00"], "midnight to midnight"),
        ("unit", ["north", "south"], "Equal rows"),
        ("battery (kWh)", ["75"], ""),
    ],
)
def test_a_reading_that_is_in_doubt_is_named(load, header, rows, words):
    lines = [f"truck,capacity,depot,{header}", *(f"A,20,11,{row}" for row in rows)]

    report = load(STATIONS, "\n".join(lines))

    assert warned(report, words) if words else not report.warnings
    assert not Carrier.objects.get().batteries


def test_a_truck_is_named_once_for_its_rows_and_may_be_marked_out_of_service(load):
    load(STATIONS, "truck,capacity,station_id,inactive,shift\nA,9,11,1,6-10\n,,,,15-19\n")

    truck = Carrier.objects.get()
    assert (truck.start_station.docks, truck.active, truck.shifts.count()) == (20, False, 2)


def test_days_off_may_be_weekdays_dates_and_ranges(load):
    load(STATIONS, 'name,capacity,depot,days off\nA,20,11,"Sun, 2025-08-01 to 2025-08-03"\n')

    assert Carrier.objects.get().days_off == [f"2025-08-0{day}" for day in (1, 2, 3)]
    assert shifts() == [("05:00–00:00", "123456")]


def test_shifts_and_breaks_that_json_nests_in_a_truck_are_read(load):
    shift = {"start": "06:00", "end": "14:00", "days": ["Mon", "Tue"]}
    lists = {"shifts": [shift], "breaks": [{"start": "12:00", "end": "12:30"}], "tyres": [{"n": 1}]}

    report = load(STATIONS, json.dumps([{"name": "A", "capacity": 9, "depot": "11"} | lists]))

    assert shifts() == [(DAY, "12", LUNCH)]
    assert report.files[-1].unread == ["tyres (list)"]
