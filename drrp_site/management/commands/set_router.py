from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from drrp_site.roads import ping, update_roads
from ingest.errors import RouterError
from stations.commands import SystemCommand, find_system, progress_bar, require_valid_address
from stations.models import Router


class Command(SystemCommand):
    help = "Set a system's OSRM server and fill its road matrix. `drrp serve` keeps it up to date."
    expected_errors = (RouterError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "url", nargs="?", metavar="URL", help="like http://osrm:5000; none for the stored one"
        )
        parser.add_argument("--authorization", default="", help="the header's value, if needed")
        parser.add_argument("--remove", action="store_true", help="forget it and its roads")

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        router = Router.objects.filter(system=system).first() or Router(system=system)
        if not router.pk and (options["remove"] or not options["url"]):
            raise CommandError(f"{system} has no router. Give the address of an OSRM server.")
        if options["remove"]:
            router.delete()
            self.stdout.write("The router and its roads are removed.")
            return
        if options["url"]:
            router.url, router.authorization = options["url"], options["authorization"]
            require_valid_address(router)
            ping(router)  # before saving, so that a typo does not replace a good address
            router.save()
        with progress_bar(options["verbosity"]) as show:
            summary = update_roads(router, anew=bool(options["url"]), progress=show)
        self.stdout.write("\n".join(summary))
