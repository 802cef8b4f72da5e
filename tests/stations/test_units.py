import datetime as dt
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import ValidationError
from django.utils import translation

from stations.units import Units, validate_currency

BOSTON = Units(ZoneInfo("America/New_York"), "mi", "USD", 12)
PARIS = Units(ZoneInfo("Europe/Paris"), "km", "EUR", 24)


def plain(text):
    return text.replace("\xa0", " ")


@pytest.mark.parametrize(
    ("utc_hour", "boston", "paris"),
    [(4, "12:05 am", "06:05"), (16, "12:05 pm", "18:05"), (22, "6:05 pm", "00:05")],
)
def test_a_moment_is_told_in_the_systems_zone_and_clock(utc_hour, boston, paris):
    moment = dt.datetime(2024, 6, 3, utc_hour, 5, tzinfo=dt.UTC)
    assert (plain(BOSTON.clock(moment)), PARIS.clock(moment)) == (boston, paris)


def test_an_axis_drops_the_minutes_only_where_am_or_pm_says_that_it_is_a_time():
    assert (plain(BOSTON.hour(dt.time(17))), PARIS.hour(dt.time(17))) == ("5 pm", "17:00")


def test_distances_are_converted_and_carry_their_unit():
    assert plain(BOSTON.distance(2000)) == "1,243 mi"
    assert plain(PARIS.distance(2.26, 1)) == "2.3 km"
    assert plain(BOSTON.short_distance(0.1)) == "328 ft"
    assert plain(PARIS.short_distance(0.1)) == "100 m"


def test_money_has_cents_only_where_they_matter():
    amounts = [BOSTON.money(amount) for amount in (0.25, 2, 1234.56, -80, -0.001)]
    assert amounts == ["$0.25", "$2", "$1,235", "-$80", "$0"]
    assert (PARIS.money(2, 2), Units().money(1234)) == ("€2.00", "1,234")


def test_money_is_written_as_the_readers_language_does():
    with translation.override("fr"):
        assert (plain(PARIS.money(2)), plain(PARIS.money(0.25))) == ("2 €", "0,25 €")


def test_an_unknown_currency_is_refused():
    with pytest.raises(ValidationError, match="no currency “EURO”"):
        validate_currency("EURO")
