import datetime as dt

import pytest

from planning.engine.model.clock import ServiceDay

from ..problems import ZONE


@pytest.mark.parametrize(
    ("date", "opens", "closes", "hours"),
    [
        ("2025-06-11", 5, 0, 19),
        ("2025-06-11", 5, 2, 21),
        ("2025-06-11", 4, 4, 24),
        ("2025-03-09", 0, 0, 23),
        ("2025-11-02", 0, 0, 25),
        ("2025-11-01", 5, 3, 23),
    ],
)
def test_a_day_lasts_as_long_as_it_really_does(date, opens, closes, hours):
    day = ServiceDay(dt.date.fromisoformat(date), ZONE, dt.time(opens), dt.time(closes))

    assert (day.seconds, day.slots) == (hours * 3600, hours * 2)
    assert (day.start.hour, day.end.hour) == (opens, closes)


def test_the_repeated_hour_has_two_moments():
    day = ServiceDay(dt.date(2025, 11, 2), ZONE, dt.time(0), dt.time(0))

    first, second = day.moment(5400), day.moment(9000)

    assert (first.isoformat()[11:], second.isoformat()[11:]) == ("01:30:00-04:00", "01:30:00-05:00")
    assert (day.elapsed(first), day.elapsed(second)) == (5400, 9000)
