from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import CommandError, CommandParser

from stations.commands import SystemCommand, find_system
from stations.models import Carrier, Role, System
from stations.tokens import create_token


class Command(SystemCommand):
    help = "Create a token for the API and print it. It cannot be shown again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--carrier", metavar="NAME", help="make a driver's token, which reaches this truck only"
        )
        parser.add_argument(
            "--role", choices=Role.values, help="default: driver with --carrier, else dispatcher"
        )
        parser.add_argument("--name", default="", help="what the token is for")

    def handle(self, *args: Any, **options: Any) -> str:
        system = find_system(options["system"])
        carrier = None if options["carrier"] is None else _find_carrier(system, options["carrier"])
        role = options["role"] or (Role.DRIVER if carrier else Role.DISPATCHER)
        try:
            _token, secret = create_token(system, role=role, carrier=carrier, name=options["name"])
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        return secret


def _find_carrier(system: System, name: str) -> Carrier:
    carriers = {carrier.name: carrier for carrier in system.carriers.all()}
    if name not in carriers:
        remedy = f"Choose from: {', '.join(carriers)}." if carriers else "Add its trucks first."
        raise CommandError(f"{system.slug} has no carrier {name!r}. {remedy}")
    return carriers[name]
