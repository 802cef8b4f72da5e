import datetime as dt
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.errors import ImportRefused
from ingest.readers.values import times
from ingest.readers.values.cells import column_of
from tests.ingest.helpers import HEADER, exported, reader_of, seeded, skipped, warned

MOMENTS = st.datetimes(dt.datetime(2005, 1, 1), dt.datetime(2035, 1, 1)).map(
    lambda moment: moment.replace(microsecond=0, fold=0)
)
ZONES = st.sampled_from(["America/New_York", "Europe/Paris", "Australia/Lord_Howe", "Asia/Kolkata"])
SPELLINGS = [
    ("%Y-%m-%d %H:%M:%S", None),
    ("%Y/%m/%dT%H:%M:%S.000", None),
    ("%Y. %m. %d. %H:%M:%S", None),
    ("%Y%m%d%H%M%S", None),
    ("%-m/%-d/%Y %-I:%M:%S %p", "mdy"),
    ("%m/%d/%y %I:%M:%S%p", "mdy"),
    ("%d.%m.%Y %H.%M.%S", "dmy"),
    ("%d-%m-%y %-H:%M:%S", "dmy"),
    ("%y-%m-%d %H:%M:%S", "ymd"),
    ("%d-%b-%y %H:%M:%S", None),
    ("%A, %B %-d, %Y %I:%M:%S %p", None),
]


def read(text, zone, order=None):
    stamps = times.parse_stamps(column_of([text]), order)
    return times.as_datetime(times.localise(stamps, zone).first[0])


@seeded
@given(MOMENTS, ZONES, st.sampled_from(SPELLINGS))
def test_local_times_in_any_spelling(moment, zone, spelling):
    layout, order = spelling
    expected = moment.replace(tzinfo=ZoneInfo(zone)).astimezone(dt.UTC)

    assert read(moment.strftime(layout), ZoneInfo(zone), order) == expected


@seeded
@given(MOMENTS, ZONES, ZONES)
def test_absolute_times_mean_the_same_in_every_zone(moment, written_in, read_in):
    moment = moment.replace(tzinfo=dt.UTC)
    local = moment.astimezone(ZoneInfo(written_in))
    spellings = [
        local.isoformat(),
        f"{local:%Y/%m/%d %H:%M:%S %z}",
        f"{moment:%Y-%m-%dT%H:%M:%S}Z",
        f"{moment:%Y-%m-%d %H:%M:%S} UTC",
        f"{moment.timestamp():.0f}",
        f"{moment.timestamp():.0f}000",
    ]

    assert {read(text, ZoneInfo(read_in)) for text in spellings} == {moment}


@seeded
@given(st.lists(st.text("0123456789-/:. TZ+apm,é", max_size=25), min_size=1, max_size=4))
def test_any_text_is_a_plausible_time_or_missing(cells):
    values = times.parse_stamps(column_of(cells), "dmy").values

    assert all(v == times.MISSING or times.EARLIEST <= v < times.LATEST for v in values)


def trips(*spans):
    return HEADER + "".join(f"{start},{end},1,2\n" for start, end in spans)


def clock_times():
    return [(start[5:], end[5:]) for start, end, *_ in exported()]


@pytest.mark.parametrize(
    "text",
    [
        trips(("45425.75", "45425.760416667")),
        trips(("13 mai 2024 18h00", "13 mai 2024 18h15")),
        "start_time_utc,end_time_utc,from,to\n2024-05-13 16:00,2024-05-13 16:15,1,2\n",
        "start date,start time,end date,end time,from,to\n13/5/24,6:00 PM,13/5/24,6:15 PM,1,2\n",
        "date,start time,end time,from,to\n2024-05-13,18:00,18:15,1,2\n",
        "start time,duration,from,to\n2024-05-13 18:00,900,1,2\n",
        "start time,duration,from,to\n2024-05-13 18:00,15,1,2\n",
        "start time,duration,from,to\n2024-05-13 18:00,0h 15m 0s,1,2\n",
        'start time,duration (ms),from,to\n2024-05-13 18:00,"900,000",1,2\n',
    ],
)
def test_ways_to_give_a_start_and_an_end(load, text):
    load(text)

    assert clock_times() == [("05-13T18:00:00+02:00", "05-13T18:15:00+02:00")]


