"""What every `drrp` command shares: a ready database, and errors without tracebacks."""

import datetime as dt
from argparse import ArgumentTypeError
from typing import Any

from django.core.management import BaseCommand, CommandError, call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from .actors import acting, command_named
from .models import System


class DrrpCommand(BaseCommand):
    requires_system_checks = []  # they load every page, which takes longer than most commands
    # Errors whose message is written for the user.
    expected_errors: tuple[type[Exception], ...] = ()

    def execute(self, *args: Any, **options: Any) -> str | None:
        prepare_database()
        try:
            with acting(lambda: command_named(self.__module__.rpartition(".")[2])):
                return super().execute(*args, **options)
        except self.expected_errors as error:
            raise CommandError(error) from error


def prepare_database() -> None:
    """Set up an empty SQLite database; upgrading stored data is left to the operator."""
    executor = MigrationExecutor(connection)
    if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    if executor.loader.applied_migrations or connection.vendor != "sqlite":
        raise CommandError("The database is not up to date. Run `drrp migrate` first.")
    call_command("migrate", verbosity=0)


def find_system(slug: str) -> System:
    try:
        return System.objects.get(slug=slug)
    except System.DoesNotExist:
        known = ", ".join(System.objects.values_list("slug", flat=True))
        remedy = f"Choose from: {known}." if known else "Create it with `drrp import_data`."
        raise CommandError(f"There is no system {slug!r}. {remedy}") from None


def date_argument(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None
