"""A road matrix whose values are in another unit than its heading says."""

import itertools
import re

import pytest

from stations.models import Road
from tests.ingest.helpers import STATIONS, skipped, warned

PAIRS = list(itertools.permutations(("11", "12", "13"), 2))
KM = (1.8, 3.0, 1.8, 2.4, 3.0, 2.4)


def matrix(heading, values):
    rows = (f"{a},{b},{value}\n" for (a, b), value in zip(PAIRS, values, strict=False))
    return f"from,to,{heading}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("heading", "values", "field"),
    [
        ("km", [2500] * 6, "distance_m"),
        ("km", [1800], "distance_m"),
        ("miles", [1000 * km for km in KM], "distance_m"),
        ("metres", KM, "distance_km"),
        ("km", [km / 1.609 for km in KM], "distance_miles"),
        ("km", [3281 * km for km in KM], "distance_feet"),
        ("seconds", [180_000 * km for km in KM], "duration_ms"),
        ("minutes", [420] * 6, "duration_seconds"),
        ("hours", [7] * 6, "duration_minutes"),
    ],
)
def test_the_unit_is_named_with_the_option_that_mends_it(load, heading, values, field):
    report = load(STATIONS, matrix(heading, values))

    assert warned(report, "unit is probably wrong", f'--map "{field}={heading}"')
    assert not re.search("no route", str([report.warnings, skipped(report)]))
    assert not Road.objects.exists()
    assert load(matrix(heading, values), mapping={field: heading}).counts["roads_added"] == len(
        values
    )


def test_a_few_rows_in_another_unit_are_not_called_no_route(load):
    report = load(STATIONS, matrix("km", [1800, 3000, *KM[2:]]))

    assert warned(report, "wrong unit", "line 2", "line 3")
    assert not warned(report, "no route")
    assert Road.objects.count() == 4


def test_a_marker_in_most_rows_is_still_no_route(load):
    report = load(STATIONS, matrix("seconds", [300, *[86_400] * 4, 400]))

    assert warned(report, "no route", "(4)")
    assert not warned(report, "unit")


@pytest.mark.parametrize(("heading", "factor"), [("miles", 1), ("metres", 3281)])
def test_possible_values_that_fit_another_unit_better_are_kept_with_a_warning(
    load, heading, factor
):
    report = load(STATIONS, matrix(heading, [km * factor for km in KM]))

    assert warned(report, "unit may be wrong")
    assert Road.objects.count() == 6
