import sys
from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import CommandError
from tqdm import tqdm

from drrp_site.roads import ping, update_roads
from ingest.errors import RouterError
from stations.commands import DrrpCommand, find_system
from stations.models import Router


class Command(DrrpCommand):
    help = "Set a system's OSRM server and fill its road matrix. `drrp serve` keeps it up to date."
    expected_errors = (RouterError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--system", required=True, metavar="SLUG")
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
            self._set_address(router, options["url"], options["authorization"])
        is_quiet = not options["verbosity"] or not sys.stderr.isatty()
        with tqdm(
            total=1, bar_format="{percentage:3.0f}% |{bar:20}|", leave=False, disable=is_quiet
        ) as bar:
            summary = update_roads(
                router,
                anew=bool(options["url"]),
                progress=lambda share, _: bar.update(share - bar.n),
            )
        self.stdout.write("\n".join(summary))

    def _set_address(self, router: Router, url: str, authorization: str) -> None:
        """Saved only once it has answered, so that a typo does not replace a good address."""
        router.url, router.authorization = url, authorization
        try:
            router.clean_fields()
        except ValidationError as error:
            raise CommandError(
                f"Give an HTTP or HTTPS address. {' '.join(error.messages)}"
            ) from None
        ping(router)
        router.save()
