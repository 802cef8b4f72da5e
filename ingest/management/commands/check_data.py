import shlex
from typing import Any

from django.core.management import CommandError

from stations.commands import SystemCommand, find_system
from stations.data_check import check_data
from stations.plurals import some_of


class Command(SystemCommand):
    help = (
        "Say what in a system's data would make a plan worse. Exits non-zero if there is an error."
    )

    def handle(self, *args: Any, **options: Any) -> None:
        findings = check_data(find_system(options["system"]))
        for finding in findings:
            self.stdout.write(f"{finding.level.title()}: {finding.message} {finding.remedy}")
            for keep, drop in finding.pairs[:20]:
                command = shlex.join(
                    ["merge_stations", "--system", keep.system.slug, keep.code, drop.code]
                )
                self.stdout.write(f"  “{keep}” and “{drop}”: drrp {command}")
            if finding.stations and not finding.pairs:
                self.stdout.write(f"  {some_of((s.code for s in finding.stations), 20)}")
            if finding.code == "no_docks":
                self.stdout.write(
                    f"  drrp set_docks --system {options['system']} --docks N, or --from-stock"
                )
        if any(finding.level == "error" for finding in findings):
            raise CommandError("The data is not fit for planning. Fix the errors above.")
        if not findings:
            self.stdout.write("Nothing in the data stands in the way of a plan.")
