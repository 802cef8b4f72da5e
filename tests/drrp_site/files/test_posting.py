import io
import shutil
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from ingest.readers import limits
from tests.drrp_site.files.helpers import HEADER, new_trips, trips, work
from tests.planning.api.client import client_with_token

pytestmark = pytest.mark.django_db(transaction=True)
IMPORTS = "/api/v1/systems/town/imports/"


@pytest.fixture
def api(town, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "uploads"
    return client_with_token(town, "manager")


def file(text=None, name="trips.csv"):
    text = trips("2025-06-20", 2) if text is None else text
    return SimpleUploadedFile(name, text if isinstance(text, bytes) else text.encode())


def post(api, *files, **options):
    return api.post(IMPORTS, {"files": files or [file()], **options}, format="multipart")


def outcome(api, response):
    assert response.status_code == 202, response.text
    work(api.token.system)
    return api.get(response["Location"]).json()


def kept_files(settings):
    return [path for path in Path(settings.MEDIA_ROOT).rglob("*") if path.is_file()]


def test_files_are_previewed_confirmed_reported_and_undone(api, town, settings):
    stations = file("station_id,name,lat,lon,capacity\nN1,Quay,42.3,-71.1,9\n", "stations.csv")
    preview = outcome(api, post(api, file(), stations, dry_run=True))
    assert [each["kind"] for each in preview["report"]["files"]] == ["stations", "trips"]
    assert (preview["report"]["counts"]["trips_added"], new_trips(town)) == (2, 0)

    confirmed = api.post(f"{preview['url']}confirm/")
    assert api.post(f"{preview['url']}discard/").status_code == 409
    assert api.post(f"{preview['url']}confirm/")["Location"] == confirmed["Location"]
    done = outcome(api, confirmed)
    assert (new_trips(town), kept_files(settings)) == (2, [])
    assert api.post(f"{preview['url']}confirm/").json() == done

    record = api.get(done["import_url"]).json()
    assert record["report"] == done["report"] == preview["report"]
    listed = api.get("/api/v1/").json()["access"][0]["links"]["imports"]
    assert [each["id"] for each in api.get(listed).json()["results"]] == [record["id"]]

    assert api.post(f"{record['url']}undo/").json()["state"] == "undone"
    assert new_trips(town) == 0
    assert api.post(f"{record['url']}undo/").json()["error"]["code"] == "refused"
    logged = town.audit_entries.filter(kind="import").values_list("actor", "via", "action")
    token = f"Token {api.token.prefix}… manager's app"
    assert list(logged) == [(token, "api", "undone"), (token, "api", "added")]
    assert record["actor"] == token


def test_a_file_that_is_sent_twice_adds_nothing(api, town):
    first, second = post(api), post(api)
    counts = [outcome(api, each)["report"]["counts"] for each in (first, second)]
    assert [(each["trips_added"], each["trips_duplicate"]) for each in counts] == [(2, 0), (0, 2)]
    assert new_trips(town) == 2


def test_a_refusal_is_settled_by_options_without_sending_again(api, town):
    refused = outcome(api, post(api, file(trips("03/04/2025")), file_timezone="UTC"))
    assert (refused["state"], refused["question"]["option"]) == ("failed", "date_order")
    assert "date_order=dmy" in refused["error"]

    swap = ["start_station_id=end_station_id", "end_station_id=start_station_id"]
    again = outcome(api, api.post(f"{refused['url']}preview/", {"date_order": "dmy"}))
    outcome(api, api.post(f"{again['url']}confirm/", {"map": swap}))
    trip = town.trips.get(batch__isnull=False)
    assert (f"{trip.started_at:%d %b %H}", trip.start_station.code) == ("03 Apr 08", "W1")


def test_an_encoding_is_named(api, town):
    text = "station_id,name,lat,lon,capacity\nN1,Łódź,42.3,-71.1,9\n"
    outcome(api, post(api, file(text.encode("cp1250")), encoding="cp1250"))
    assert town.stations.get(code="N1").name == "Łódź"


def test_the_person_who_confirms_on_the_site_is_logged(api, manager, town):
    preview = outcome(api, post(api, dry_run=True))
    manager.send_and_wait("continue_import", preview["id"])
    entry = town.audit_entries.get(kind="import")
    assert (entry.actor, entry.via) == (manager.user.username, "site")


def test_discarded_files_cannot_be_confirmed(api, settings):
    refused = outcome(api, post(api, file(HEADER)))
    assert ("no rows" in refused["error"], refused["has_files"]) == (True, True)
    assert api.post(f"{refused['url']}discard/").json()["has_files"] is False
    assert kept_files(settings) == []
    assert "Post them again" in api.post(f"{refused['url']}confirm/").json()["error"]["message"]


def test_no_name_leads_out_of_the_uploads_folder(api, settings):
    names = ["../../up.csv", "/tmp/up.csv", "..\\up.csv", "자" * 250, "a\x07\x1b.csv", ".."]
    body = encode_multipart(BOUNDARY, {"files": [file(name=f"name{n}") for n in range(6)]})
    for n, name in enumerate(names):
        body = body.replace(f"name{n}".encode(), name.encode())
    done = api.post(IMPORTS, body, content_type=MULTIPART_CONTENT)
    kept = kept_files(settings)
    assert (len(kept), len({path.parent for path in kept})) == (6, 1)
    assert outcome(api, done)["report"]["counts"]["trips_added"] == 2


def test_bad_requests_keep_nothing(api, town, settings, monkeypatch):
    def refusal(response):
        return response.status_code, *response.json()["error"]["fields"]

    for name in ("map", "date_order", "encoding", "file_timezone", "dry_run", "timezone"):
        assert refusal(post(api, **{name: "a=b"})) == (400, name)
    assert "curl -F" in post(api, "trips.csv").text
    assert "curl -F" in api.post(IMPORTS, {"dry_run": True}, format="multipart").text
    assert "curl -F" in api.post(IMPORTS, HEADER, content_type="text/csv").text
    assert "Content-Length" in api.post(IMPORTS, HTTP_TRANSFER_ENCODING="chunked").text
    in_address = api.post(f"{IMPORTS}?dry_run=true", {"files": file()}, format="multipart")
    assert "in the body" in in_address.text
    assert refusal(post(api, *(file() for _ in range(101)))) == (413,)

    body = encode_multipart(BOUNDARY, {"files": [file(), file()], "dry_run": True})
    cut = {"wsgi.input": io.BytesIO(body[:-150])}
    assert "cut short" in api.post(IMPORTS, body, content_type=MULTIPART_CONTENT, **cut).text

    full = shutil.disk_usage("/")._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: full)
    assert refusal(post(api)) == (503,)
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert refusal(post(api)) == (413,)
    assert (kept_files(settings), town.runs.count()) == ([], 0)
