from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from stations.commands import SystemCommand, find_system
from stations.docks import set_docks, without_docks
from stations.ranges import MOST_DOCKS


class Command(SystemCommand):
    help = "Give docks to every open station that has none."

    def add_arguments(self, parser: ArgumentParser) -> None:
        way = parser.add_mutually_exclusive_group(required=True)
        way.add_argument("--docks", type=int, metavar="N", help="the same number for each")
        way.add_argument("--from-stock", action="store_true", help="the largest stock seen at each")

    def handle(self, *args: Any, **options: Any) -> None:
        system, docks = find_system(options["system"]), options["docks"]
        if docks is not None and not 1 <= docks <= MOST_DOCKS:
            raise CommandError(f"Give from 1 to {MOST_DOCKS} docks.")
        changed = set_docks(without_docks(system), docks)
        left = without_docks(system).count()
        self.stdout.write(f"Stations given docks: {changed:,}. Still without: {left:,}.")
