"""What every `drrp` command shares: a ready database, and errors without tracebacks."""

import datetime as dt
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError, CommandParser
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Model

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


class SystemCommand(DrrpCommand):
    """A command about one stored system, which its option `--system` names."""

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        shared = ArgumentParser(add_help=False)
        shared.add_argument(
            "--system", required=True, metavar="SLUG", help="the system's short name"
        )
        return super().create_parser(prog_name, subcommand, parents=[shared], **kwargs)


def is_migrated() -> bool:
    """Whether the database has every migration. It goes by their names: loading them is slow."""
    return _migration_names() <= MigrationRecorder(connection).applied_migrations().keys()


def prepare_database() -> None:
    """Set up an empty SQLite database; upgrading stored data is left to the operator."""
    if is_migrated():
        return
    recorder = MigrationRecorder(connection)
    if recorder.applied_migrations() or connection.vendor != "sqlite":
        raise CommandError("The database is not up to date. Run `drrp migrate` first.")
    # Replaying the migrations would give the same tables, and take twenty times as long.
    recorder.ensure_schema()
    with connection.schema_editor() as editor:
        for model in apps.get_models():
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        for app, name in sorted(_migration_names()):
            recorder.record_applied(app, name)
    emit_post_migrate_signal(verbosity=0, interactive=False, db=connection.alias)


def _migration_names() -> set[tuple[str, str]]:
    return {
        (app.label, file.stem)
        for app in apps.get_app_configs()
        for file in Path(app.path).glob("migrations/[!_]*.py")
    }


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


def require_valid_address(server: Model) -> None:
    """Refuse a feed or a router whose address or header could not be stored."""
    try:
        server.clean_fields()
    except ValidationError as error:
        raise CommandError(f"Give an HTTP or HTTPS address. {' '.join(error.messages)}") from None


@contextmanager
def progress_bar(verbosity: int) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that shows a share of the work and a message, on a terminal only."""
    from tqdm import tqdm  # slow to load, and few commands need it

    layout = "{percentage:3.0f}% |{bar:24}| {elapsed} {desc}"
    quiet = None if verbosity else True  # None leaves it to whether this is a terminal
    with tqdm(total=1, bar_format=layout, miniters=0, leave=False, disable=quiet) as bar:

        def show(share: float, message: str) -> None:
            if message:
                bar.set_description_str(message, refresh=False)
            bar.update(max(min(share, 1) - bar.n, 0))

        yield show
