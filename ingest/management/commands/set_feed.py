from argparse import ArgumentParser
from typing import Any

from ingest.errors import FeedError
from ingest.models import Feed
from ingest.polling import poll_feed
from stations.commands import SystemCommand, find_system, require_valid_address
from stations.plurals import counted


class Command(SystemCommand):
    help = "Set a system's GBFS feed and read it once. `drrp serve` polls it from then on."
    expected_errors = (FeedError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("url", metavar="URL", help="the address of gbfs.json")
        parser.add_argument("--authorization", default="", help="the header's value, if needed")

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        feed = Feed(system=system, url=options["url"], authorization=options["authorization"])
        require_valid_address(feed)
        # Saved only once it has worked, so that a typo does not replace a good address.
        added = poll_feed(feed, patience=60)
        feed.pk = Feed.objects.filter(system=system).values_list("pk", flat=True).first()
        feed.save()
        for warning in feed.warnings:
            self.stdout.write(f"Warning: {warning}")
        self.stdout.write(f"The feed is set. It gave the status of {counted(added, 'station')}.")
