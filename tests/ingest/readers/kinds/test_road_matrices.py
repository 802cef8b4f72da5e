import datetime as dt
import itertools
import json
import random

import pytest

from ingest.errors import ImportRefused
from planning.services.loading.problems import load_day
from stations.models import Road, System
from tests.ingest.helpers import CARRIERS, STATIONS, TRIPS, skipped, warned

PLACES = {"11": [-1.68, 48.1], "12": [-1.67, 48.11], "13": [-1.69, 48.12]}
SECONDS = dict(zip(itertools.permutations(PLACES, 2), [306, 540, 360, 450, 558, 468], strict=True))
SPELLINGS = [
    ("seconds", lambda s: s),
    ("DURATION_H", lambda s: s / 3600),
    ("travel time (min)", lambda s: s / 60),
    ("duration", lambda s: f"0:{s // 60:02}:{s % 60:02}"),
    ("duration", lambda s: f"{s // 60}:{s % 60:02}"),
    ("duration", lambda s: f"{s // 60} min {s % 60} s"),
    ("duration", lambda s: f"PT{s // 60}M{s % 60}S"),
]


def long_form(heading, spell, draw):
    ends = draw.choice(["from_id,to_id", "Origin,Destination", "start station,end station"])
    return f"{ends},{heading}\n" + "".join(f"{a},{b},{spell(s)}\n" for (a, b), s in SECONDS.items())


def square_form(heading, spell, draw):
    across = draw.sample(list(PLACES), 3)
    rows = [[a, *(spell(SECONDS.get((a, b), 0)) for b in across)] for a in PLACES]
    top = draw.choice([[[heading, *across]], [[heading], ["", *across]]])
    return "".join(",".join(map(str, row)) + "\n" for row in top + rows)


def osrm_form(heading, spell, draw):
    order = draw.sample(list(PLACES), 3)
    points = [{"name": "Rue", "location": [PLACES[c][0] + 2e-4, PLACES[c][1]]} for c in order]
    durations = [[SECONDS.get((a, b), 0) for b in order] for a in order]
    return json.dumps(
        {"code": "Ok", "durations": durations, "sources": points, "destinations": points}
    )


def roads(measure="seconds"):
    rows = Road.objects.values_list("origin__code", "destination__code", measure)
    return {(a, b): value and round(value, 3) for a, b, value in rows}


def test_one_matrix_written_in_many_ways(load):
    load(STATIONS)
    draw = random.Random(12)
    for form, spelling in itertools.product([long_form, square_form, osrm_form], SPELLINGS):
        text = form(*spelling, draw)

        report = load(text)

        assert (roads(), report.warnings) == (SECONDS, []), text
        Road.objects.all().delete()


def test_a_square_matrix_without_a_unit_asks_for_it(load):
    text = "station,11,12\n11,0,1500\n12,1600,0\n"
    with pytest.raises(ImportRefused, match=r"a column for each station.*distance_m=cells"):
        load(STATIONS, text)

    load(STATIONS, text, mapping={"distance_m": "cells"})

    assert roads("km") == {("11", "12"): 1.5, ("12", "11"): 1.6}


@pytest.mark.parametrize("value", ["0", "4294967295", "99999", "inf", "no route", "-1", ""])
def test_a_drive_that_cannot_be_right_is_named_and_left_out(load, value):
    report = load(STATIONS, f"from,to,seconds\n11,12,{value}\n12,11,300\n11,13,500\n13,11,500\n")

    assert ("11", "12") not in roads()
    assert len(roads()) == 3
    assert list(skipped(report).values()) == [[2]]
    assert warned(report, "11 → 12 (line 2)")
    assert warned(report, "without a road", "12")


@pytest.mark.parametrize(
    ("heading", "values"), [("km", (1500, 2900)), ("metres", (1.5, 2.9)), ("km", (1.1, 1.9))]
)
def test_a_wrong_unit_leaves_out_its_column_only(load, heading, values):
    report = load(
        STATIONS, f"from,to,seconds,{heading}\n11,12,300,{values[0]}\n11,13,500,{values[1]}\n"
    )

    assert warned(report, "unit is probably wrong")
    assert set(roads("km").values()) == {None}
    assert set(roads().values()) == {300, 500}


def test_repeated_pairs_are_named(load):
    report = load(
        STATIONS, "from,to,hour,seconds\n11,12,8,900\n11,12,23,180\n12,11,8,300\n12,11,9,300\n"
    )

    assert warned(report, "(1): 11 → 12 2 times (900 s, 180 s)")
    assert roads()["11", "12"] == 180


def test_a_routers_table_without_positions_is_refused(load):
    with pytest.raises(ImportRefused, match="with a location"):
        load(STATIONS, json.dumps({"durations": [[0, 300], [310, 0]]}))


def test_a_plan_names_the_station_that_the_matrix_cannot_reach(load):
    rows = "".join(
        f"{a},{b},{2**32 - 1 if '12' in (a, b) else s}\n" for (a, b), s in SECONDS.items()
    )
    load(STATIONS, TRIPS, CARRIERS, f"from,to,seconds\n{rows}")

    day = load_day(System.objects.get(), dt.date(2024, 5, 15))

    assert day.problem.network.drive_seconds.max() < 600
    assert any("No road is known to or from Mill Lane, North (12)" in note for note in day.notes)


def minutes():
    rows = Road.objects.values_list("origin__code", "destination__code", "seconds")
    return {a + b: seconds / 60 for a, b, seconds in rows}


@pytest.mark.parametrize(
    "rows",
    ["11,-,5,8\n12,,-,7\n13,,,-\n", "11,0,5,8\n12,0,0,7\n13,0,0,0\n", "11,0\n12,5,0\n13,8,7,0\n"],
)
def test_a_triangle_gives_both_directions(load, rows):
    report = load(STATIONS, f"minutes,11,12,13\n{rows}")

    assert minutes() == {"1112": 5, "1211": 5, "1113": 8, "1311": 8, "1213": 7, "1312": 7}
    assert len(report.warnings) == 1


def test_rows_that_lack_every_way_back_are_warned_of(load):
    report = load(STATIONS, "station_a,station_b,minutes\n11,12,5\n11,13,8\n12,13,7\n")

    assert len(minutes()) == 3
    assert warned(report, "No pair is given in both directions")


@pytest.mark.parametrize(
    "text",
    [
        "to \\ from (min),11,12\n11,0,6\n12,5,0\n",
        "minutes,11,12\n11.0,0,5\n12.0,6,0\n",
        "minutes,name,11,12\n11,Square,0,5\n12,Mill,6,0\n",
    ],
)
def test_a_square_may_be_turned_or_label_its_rows_otherwise(load, text):
    assert not load(STATIONS, text).warnings
    assert minutes() == {"1112": 5, "1211": 6}
