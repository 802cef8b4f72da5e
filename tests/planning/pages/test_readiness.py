import datetime as dt

from tests.factories import DATE
from tests.planning.days import at, read, store_routes

from .pages import BOARD, text_of


def readiness(client):
    response = client.get(f"{BOARD}readiness/?date={DATE}")
    return response, {row.station.code: row for row in response.context.get("page", ())}


def test_before_service_it_is_the_days_own_opening(town, dispatcher):
    town.stations.filter(code="H2").update(docks=30, bikes=25)
    store_routes(town)
    response, rows = readiness(dispatcher)
    assert "Wednesday 11 June 2025, 05:00" in text_of(response)
    assert [code for code, row in rows.items() if row.is_ready] == ["H2"]
    assert (rows["H1"].bikes, rows["H1"].runs_empty, rows["W1"].runs_empty) == (5, True, False)


def test_in_the_evening_it_is_tomorrows_with_the_stops_still_to_come(town, dispatcher, set_time):
    store_routes(town, [[("a", "W1", "23:00", 5), ("b", "H1", "23:20", -5)], []])
    read(town, "22:00", H1=2, W1=8, H2=2, W2=8)
    set_time("22:00")
    response, rows = readiness(dispatcher)
    assert "Thursday 12 June 2025, 05:00" in text_of(response)
    assert [rows[code].bikes for code in ("H1", "W1", "H2", "W2")] == [7, 3, 2, 8]
    assert response.context["total"]["failures"] < response.context["alone"]["failures"] - 6
    set_time(at("06:00", DATE + dt.timedelta(1)))
    assert "That opening has passed" in text_of(readiness(dispatcher)[0])
