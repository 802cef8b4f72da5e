from tests.factories import make_station
from tests.planning.days import read
from tests.planning.pages.pages import BOARD, text_of


def page(client, station):
    return client.get(f"{BOARD}stations/{station.pk}/")


def test_visits_lower_the_failures_to_come(plan, dispatcher):
    response = page(dispatcher, plan.system.stations.get(code="H2"))
    alone, served = response.context["alone"], response.context["served"]
    assert served.failures < alone.failures - 3
    assert {low <= high for low, high in zip(alone.low, alone.high, strict=True)} == {True}
    assert "12 rentals 12 returns" in text_of(response)
    assert "06:30 Truck 2 Drop off 5" in text_of(response)


def test_on_a_day_under_way_the_forecast_starts_from_the_last_reading(plan, dispatcher, set_time):
    set_time("12:00")
    read(plan.system, "11:58", H1=8)
    response = page(dispatcher, plan.system.stations.get(code="H1"))
    alone = response.context["alone"]
    assert (alone.seconds[0], alone.median[0]) == (7 * 3600, 8)
    assert "Bikes 8 measured at 11:58" in text_of(response)


def test_a_station_newer_than_the_plan_says_that_it_has_no_forecast(plan, dispatcher):
    station = make_station(plan.system, "N", "New", 3, 3)
    assert "No stock to show" in text_of(page(dispatcher, station))
    assert "N" in [s["code"] for s in dispatcher.get(BOARD).context["map"]["stations"]]


def test_it_tells_what_a_bike_is_worth_now(plan, dispatcher, set_time):
    set_time("06:50")
    read(plan.system, "06:50", H2=0)
    text = text_of(page(dispatcher, plan.system.stations.get(code="H2")))
    assert "One bike more is worth " in text
    assert "One bike fewer" not in text
