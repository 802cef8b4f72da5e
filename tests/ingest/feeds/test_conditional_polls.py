import datetime as dt

import pytest
from django.core.cache import cache
from django.db import OperationalError

from ingest.feeds import storing
from ingest.models import Feed
from ingest.polling import poll_feed
from stations import clock
from stations.models import StatusReading
from tests.factories import make_system
from tests.ingest.helpers import gbfs, stock

START = dt.datetime.fromtimestamp(1715580000, dt.UTC)  # when the server's files are dated
ETAG = "ETag", "If-None-Match", '"v{}"'
DATED = "Last-Modified", "If-Modified-Since", "Mon, 13 May 2024 06:0{}:00 GMT"


@pytest.fixture
def publish(db, server):
    """Has the server answer conditional requests for a page, and note the codes that it sent."""
    cache.clear()
    Feed.objects.create(system=make_system(), url=f"{server.url}/gbfs.json")
    server.codes = []

    def publish(path, body, version=0, headers=ETAG):
        validator, condition, value = *headers[:2], headers[2].format(version)

        def page(handler):
            code = 304 if handler.headers[condition] == value else 200
            server.codes.append(code)
            handler.send_response(code)
            handler.send_header(validator, value)
            handler.end_headers()
            handler.wfile.write(body.encode() * (code == 200))

        server.pages[path] = page

    return publish


def poll(minutes, **options):
    with clock.set_to(START + dt.timedelta(minutes=minutes)):
        poll_feed(Feed.objects.get(), **options)
    return Feed.objects.get()


@pytest.mark.parametrize("headers", [ETAG, DATED], ids=["ETag", "Last-Modified"])
def test_an_unchanged_file_is_not_sent_again_and_the_poll_is_healthy(publish, server, headers):
    publish("/status", gbfs([stock(1, 4, 6)]), 0, headers)
    poll(0)

    feed = poll(1)

    assert (feed.error, feed.warnings) == ("", [])
    assert feed.polled_at == START + dt.timedelta(minutes=1)
    publish("/status", gbfs([stock(1, 5, 5)], last_updated=1715580090), 1, headers)
    poll(2)
    poll(3, force=True)
    assert server.codes == [200, 304, 200, 200]
    assert [reading.bikes for reading in StatusReading.objects.order_by("at")] == [4, 5]


def test_a_feed_that_has_stopped_is_noticed_behind_its_304s(publish, server):
    publish("/status", gbfs([stock(1, 4, 6)]))
    poll(0)

    assert "status dates from" in str(poll(180).warnings)
    assert server.codes == [200, 304]


def test_a_304_confirms_a_status_that_has_no_date(publish, server):
    publish("/status", gbfs([stock(1, 4, 6)], last_updated=None))
    poll(0)

    assert poll(5).status_at == StatusReading.objects.get().confirmed_at > START
    assert server.codes == [200, 304]


def test_files_that_could_not_be_stored_are_stored_after_a_304(publish, server, monkeypatch):
    def fail(*arguments):
        raise OperationalError("database is locked")

    for path in ("/list", "/status"):
        publish(path, server.pages[path])
    with monkeypatch.context() as patch:
        patch.setattr(storing, "store_readings", fail)
        with pytest.raises(OperationalError):
            poll(0)

    poll(1)

    assert server.codes == [200, 200, 304, 304]
    assert StatusReading.objects.values_list("station__name", "bikes").get() == ("Stop 1", 4)
