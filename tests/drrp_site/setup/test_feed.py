import pytest

from ingest.models import Feed
from stations.models import StatusReading
from tests.planning.jobs.feed import feed_for

pytestmark = pytest.mark.django_db(transaction=True)


def test_a_new_address_is_tried_at_once(administrator, town):
    with feed_for(town) as server:
        administrator.send("delete_feed")
        page = administrator.send("feed", url=f"{server.url}/gbfs.json", enabled=True)
    assert "4 new readings" in page.text
    assert StatusReading.objects.count() == 4


def test_a_failing_feed_shows_its_cause(manager, town):
    with feed_for(town, "rubbish"):
        page = manager.send("ask_feed")
    assert "Failing" in page.text
    assert page.context["feed"].error


def test_only_an_administrator_sets_or_sees_the_address(manager, town):
    Feed.objects.create(system=town, url="http://127.0.0.1/gbfs.json?key=s3cret", enabled=False)
    assert "s3cret" not in manager.open("feed").text
    assert manager.send("feed", url="http://127.0.0.1/other.json").status_code == 403
    assert manager.send("delete_feed").status_code == 403


def test_only_web_addresses_are_taken(administrator):
    assert "valid URL" in administrator.send("feed", url="ftp://127.0.0.1/gbfs.json").text
    assert not Feed.objects.exists()


def test_the_header_is_never_shown_and_stays_with_its_server(administrator, town):
    """The feed is paused throughout, so nothing is fetched."""
    page = administrator.send("feed", url="http://127.0.0.1/a.json", authorization="Bearer s3cret")
    assert "s3cret" not in page.text
    administrator.send("feed", url="http://127.0.0.1/b.json")
    assert Feed.objects.get().authorization == "Bearer s3cret"
    administrator.send("feed", url="http://localhost/b.json")
    assert Feed.objects.get().authorization == ""
