"""Requests that cannot be read, and a disk that takes no more."""

import resource
from contextlib import contextmanager
from io import BytesIO
from wsgiref.util import setup_testing_defaults

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from drrp_site.wsgi import application
from tests.page_forms import form_with
from tests.planning.api.client import client_with_token
from tests.workers import on_sqlite


@contextmanager
def full_disk():
    """The system refuses this process any file beyond its first kilobyte."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_health_fails_on_a_full_disk(client, db):
    with full_disk():
        health, for_reports = client.get("/healthz"), client.get("/healthz?only=database")

    assert (health.status_code, "disk" in health.json()["problems"][0]) == (503, True)
    assert for_reports.status_code == (503 if connection.vendor == "sqlite" else 200)
    assert client.get("/healthz?only=database").status_code == 200


@pytest.mark.parametrize("size", [10_000, 3_000_000], ids=["in memory", "spooled"])
def test_an_upload_to_a_full_disk_says_so_and_leaves_nothing(manager, settings, tmp_path, size):
    settings.MEDIA_ROOT, manager.raise_request_exception = tmp_path, False
    with full_disk():
        page = manager.send("imports", uploads=SimpleUploadedFile("trips.csv", b"1" * size))

    assert (page.status_code, "disk is full" in page.text) == (507, True)
    assert not list(tmp_path.rglob("*.csv"))


@on_sqlite
@pytest.mark.django_db(transaction=True)
def test_a_report_to_a_full_database_is_told_to_come_again(town):
    app = client_with_token(town, "dispatcher")
    address = f"/api/v1/systems/town/carriers/{town.carriers.first().pk}/reports/"
    connection.connection.execute("VACUUM")
    connection.connection.execute("PRAGMA max_page_count = 1")  # no more pages than it has
    try:
        answers = (
            app.post(address, {"id": f"{n:0100}", "kind": "position", "load": 1})
            for n in range(200)
        )
        refused = next(answer for answer in answers if answer.status_code != 201)
    finally:
        connection.close()

    assert (refused.status_code, refused["Retry-After"]) == (503, "5")
    assert "disk is full" in refused.json()["error"]["message"]


@pytest.mark.parametrize("parameter", ["a*=bad''%ff", "charset=zlib", "charset=idna"])
def test_an_unreadable_content_type_is_a_bad_request(parameter):
    request = {"CONTENT_TYPE": f"application/json; {parameter}", "wsgi.input": BytesIO()}
    setup_testing_defaults(request)
    statuses = []

    body = b"".join(application(request, lambda status, headers: statuses.append(status)))

    assert statuses == ["400 Bad Request"]
    assert b"Content-Type" in body


@pytest.mark.parametrize("body", [r'{"kind": "\ud800"}', r'{"\udfff": 1}'])
def test_a_lone_surrogate_is_a_bad_request(town, body):
    app = client_with_token(town, "dispatcher")
    answer = app.post("/api/v1/systems/town/runs/", body, content_type="application/json")
    assert (answer.status_code, answer.json()["error"]["code"]) == (400, "parse_error")


@pytest.mark.parametrize("year", ["-1", "0", "10000", "9" * 30])
def test_the_admin_refuses_a_year_that_there_is_not(manager, year):
    page = manager.get("/admin/planning/plan/", {"date__year": year}, follow=True)
    assert (page.status_code, len(page.redirect_chain)) == (200, 1)


@pytest.mark.parametrize("sent", ["", "x", "9" * 30])
def test_the_admin_refuses_what_is_no_id(manager, sent):
    action = {"action": "revoke", "_selected_action": sent}
    assert manager.post("/admin/stations/token/", action).status_code == 400
    assert manager.post("/admin/stations/road/add/", {"origin": sent}).status_code == 200


def test_the_list_of_stations_refuses_what_is_no_id(manager, town):
    assert manager.send("station_list", stations="9" * 30, change="close").status_code == 200
    assert not town.stations.filter(closed=True).exists()


def test_the_admin_refuses_weekdays_that_there_are_not(administrator, town):
    rule = town.contract_rules.create(kind="station", cost_per_hour=1)
    page = administrator.post(f"/admin/stations/contractrule/{rule.pk}/change/", {"weekdays": "x"})
    assert "Give digits from 1" in page.text


def test_an_admin_form_that_is_sent_twice_adds_its_row_once(administrator, town):
    station = town.stations.first()
    address = f"/admin/stations/station/{station.pk}/change/"
    form = form_with("code", administrator.get(address)).values
    del form["csrfmiddlewaretoken"]  # or the site would know the form, and repeat its first answer
    new_row = {"TOTAL_FORMS": 1, "0-since": "2025-01-01", "0-docks": 12}
    form |= {f"dock_counts-{name}": value for name, value in new_row.items()}

    pages = [administrator.post(address, form, follow=True).text for _ in range(2)]

    assert ["Nothing was saved" in page for page in pages] == [False, True]
    assert station.dock_counts.count() == 1
