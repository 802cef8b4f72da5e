from typing import Any

from ingest.models import Import
from ingest.reports import describe_counts
from stations.commands import SystemCommand, find_system


class Command(SystemCommand):
    help = "List a system's imports, oldest first."

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        records = Import.objects.filter(system=system).defer("journal", "shared_rows")
        for record in records.order_by("pk").prefetch_related("files"):
            started = record.started_at.astimezone(system.zone)
            outcome = record.error or describe_counts(record.counts)
            columns = f"{record.pk:>4}  {started:%Y-%m-%d %H:%M}  {record.state:<7}"
            self.stdout.write(f"{columns}  {record.label}: {outcome}")
