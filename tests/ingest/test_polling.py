import datetime as dt
import gzip

import pytest
from django.core.management import CommandError

from ingest import fetching
from ingest.errors import FeedError
from ingest.models import Feed
from ingest.polling import poll_feed
from stations import clock
from stations.models import StatusReading
from tests.factories import make_system
from tests.ingest.helpers import gbfs, place, run, stations

from .feed_server import index


def redirect_to(url):
    def page(handler):
        handler.send_response(302)
        handler.send_header("Location", url)
        handler.end_headers()

    return page


def drip(handler):
    handler.send_response(200)
    handler.end_headers()
    while not handler.server.closing.wait(0.05):
        handler.wfile.write(b" ")


@pytest.fixture
def feed(db, server):
    url = f"{server.url}/gbfs.json"
    return Feed.objects.create(system=make_system(), url=url, authorization="Bearer key")


@pytest.mark.parametrize("language", [None, "en"])
def test_a_poll_stores_stations_and_status(feed, server, language):
    server.pages["/gbfs.json"] = gzip.compress(index(language=language).encode())

    assert poll_feed(feed) == 1

    assert stations() == [("1", "Stop 1", 48.1, -1.6, 10, None)]
    assert Feed.objects.get().status_at == StatusReading.objects.get(bikes=4).at
    assert {authorization for _, authorization in server.requests} == {"Bearer key"}


def test_nothing_is_fetched_before_its_ttl_runs_out(feed, server):
    poll_feed(feed)
    server.requests.clear()
    assert poll_feed(Feed.objects.get()) == 0
    assert server.requests == []

    with clock.set_to(clock.now() + dt.timedelta(seconds=61)):
        assert poll_feed(Feed.objects.get()) == 0  # the same snapshot again

    assert [path for path, _ in server.requests] == ["/status"]


@pytest.mark.parametrize("by_redirect", [True, False])
def test_the_authorisation_goes_to_no_other_server(feed, server, serve, by_redirect):
    other = serve()
    if by_redirect:
        server.pages["/status"] = redirect_to(f"{other.url}/status")
    else:
        server.pages["/gbfs.json"] = index(f"{other.url}/status")

    assert poll_feed(feed) == 1

    assert other.requests == [("/status", None)]


def test_a_public_feed_may_not_point_into_a_private_network(feed, server, serve, monkeypatch):
    inner = serve()
    really_private = fetching.is_private
    monkeypatch.setattr(fetching, "is_private", lambda url: url != feed.url and really_private(url))
    server.pages["/gbfs.json"] = index(f"http://localhost:{inner.server_port}/status")

    with pytest.raises(FeedError, match="private network"):
        poll_feed(feed)

    assert inner.requests == []


def test_only_http_is_followed(feed, server, write):
    server.pages["/gbfs.json"] = index(write(server.pages["/status"]).as_uri())

    with pytest.raises(FeedError, match="not an HTTP or HTTPS address"):
        poll_feed(feed)


@pytest.mark.parametrize(
    ("page", "message"),
    [
        (lambda handler: handler.send_error(401), "HTTP 401. Check the authorisation"),
        (lambda handler: None, "could not be fetched"),
        (redirect_to("/status"), "redirects more than 5 times"),
        ("<html>Down for maintenance</html>", "not valid JSON"),
        ("[1, 2]", "not a GBFS file"),
        (gbfs([]), "lists no stations"),
        (gbfs([place(1)]), "not a station_status file"),
        (" " * 20_000, "larger than the limit"),
        (gzip.compress(b" " * 20_000), "larger than the limit"),
    ],
    ids=range(9),
)
def test_a_failing_feed_is_recorded_and_recovers(feed, server, monkeypatch, page, message):
    monkeypatch.setattr(fetching, "MOST_BYTES", 10_000)
    good, server.pages["/status"] = server.pages["/status"], page

    with pytest.raises(FeedError, match=message):
        poll_feed(feed)

    assert message in Feed.objects.get().error
    assert stations() == []
    server.pages["/status"] = good
    assert poll_feed(Feed.objects.get()) == 1
    assert Feed.objects.get().error == ""


def test_a_server_that_never_finishes_is_given_up(feed, server, monkeypatch):
    monkeypatch.setattr(fetching, "SECONDS_PER_FILE", 0.3)
    server.pages["/gbfs.json"] = drip

    with pytest.raises(FeedError, match="did not answer within"):
        poll_feed(feed)


def test_the_command_keeps_only_an_address_that_works(db, server):
    make_system()
    assert "status of 1 station." in run("set_feed", "--system", "town", f"{server.url}/gbfs.json")

    with pytest.raises(CommandError, match="HTTP 404"):
        run("set_feed", "--system", "town", f"{server.url}/typo.json")

    assert Feed.objects.get().url == f"{server.url}/gbfs.json"
