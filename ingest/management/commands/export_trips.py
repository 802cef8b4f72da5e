import csv
from argparse import ArgumentParser
from typing import Any

from stations.commands import SystemCommand, find_system
from stations.spreadsheets import spreadsheet_text

KINDS = {True: "electric_bike", False: "classic_bike", None: ""}


class Command(SystemCommand):
    help = "Print a system's trips as CSV, in order of start."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--half-trips", action="store_true", help="also rides with a station at one end only"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        zone = system.zone
        codes = {
            pk: spreadsheet_text(code) for pk, code in system.stations.values_list("pk", "code")
        }
        trips = system.trips.order_by("started_at", "pk")
        if not options["half_trips"]:
            trips = trips.filter(start_station__isnull=False, end_station__isnull=False)
        header = ["started_at", "ended_at", "start_station_id", "end_station_id"]
        if trips.filter(is_electric__isnull=False).exists():
            header.append("rideable_type")
        rows = trips.values_list(
            "started_at", "ended_at", "start_station", "end_station", "is_electric"
        )
        writer = csv.writer(self.stdout, lineterminator="\n")
        writer.writerow(header)
        for started, ended, origin, destination, is_electric in rows.iterator(20_000):
            times = started.astimezone(zone).isoformat(), ended.astimezone(zone).isoformat()
            cells = [*times, codes.get(origin), codes.get(destination), KINDS[is_electric]]
            writer.writerow(cells[: len(header)])
