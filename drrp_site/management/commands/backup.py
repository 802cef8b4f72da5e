from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from drrp_site.backup.archive import back_up


# Not a DrrpCommand: a database that awaits an upgrade is the one most in need of a backup.
class Command(BaseCommand):
    help = "Write the database, the secret key and uploaded files to one file, while all runs on."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="a new file, such as drrp-2025-06-11.zip")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        back_up(file)
        self.stdout.write(f"Backed up to {file} ({file.stat().st_size / 1e6:.1f} MB).")
