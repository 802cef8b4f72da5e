import datetime as dt

import pytest

from planning.models import Message
from stations import clock
from tests.planned import DAWN

TO_ALL = "/api/v1/systems/town/messages/"


@pytest.fixture
def truck(route):
    return f"/api/v1/systems/town/carriers/{route.carrier_id}"


def test_a_message_comes_with_the_route_until_it_is_read(dispatcher, driver, truck):
    etag = driver.get(f"{truck}/route/")["ETag"]
    dispatcher.post(f"{truck}/messages/", {"text": "Use the north gate"})
    dispatcher.post(f"{truck}/messages/", {"id": "b", "text": "It is open"})
    dispatcher.post(f"{truck}/messages/", {"id": "c", "text": "Call me"})

    polled = driver.get(f"{truck}/route/", HTTP_IF_NONE_MATCH=etag).json()["messages"]
    assert [message["text"] for message in polled] == [
        "Use the north gate",
        "It is open",
        "Call me",
    ]

    assert driver.post(f"{truck}/messages/read/", {"up_to": "b"}).json()["read_at"]
    assert [message["id"] for message in driver.get(f"{truck}/next-stop/").json()["messages"]] == [
        "c"
    ]
    with clock.set_to(DAWN + dt.timedelta(hours=13)):
        assert driver.get(f"{truck}/route/").json()["messages"] == []


def test_a_reply_counts_once_whatever_the_phones_clock_says(dispatcher, driver, truck):
    reply = {"id": "r", "text": "On my way", "at": "2001-01-01T00:00:00Z"}
    codes = [driver.post(f"{truck}/messages/", reply).status_code for _attempt in range(2)]

    assert codes == [201, 200]
    assert list(Message.objects.values_list("sender", "sent_at")) == [("crew", DAWN)]
    assert dispatcher.get(TO_ALL).json()["results"][0]["text"] == "On my way"
    assert driver.post(f"{truck}/messages/read/", {"up_to": "r"}).status_code == 403
    assert driver.post(f"{truck}/messages/", {"text": "x", "sender": "dispatch"}).status_code == 403


def test_each_active_truck_gets_one_copy_of_a_message_to_all(town, dispatcher):
    town.carriers.filter(pk=town.carriers.last().pk).update(active=False)
    answers = [dispatcher.post(TO_ALL, {"id": "a", "text": "Ice"}) for _attempt in range(2)]

    assert [answer.status_code for answer in answers] == [201, 200]
    assert {m.carrier for m in Message.objects.all()} == set(town.carriers.filter(active=True))
    assert len(answers[1].json()["messages"]) == Message.objects.count()


def test_blank_long_and_unknown_messages_are_refused(dispatcher, truck):
    for text in (" ", "x" * 501):
        assert dispatcher.post(f"{truck}/messages/", {"text": text}).status_code == 400
    assert dispatcher.post(f"{truck}/messages/read/", {"up_to": "none"}).status_code == 400
