"""Pages and apps ask again and again, and are answered from the revision number alone."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning.models import Goal
from planning.services.crews.messages import CURRENT_FOR, send_message
from planning.services.dispatch.orders import give, set_station_note
from tests.factories import DATE, make_member
from tests.planning.api.client import client_with_token
from tests.planning.days import at, read, report, store_routes, truck
from tests.planning.pages.pages import BOARD
from tests.visitor import Visitor

API = "/api/v1/systems/town"
PHONES = {"driver's page", "route", "next stop"}
OFFICE = {"board", "trucks"}
ALL = PHONES | OFFICE | {"plan"}
ACCESS = ("django_session", "auth_user", "stations_membership", "stations_token")


class Poller:
    def __init__(self, client, address):
        self.client, self.address = client, address
        self.response = client.get(address)

    def has_news(self, **headers):
        headers["If-None-Match"] = self.response["ETag"]
        self.response = self.client.get(self.address, headers=headers)
        return {200: True, 304: False}[self.response.status_code]


@pytest.fixture
def pollers(town, plan, dispatcher, set_time):
    set_time("05:10")
    driver = Visitor(make_member(town, "driver"), town)
    app, office = client_with_token(town, "driver", truck(town)), client_with_token(town, "viewer")
    return {
        "driver's page": Poller(driver, driver.url("driver")),
        "route": Poller(app, f"{API}/carriers/{truck(town).pk}/route/"),
        "next stop": Poller(app, f"{API}/carriers/{truck(town).pk}/next-stop/"),
        "board": Poller(dispatcher, BOARD),
        "trucks": Poller(office, f"{API}/plans/{DATE}/trucks/"),
        "plan": Poller(office, f"{API}/plans/{DATE}/"),
    }


def with_news(pollers):
    return {name for name, poller in pollers.items() if poller.has_news()}


def test_an_unchanged_poll_reads_only_who_asks_and_the_revision(pollers):
    for name, poller in pollers.items():
        with CaptureQueriesContext(connection) as queries:
            assert not poller.has_news(), name
        *access, revision = (query["sql"] for query in queries)
        assert "FROM stations_revisionpart" in revision, name
        assert len(access) <= 3, name
        assert all(any(f'FROM "{table}"' in sql for table in ACCESS) for sql in access), name


def test_a_new_station_note_reaches_whoever_polls(town, pollers):
    set_station_note(town.stations.get(code="W1"), "Park in the yard")
    assert with_news(pollers) == ALL
    for name in (*PHONES, "plan"):
        assert "Park in the yard" in pollers[name].response.text, name


def test_each_change_is_news_once_to_those_who_show_it(town, pollers):
    hours = {"starts_at": at("08:00"), "ends_at": at("09:00")}
    goal = Goal(system=town, station=town.stations.get(code="H2"), least=4, **hours)
    carrier = truck(town)
    carrier.capacity = 12
    changes = {
        "a message": (lambda: send_message(truck(town), "Use the north gate"), ALL),
        "a report": (lambda: report(town, "done", "05:07", "a"), ALL),
        "a position": (lambda: report(town, "position", "05:08", lat=42, lon=-71), OFFICE),
        "another's position": (
            lambda: report(town, "position", "05:08", number=2, lat=42, lon=-71),
            OFFICE,
        ),
        "another's count": (
            lambda: report(town, "position", "05:09", number=2, load=1),
            ALL - PHONES,
        ),
        "a reading": (lambda: read(town, "05:09", H2=1), OFFICE),
        "an order": (lambda: give(goal, None), OFFICE),
        "a larger truck": (carrier.save, ALL),
        "a change in bulk": (lambda: town.carriers.update(sends_reports=False), ALL),
        "a version": (lambda: store_routes(town), ALL),
    }
    for name, (change, told) in changes.items():
        change()
        assert with_news(pollers) == told, name
        assert not with_news(pollers), name


def test_an_answer_expires_when_the_clock_alone_changes_it(town, pollers, set_time):
    set_time("05:10:59")
    assert not with_news(pollers)
    set_time("05:11")  # delays are shown to the minute
    assert with_news(pollers) == OFFICE

    phones = {name: pollers[name] for name in PHONES}
    send_message(truck(town), "Use the north gate")
    assert with_news(phones) == PHONES
    assert all("north gate" in phone.response.text for phone in phones.values())
    set_time(at("05:10:59") + CURRENT_FOR)
    assert not with_news(phones)
    set_time(at("05:11:01") + CURRENT_FOR)
    assert with_news(phones) == PHONES
    assert not any("north gate" in phone.response.text for phone in phones.values())


def test_the_next_stop_of_a_truck_without_reports_moves_on_by_the_clock(town, pollers, set_time):
    town.carriers.update(sends_reports=False)
    app = pollers["next stop"]
    assert app.has_news()
    set_time("05:29")
    assert not app.has_news()
    set_time("05:45")
    assert app.has_news()
    assert app.response.json()["next_stop"]["id"] == "c"


def test_a_copy_for_another_user_language_or_address_does_not_count(town, pollers):
    page, board = pollers["driver's page"], pollers["board"]
    assert page.has_news(accept_language="fr")
    assert not page.has_news(accept_language="fr")
    page.client = Visitor(make_member(town, "driver", username="relief"), town)
    assert page.has_news(accept_language="fr")
    board.address += f"?truck={truck(town, 2).pk}"
    assert board.has_news()


def test_rows_that_are_kept_follow_their_stop_station_and_language(town, pollers):
    def shown(**headers):
        pages = [pollers[name] for name in ("driver's page", "board")]
        return [page.client.get(page.address, headers=headers).text for page in pages]

    assert all("Drop off 5" in page for page in shown())
    report(town, "done", "05:07", "a", bikes=3)
    assert all("Drop off 3" in page and "Drop off 5" not in page for page in shown())
    station = town.stations.get(code="H1")
    station.name = "Harbour"
    station.save()
    assert all("Harbour" in page and "Home 1" not in page for page in shown())
    assert "Drop off 3" not in shown(accept_language="fr")[0]
