"""What counts as the same form sent again, and what the repeat is given."""

import datetime as dt
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy

import pytest
import requests
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.utils import timezone

from ingest.models import Feed
from tests.factories import PASSWORD, make_member, make_station, make_system
from tests.page_forms import form_with, forms_of
from tests.workers import PATIENCE_SECONDS, running

RULE = {"kind": "station", "cost_per_hour": "10"}
BROWSER = {"Origin": "http://testserver"}


@pytest.fixture
def town(db):
    system = make_system()
    make_station(system, "A", "Quay", 0, 0)
    return system


def later(monkeypatch, **time):
    moment = timezone.now() + dt.timedelta(**time)
    monkeypatch.setattr("django.utils.timezone.now", lambda: moment)


def test_a_reloaded_token_page_shows_the_same_token_to_its_maker_alone(town, manager, monkeypatch):
    form = form_with("name", manager.open("tokens")).typed(name="Depot screen")
    form.headers = BROWSER
    [secret] = re.findall(r"drrp_[0-9a-f]{48}", form.send(manager).text)

    later(monkeypatch, days=2)
    again = form.send(manager)

    assert town.tokens.count() == 1
    assert secret in again.text
    assert "no-store" in again["Cache-Control"]
    with connection.cursor() as cursor:
        cursor.execute("SELECT answer FROM drrp_site_submission")
        assert secret.encode() not in bytes(cursor.fetchone()[0])
    manager.logout()
    assert "/login/" in form.send(manager).url


def test_a_refused_form_can_be_sent_again_as_it_was_or_corrected(town, manager):
    station = town.stations.get()
    taken = town.carriers.create(name="Van", capacity=5, start_station=station)
    form = form_with("count", manager.open("carriers"))
    form = form.typed(name="Van", capacity="8", start_station=station.pk)

    assert "already has a truck" in form.send(manager).text
    taken.delete()
    assert form.send(manager).status_code == form.send(manager).status_code == 302
    assert form.typed(name="Lorry").send(manager).status_code == 302

    assert sorted(town.carriers.values_list("name", flat=True)) == ["Lorry", "Van"]


def test_one_page_can_close_reopen_and_close_a_station(town, manager):
    form = form_with("change", manager.open("station_list")).typed(stations=town.stations.get().pk)
    for change in ("close", "open", "close"):
        form.typed(change=change).send(manager)
        assert town.stations.get().closed == (change == "close")


def test_uploads_of_one_name_differ_by_their_content(town, manager):
    form = form_with("uploads", manager.open("imports"))
    for content in (b"id\n1\n", b"id\n1\n", b"id\n2\n"):
        form.typed(uploads=SimpleUploadedFile("a.csv", content)).send(manager)

    assert town.runs.count() == 2


def test_programs_may_post_the_same_thing_again(town, manager, monkeypatch):
    form = form_with("kind", manager.open("add_rule")).typed(**RULE)
    with_the_cookie = form.typed(csrfmiddlewaretoken=manager.cookies["csrftoken"].value)
    del with_the_cookie.values["as_opened"]

    for each in (with_the_cookie, with_the_cookie, form):
        each.send(manager)
    later(monkeypatch, minutes=1)
    form.send(manager)

    assert town.contract_rules.count() == 4


def test_a_repeated_login_leads_in_whether_or_not_the_first_answer_arrived(town):
    user, client = make_member(town, "manager"), Client(enforce_csrf_checks=True)
    form = form_with("password", client.get("/accounts/login/"))
    form, before = form.typed(username=user.username, password=PASSWORD), deepcopy(client.cookies)
    form.send(client)
    session = client.cookies["sessionid"].value

    for cookies in (client.cookies, before):
        client.cookies = cookies
        assert form.send(client).get("Location") == "/"
        assert client.cookies["sessionid"].value == session


def in_a_thread(form, client):
    try:
        return form.send(client)
    finally:
        connection.close()


@pytest.mark.django_db(transaction=True)
def test_two_processes_carry_out_a_form_once(town, manager, monkeypatch):
    with (
        running("web --port 0", stdout=subprocess.PIPE, DRRP_WEB_PROCESSES=1) as [web],
        socket.create_server(("127.0.0.1", 0)) as feed,
        ThreadPoolExecutor() as pool,
    ):
        site = re.search(r"http://[^/]+", web.stdout.readline())[0]

        def elsewhere(form):
            cookies = {name: cookie.value for name, cookie in manager.cookies.items()}
            options = {"cookies": cookies, "allow_redirects": False, "timeout": PATIENCE_SECONDS}
            return pool.submit(requests.post, site + form.action, form.values, **options)

        # The other process is held inside the view, by a feed that is slow to answer.
        Feed.objects.create(system=town, url=f"http://127.0.0.1:{feed.getsockname()[1]}/")
        poll = next(form for form in forms_of(manager.open("feed")) if "ask" in form.action)
        first = elsewhere(poll)
        feed.settimeout(PATIENCE_SECONDS)
        with feed.accept()[0] as asked:
            feed.close()
            with monkeypatch.context() as patch:
                patch.setattr("drrp_site.submissions.SECONDS_TO_WAIT", 0)
                assert "was sent already" in poll.send(manager).text
            second = pool.submit(in_a_thread, poll, manager)
            asked.recv(65536)
            asked.sendall(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n")
        assert second.result()["Location"] == first.result().headers["Location"]
        assert "404" in Feed.objects.get().error  # a second poll would have been refused

        for _ in range(5):
            form = form_with("kind", manager.open("add_rule")).typed(**RULE)
            answers = [elsewhere(form), elsewhere(form), pool.submit(in_a_thread, form, manager)]
            assert [answer.result().status_code for answer in answers] == [302] * 3
        assert town.contract_rules.count() == 5
