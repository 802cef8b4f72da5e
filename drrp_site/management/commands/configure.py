from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import CommandError

from drrp_site.setup.configuring import configure, settings_of
from stations.commands import SystemCommand, find_system


class Command(SystemCommand):
    help = "Set any setting of a system or its schedule, and print them all."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "changes", nargs="*", type=_change, metavar="KEY=VALUE", help="such as opens=06:00"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            configure(find_system(options["system"]), dict(options["changes"]))
        except ValidationError as error:
            raise CommandError("\n".join([*error.messages, "Nothing was changed."])) from None
        for key, value in settings_of(find_system(options["system"])).items():
            self.stdout.write(f"{key}={value}")


def _change(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise ArgumentTypeError(f"{text!r} is not KEY=VALUE. Write it like opens=06:00.")
    return key, value
