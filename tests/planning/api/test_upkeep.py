import pytest

from stations.models import StatusReading, UpkeepCount
from tests.factories import make_station
from tests.planned import DAWN
from tests.planning.api.client import client_with_token

UPKEEP = "/api/v1/systems/town/upkeep/"


def send(client, *stations, **others):
    return client.post(UPKEEP, {"stations": stations} | others, format="json")


def test_the_operators_counts_explain_the_feeds_disabled_bikes(town, dispatcher):
    make_station(town, "D", "Depot", 0, 1, kind="depot")
    home = town.stations.get(code="H1")
    StatusReading.objects.create(station=home, at=DAWN, bikes=5, disabled_bikes=4)
    assert dispatcher.get(UPKEEP).json()["stations"][0]["unexplained"] == 4

    send(dispatcher, {"station": "H1", "broken": 1}, {"station": "D", "spare": 12})
    answer = send(dispatcher, {"station": "H1", "charges": [3, 14.9, 15, 49, 50]})

    assert answer.json() == {
        "stations": [{"station": "H1", "broken": 1, "flat": 2, "low": 2, "unexplained": 1}],
        "depots": [{"station": "D", "spare": 12}],
    }
    assert send(client_with_token(town, "viewer"), {"station": "H1", "flat": 0}).status_code == 403


@pytest.mark.parametrize(
    ("count", "others", "message"),
    [
        ({"station": "nowhere", "flat": 1}, {}, "no station with the id"),
        ({"station": "H2", "flat": 1}, {}, "given twice"),
        ({"station": "H1", "flat": -1}, {}, "greater than or equal to 0"),
        ({"station": "H1", "flat": 1, "charges": []}, {}, "either"),
        ({"station": "H1", "spare": 1}, {}, "Only a depot"),
        ({"station": "H1"}, {}, "Give `broken`"),
        ({"station": "H1", "flat": 1}, {"at": "2030-01-01T00:00Z"}, "until now"),
    ],
)
def test_with_one_bad_count_none_is_stored(dispatcher, count, others, message):
    response = send(dispatcher, {"station": "H2", "broken": 1}, count, **others)

    assert response.status_code == 400
    assert message in response.text
    assert not UpkeepCount.objects.exists()