def test_an_end_time_without_its_date_may_fall_on_the_next_day(load):
    load("date,start time,end time,from,to\n2024-05-13,23:50,00:15,1,2\n")

    assert clock_times() == [("05-13T23:50:00+02:00", "05-14T00:15:00+02:00")]


def test_a_duration_of_unknown_unit_is_refused_until_named(load):
    text = "start time,duration,from,to\n2024-05-13 18:00,90,1,2\n"
    with pytest.raises(ImportRefused, match=r"seconds or in minutes.*duration_seconds"):
        load(text)

    load(text, mapping={"duration_minutes": "duration"})

    assert clock_times()[0][1] == "05-13T19:30:00+02:00"


AMBIGUOUS = ("03/04/2024 08:00", "03/04/2024 08:10")


def test_dates_that_fit_both_orders_are_refused_until_one_is_chosen(load):
    with pytest.raises(
        ImportRefused, match=r"03 April 2024.*04 March 2024.*--date-order"
    ) as refusal:
        load(trips(AMBIGUOUS))
    assert refusal.value.option == "date_order"

    load(trips(AMBIGUOUS), date_order="mdy")

    assert exported()[0][0].startswith("2024-03-04")


@pytest.mark.parametrize(
    "telling", [("23/04/2024 08:00", "23/04/2024 08:10"), ("03/04/2024 23:55", "04/04/2024 00:05")]
)
def test_one_late_row_settles_the_order(load, telling):
    load(trips(*[AMBIGUOUS] * 1200, telling))

    assert exported()[0][0].startswith("2024-04-03")


def test_the_data_overrules_an_order_that_cannot_be_right(load):
    report = load(trips(AMBIGUOUS, ("23/04/2024 08:00", "23/04/2024 08:10")), date_order="mdy")

    assert exported()[0][0].startswith("2024-04-03")
    assert warned(report, "in spite of --date-order mdy")


def test_a_file_that_mixes_the_orders_is_refused(load):
    with pytest.raises(ImportRefused, match="mixes dates"):
        load(trips(("23/04/2024 8:00", "23/04/2024 8:10"), ("04/24/2024 8:00", "04/24/2024 8:10")))


def test_rides_across_the_clock_changes_are_short(load):
    report = load(
        trips(
            ("2024-03-31 01:55", "2024-03-31 03:05"),
            ("2024-10-27 02:55", "2024-10-27 02:05"),
            ("2024-10-27 02:56", "2024-10-27 03:05"),
            ("2024-10-28 02:55", "2024-10-28 02:05"),
        )
    )

    assert clock_times() == [
        ("03-31T01:55:00+01:00", "03-31T03:05:00+02:00"),
        ("10-27T02:55:00+02:00", "10-27T02:05:00+01:00"),
        ("10-27T02:56:00+01:00", "10-27T03:05:00+01:00"),
    ]
    assert skipped(report) == {"The ride ends before it starts": [5]}


def test_times_rounded_to_the_hour_take_their_end_from_the_duration(load):
    report = load("start,end,from,to,duration (s)\n2024-05-13 8:00,2024-05-13 8:00,1,2,754\n")

    assert clock_times() == [("05-13T08:00:00+02:00", "05-13T08:12:34+02:00")]
    assert warned(report, "rounded to the hour")


def test_dates_without_a_time_of_day_are_refused(load):
    with pytest.raises(ImportRefused, match="no column for started_at"):
        load(trips(("2024-05-13", "2024-05-13")))


def test_a_spreadsheets_day_number_may_stand_beside_a_clock_time():
    reader = reader_of("date,start time,duration_s,from,to\n45425,08:00,600,11,12\n")

    (start,) = reader.instants(next(reader.chunks()), "started_at").first

    assert start == 1715580000 * 10**6
