"""The backup file: a zip of a manifest, the database, and the files that DRRP_HOME keeps."""

import datetime as dt
import json
import os
import sqlite3
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.db import DatabaseError, connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model
from django.utils import timezone

from planning.jobs.presence import live_processes
from planning.models import Process, Webhook
from stations.models import System

from . import postgresql, sqlite

FORMAT = 1
MANIFEST = "manifest.json"
KEPT = ("secret_key", "runs", "uploads")  # the rest of DRRP_HOME is caches and locks
DATABASES = {"sqlite": sqlite, "postgresql": postgresql}
# By the database that a backup was made from, and the one that it is restored into.
LOADERS = {
    ("sqlite", "sqlite"): sqlite.load,
    ("sqlite", "postgresql"): postgresql.load_from_sqlite,
    ("postgresql", "postgresql"): postgresql.load,
}


class BackupError(CommandError):
    """A backup cannot be made or restored. The message names the cause and the remedy."""


def back_up(path: Path) -> None:
    """Write the database as it is at one instant, while the site goes on running."""
    if path.exists():
        raise BackupError(f"{path} exists already. Give the backup a new name.")
    migrations = sorted(MigrationLoader(connection).applied_migrations)
    if not migrations:
        raise BackupError("The database is empty. Check DRRP_HOME and DATABASE_URL.")
    manifest = {
        "format": FORMAT,
        "made_at": timezone.now().isoformat(timespec="seconds"),
        "database": connection.vendor,
        "migrations": migrations,
    }
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".drrp-backup-") as scratch:
            draft = Path(scratch, "backup.zip")
            draft.touch(mode=0o600)  # it holds the secret key and password hashes
            file = ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False)
            with file:
                file.writestr(MANIFEST, json.dumps(manifest))
                DATABASES[connection.vendor].dump(file, Path(scratch))
                _add_home(file)
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            draft.replace(path)
    except OSError as error:
        raise BackupError(
            f"{path} cannot be written: {error.strerror}. Choose a writable folder with room."
        ) from error


def restore(path: Path, *, replace: bool = False) -> tuple[dt.datetime, list[str]]:
    """Put a backup in place of the database. Gives its time, and the values that had to change."""
    with _opened(path) as file:
        manifest = _manifest(file, path)
        try:
            _require_free(replace)
            with tempfile.TemporaryDirectory(dir=settings.DRRP_HOME) as scratch:
                # Unpacked first, so that a full disk stops us before the database is touched.
                file.extractall(scratch, [n for n in file.namelist() if n.startswith("home/")])
                load = LOADERS[manifest["database"], connection.vendor]
                changes = load(file, Path(scratch), manifest["migrations"])
                _move_into_home(Path(scratch, "home"))
        except (OSError, DatabaseError, sqlite3.Error) as error:
            raise BackupError(
                f"The backup could not be restored: {error}\nIf the present database is damaged "
                "or the disk is full, restore into a new DRRP_HOME or an empty database."
            ) from error
    if _has_table(Process):
        Process.objects.all().delete()  # those that ran when the backup was made
    return dt.datetime.fromisoformat(manifest["made_at"]), changes


def pause_webhooks() -> int:
    """Keep a restored copy from talking to the real site's receivers. Gives how many it paused."""
    if not _has_table(Webhook):
        return 0
    # The plain manager writes no audit entry, which an older backup's tables might not take.
    return Webhook._base_manager.filter(state=Webhook.State.ACTIVE).update(
        state=Webhook.State.PAUSED, state_reason="It was paused when a backup was restored."
    )


def _add_home(file: ZipFile) -> None:
    for path in _files(settings.DRRP_HOME):
        with suppress(FileNotFoundError):  # an upload that has just been tidied away
            file.write(path, f"home/{path.relative_to(settings.DRRP_HOME)}")


def _move_into_home(unpacked: Path) -> None:
    for path in _files(unpacked):
        target = Path(settings.DRRP_HOME, path.relative_to(unpacked))
        target.parent.mkdir(parents=True, exist_ok=True)
        path.chmod(0o600)
        path.replace(target)


def _files(home: Path) -> Iterator[Path]:
    for name in KEPT:
        yield from filter(Path.is_file, [home / name, *sorted((home / name).rglob("*"))])


def _opened(path: Path) -> ZipFile:
    try:
        return ZipFile(path)
    except OSError as error:
        raise BackupError(f"{path} cannot be read: {error.strerror}. Check its name.") from error
    except BadZipFile as error:
        raise _unusable(path) from error


def _manifest(file: ZipFile, path: Path) -> dict[str, Any]:
    """Read a backup's manifest, and refuse a backup that is damaged or cannot be used here."""
    try:
        manifest = json.loads(file.read(MANIFEST))
        made_by, version = manifest["database"], manifest["format"]
        manifest["migrations"] = {(app, name) for app, name in manifest["migrations"]}
        is_damaged = file.testzip()
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError, zlib.error) as error:
        raise _unusable(path) from error
    if is_damaged:
        raise _unusable(path)
    known = MigrationLoader(None, replace_migrations=False).graph.nodes
    if version > FORMAT or manifest["migrations"] - known.keys():
        raise BackupError(f"{path} was made by a newer DRRP. Install that version to restore it.")
    if (made_by, connection.vendor) not in LOADERS:
        raise BackupError(f"{path} holds a {made_by} database. Set DATABASE_URL to restore it.")
    if DATABASES[made_by].MEMBER not in file.namelist():
        raise _unusable(path)
    return manifest


def _unusable(path: Path) -> BackupError:
    return BackupError(f"{path} is damaged, or was not made by `drrp backup`. Use another copy.")


def _require_free(replace: bool) -> None:
    if _has_table(Process) and (process := live_processes().values_list("role", "host").first()):
        raise BackupError("A {} is running on {}. Stop every DRRP process first.".format(*process))
    if not replace and any(_has_table(each) and each.objects.exists() for each in (System, User)):
        raise BackupError(
            "The database holds systems or users, which a restore would destroy. "
            "Add --replace if that is meant, or restore into an empty database."
        )


def _has_table(model: type[Model]) -> bool:
    return model._meta.db_table in connection.introspection.table_names()
