from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from stations.commands import SystemCommand, find_system
from stations.merging import MergeRefused, merge_stations


class Command(SystemCommand):
    help = "Make two stations one. The trips, readings, ids and names of DROP pass to KEEP."
    expected_errors = (MergeRefused,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("keep", metavar="KEEP", help="the operator's id")
        parser.add_argument("drop", metavar="DROP", help="the operator's id")

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        keep, drop = options["keep"], options["drop"]
        stations = {
            station.code: station for station in system.stations.filter(code__in=[keep, drop])
        }
        for code in {keep, drop} - stations.keys():
            raise CommandError(f"{system} has no station {code!r}. Give its id as plans show it.")
        merge_stations(stations[keep], stations[drop])
        self.stdout.write(f"Station {drop} is now part of station {keep}.")
