import json
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from ingest.errors import ImportRefused
from ingest.importing import import_files
from ingest.reports import describe
from stations.commands import DrrpCommand, progress_bar


class Command(DrrpCommand):
    help = "Import trips, stations, dock counts, status, carriers and roads, all or nothing."
    expected_errors = (ImportRefused,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="*", metavar="FILE", help="files, archives or folders")
        parser.add_argument("--system", required=True, metavar="SLUG", help="created if it is new")
        parser.add_argument("--timezone", metavar="TZ", help="of a new system, like Europe/Paris")
        parser.add_argument(
            "--file-timezone",
            metavar="TZ",
            help="of trips' and readings' times without an offset, if not the system's; like UTC",
        )
        parser.add_argument(
            "--date-order", choices=["dmy", "mdy", "ymd"], help="where the dates fit several"
        )
        parser.add_argument(
            "--map",
            action="extend",
            nargs="+",
            default=[],
            metavar="FIELD=COLUMN",
            help="name a column by hand; remembered for files with the same header",
        )
        parser.add_argument("--encoding", help="of files that are not Unicode, like cp1250")
        parser.add_argument("--dry-run", action="store_true", help="report, but store nothing")
        parser.add_argument("--json", action="store_true", help="report as one JSON object")

    def handle(self, *args: Any, **options: Any) -> None:
        # --map takes any number of values, so files that follow it arrive among them.
        trailing = [text for text in options["map"] if "=" not in text or Path(text).exists()]
        mapping = dict(text.split("=", 1) for text in options["map"] if text not in trailing)
        if not (files := [*options["files"], *trailing]):
            raise CommandError("Name at least one FILE to import.")
        with progress_bar(options["verbosity"]) as show:
            report = import_files(
                options["system"],
                files,
                timezone=options["timezone"],
                date_order=options["date_order"],
                mapping=mapping,
                encoding=options["encoding"],
                dry_run=options["dry_run"],
                progress=show,
                file_timezone=options["file_timezone"],
            )
        self.stdout.write(json.dumps(report.as_json()) if options["json"] else describe(report))
