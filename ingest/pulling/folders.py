"""Read a source's folder. Nothing in it is changed, and no link is followed out of it."""

import datetime as dt
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from ingest.models import FileSource
from ingest.readers import limits

SETTLES_IN = dt.timedelta(minutes=2)
# A writer that has stalled within a row may have cut a station's id short.
SETTLES_WITHIN_A_ROW_IN = dt.timedelta(minutes=30)
UNKNOWN_STAMP = "-"  # no file has it, so the next listing takes the file for changed
TEXT_ENDINGS = (".csv", ".tsv", ".txt")
# Hidden files, editors' locks and backups, and the names that transfers use until they are done.
TEMPORARY = re.compile(
    r"^[.~#]|~$|\.(tmp|temp|part|partial|filepart|crdownload|download|swp|lock|bak)$"
    r"|^(thumbs\.db|desktop\.ini|lost\+found)$",
    re.IGNORECASE,
)


class FolderFile(NamedTuple):
    path: Path
    stamp: str  # changes whenever the file is written
    written_at: dt.datetime


class Listing(NamedTuple):
    files: dict[str, FolderFile]
    passed_over: list[str]  # links, folders and whatever else is no plain file


def list_folder(source: FileSource, only: str = "") -> Listing:
    """The files that the source asks for by name, or `only` one of them. Raises OSError."""
    listing = Listing({}, [])
    for entry in sorted(os.scandir(source.folder), key=lambda entry: entry.name):
        name = os.fsencode(entry.name).decode(errors="backslashreplace")
        if only not in ("", name) or TEMPORARY.search(name) or not source.pattern.match(name):
            continue
        if not entry.is_file(follow_symlinks=False):
            listing.passed_over.append(name)
            continue
        with suppress(FileNotFoundError):  # it has just been renamed
            status = entry.stat(follow_symlinks=False)
            written_at = dt.datetime.fromtimestamp(status.st_mtime, dt.UTC)
            listing.files[name] = FolderFile(Path(entry.path), _stamp(status), written_at)
    return listing


def settled_at(file: FolderFile, now: dt.datetime) -> dt.datetime:
    """When the file counts as fully written, if it does not change until then."""
    wait = SETTLES_IN
    with suppress(OSError), _open(file.path) as stream:
        size = stream.seek(0, os.SEEK_END)
        stream.seek(max(size - 4, 0))
        ends_a_row = stream.read().rstrip(b"\0").endswith((b"\n", b"\r"))  # UTF-16 pads with zeros
        if not size or (file.path.suffix.lower() in TEXT_ENDINGS and not ends_a_row):
            wait = SETTLES_WITHIN_A_ROW_IN
    return min(file.written_at, now) + wait  # the writer's clock may be ahead


def copy_if_unchanged(file: FolderFile, target: Path) -> bool:
    """Copy a file, and give whether it was as listed from first to last. Raises OSError."""
    with _open(file.path) as stream, target.open("wb") as copy:
        if _stamp(os.fstat(stream.fileno())) != file.stamp:
            return False
        shutil.copyfileobj(stream, copy, limits.MB)
        return _stamp(os.fstat(stream.fileno())) == file.stamp


def _open(path: Path) -> IO[bytes]:
    # A link or a pipe may have taken the file's place since it was listed.
    return os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb")


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size} {status.st_mtime_ns}"
