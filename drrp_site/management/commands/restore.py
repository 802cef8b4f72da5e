from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand

from drrp_site.backup.archive import pause_webhooks, restore
from stations.commands import is_migrated
from stations.plurals import counted


# Not a DrrpCommand: the database may be empty, or of another version.
class Command(BaseCommand):
    help = "Put a file made by `drrp backup` in place of the database. Stop the site first."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="destroy what is there now")

    def handle(self, *args: Any, file: Path, replace: bool, **options: Any) -> None:
        made_at, changes = restore(file, replace=replace)
        self.stdout.write(f"Restored the backup of {made_at:%Y-%m-%d %H:%M} UTC.")
        for change in changes:
            self.stdout.write(f"Changed to fit PostgreSQL: {change}")
        if paused := pause_webhooks():
            self.stdout.write(
                f"Paused {counted(paused, 'webhook')}, in case this is a copy. If it is the real "
                "site, resume each under Manage › Webhooks. Events wait until then."
            )
        if not is_migrated():
            self.stdout.write("It is from an older version. Run `drrp migrate` next.")
