"""When each system's feed is polled, and telling staff when it has gone quiet."""

import contextlib
import datetime as dt

from django.db.models import Q

from ingest.errors import FeedError
from ingest.models import Feed
from planning.jobs.notices import notify
from planning.models import Schedule
from planning.services.crews.estimates import estimate_work
from planning.services.versions.next_stops import refresh_next_stops
from stations import clock

QUIET_AFTER = dt.timedelta(minutes=30)


def claim_poll(feed: Feed, now: dt.datetime) -> bool:
    """Whether a poll of the feed is due. Of several schedulers, only one is told so."""
    interval = dt.timedelta(seconds=Schedule.of(feed.system).poll_seconds)
    due = Feed.objects.filter(Q(polled_at=None) | Q(polled_at__lte=now - interval), pk=feed.pk)
    return due.exists() and bool(due.update(polled_at=now))


def poll(feed: Feed, now: dt.datetime) -> None:
    from ingest.polling import poll_feed  # brings pandas, which a scheduler without feeds spares

    with contextlib.suppress(FeedError):  # the feed keeps it, for staff to see
        poll_feed(feed)
    estimate_work(feed.system, clock.now())
    refresh_next_stops(feed.system, clock.now())
    feed = Feed.objects.filter(pk=feed.pk).first() or feed
    if feed.status_at and now - feed.status_at > QUIET_AFTER:
        since = feed.status_at.astimezone(feed.system.zone)
        notify(
            feed.system,
            f"The station feed has brought nothing new since {since:%Y-%m-%d} "
            f"{feed.system.units.clock(since)}, so plans carry the last readings forward. "
            f"{feed.error}".strip(),
            key=f"quiet feed {since:%Y-%m-%d}",
        )
