import datetime as dt
from zoneinfo import ZoneInfo

from planning.engine.hindsight.past import PastDay
from planning.engine.model.clock import ServiceDay


def test_the_hour_that_a_change_of_clocks_adds_to_the_night_is_not_one_of_service():
    hours = ServiceDay(dt.date(2025, 11, 1), ZoneInfo("America/New_York"), later=6 * 3600)

    assert PastDay(hours, None).is_open.tolist() == [True] * 19 * 60 + [False] * 6 * 60
