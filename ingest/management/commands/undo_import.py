from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from ingest.errors import ImportRefused
from ingest.undoing import undo_import
from stations.commands import SystemCommand, find_system


class Command(SystemCommand):
    help = "Take out what an import added, and put back what it changed."
    expected_errors = (ImportRefused,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("number", type=int, help="as `drrp list_imports` shows it")

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        record = system.imports.filter(pk=options["number"]).first()
        if record is None:
            raise CommandError(
                f"{system} has no import {options['number']}. "
                f"See `drrp list_imports --system {system.slug}`."
            )
        for remark in undo_import(record):
            self.stdout.write(remark)
        self.stdout.write(f"Import {record.pk} is undone.")
