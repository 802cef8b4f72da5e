"""Uploaded files, kept only until they are imported: they may hold riders' personal columns."""

import datetime as dt
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.core.files.storage import FileSystemStorage
from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone

KEPT_FOR_CORRECTIONS = dt.timedelta(days=1)
NAME_BYTES = 200  # file systems allow 255, and a name that is used twice gets an ending


def _root() -> Path:
    return Path(settings.MEDIA_ROOT) / "imports"


def save_uploads(files: Iterable["UploadedFile[bytes]"]) -> list[str]:
    """Put the files into a new folder under their own names, and return their paths."""
    discard_abandoned_uploads()
    storage = FileSystemStorage(_root() / secrets.token_hex(8), directory_permissions_mode=0o700)
    try:
        return [storage.path(storage.save(_fitting(file.name or ""), file)) for file in files]
    except OSError:
        shutil.rmtree(storage.location, ignore_errors=True)  # half an upload only fills the disk
        raise


def _fitting(name: str) -> str:
    return name.encode()[-NAME_BYTES:].decode(errors="ignore")


def still_there(paths: list[str]) -> bool:
    return bool(paths) and all(Path(path).exists() for path in paths)


def discard_uploads(paths: Iterable[str]) -> None:
    """Delete uploaded files. Files that were only named on the server are left alone."""
    for folder in {Path(path).parent for path in paths}:
        if folder.parent == _root():
            shutil.rmtree(folder, ignore_errors=True)


def discard_abandoned_uploads() -> None:
    oldest = (timezone.now() - KEPT_FOR_CORRECTIONS).timestamp()
    for folder in _root().glob("*"):
        with suppress(FileNotFoundError):  # it has just been imported
            if folder.stat().st_mtime < oldest:
                shutil.rmtree(folder, ignore_errors=True)
