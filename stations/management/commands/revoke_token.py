from typing import Any

from django.core.management import CommandError, CommandParser

from stations.commands import SystemCommand, find_system
from stations.tokens import PREFIX_LENGTH, revoke_token


class Command(SystemCommand):
    help = "Revoke a token, which stops working at once."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("token", help=f"the token, or its first {PREFIX_LENGTH} characters")

    def handle(self, *args: Any, **options: Any) -> str:
        in_force = find_system(options["system"]).tokens.filter(revoked_at=None)
        token = in_force.filter(prefix=options["token"][:PREFIX_LENGTH]).first()
        if token is None:
            known = ", ".join(in_force.values_list("prefix", flat=True)) or "none"
            raise CommandError(f"No token in force begins like that. In force: {known}.")
        revoke_token(token)
        return f"Revoked {token}."
