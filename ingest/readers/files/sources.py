"""Find the data files in folders and archives, telling formats apart by their first bytes."""

import gzip
import io
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from ingest.errors import ImportRefused

from .. import limits

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
GZIP_MAGIC = b"\x1f\x8b"
READ_ERRORS = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    NotImplementedError,
)


@dataclass(frozen=True)
class Source:
    """A file that can be read any number of times, wherever it is packed."""

    name: str
    opener: Callable[[], IO[bytes]]
    size: int  # unpacked; an estimate for gzip
    packed_size: int
    origin: Path  # the file that it is, or was packed in
    named_by_user: bool = False
    is_workbook: bool = False
    path: Path | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with refusing_damage(self.name):
            stream = self.opener()
        with stream:
            yield io.BufferedReader(_Guarded(stream, self))

    def start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)


class _Guarded(io.RawIOBase):
    """A stream that turns damage into a refusal, and stops at the limits on unpacked size."""

    def __init__(self, stream: IO[bytes], source: Source) -> None:
        self.stream, self.source, self.position = stream, source, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.position

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        with refusing_damage(self.source.name):
            data = self.stream.read(len(buffer))
        buffer[: len(data)] = data
        self.position += len(data)
        _check_unpacked(self.source.name, self.position, self.source.packed_size)
        return len(data)


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, PermissionError) as error:
        raise ImportRefused(f"{name} cannot be opened: {error.strerror}. Check the path.") from None
    except READ_ERRORS as error:
        raise ImportRefused(
            f"{name} is damaged or cut short ({error}). Download or export it again."
        ) from None


def _check_unpacked(name: str, size: int, packed_size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise ImportRefused(
            f"{name} unpacks to more than the limit of {limits.in_words(limits.UNPACKED_BYTES)}. "
            "Import it in parts."
        )
    if size > max(limits.PACKING_RATIO_FROM_BYTES, limits.PACKING_RATIO * packed_size):
        raise ImportRefused(
            f"{name} unpacks to more than the limit of {limits.PACKING_RATIO} times its size, "
            "which real data does not. If you trust it, unpack it and import the contents."
        )


class Unpacker:
    """Opens folders and archives. Its sources stay readable until `resources` is closed."""

    def __init__(self, scratch: Path, resources: ExitStack) -> None:
        self.scratch, self.resources = scratch, resources
        self.files = self.unpacked = 0

    def sources(self, path: Path) -> Iterator[Source]:
        if not path.is_dir():
            yield from self._unpack(replace(self._file(path, str(path)), named_by_user=True), 0)
            return
        for child in sorted(path.rglob("*")):
            relative = child.relative_to(path).as_posix()
            if child.is_file() and not _is_hidden(relative):
                yield from self._unpack(self._file(child, f"{path.name}/{relative}"), 0)

    def on_disk(self, source: Source) -> Path:
        """A real file with the source's bytes, for the formats that are read from their end."""
        if source.path:
            return source.path
        with source.open() as stream:
            return self._copy(stream)

    def _copy(self, stream: IO[bytes]) -> Path:
        with tempfile.NamedTemporaryFile(dir=self.scratch, delete=False) as copy:
            shutil.copyfileobj(stream, copy, limits.MB)
        return Path(copy.name)

    def _file(self, path: Path, name: str) -> Source:
        with refusing_damage(name):
            stored = path
            if not path.is_file():  # a pipe can be read only once
                with path.open("rb") as pipe:
                    stored = self._copy(pipe)
            size = stored.stat().st_size
        if size > limits.FILE_BYTES:
            raise ImportRefused(
                f"{name} is larger than the limit of {limits.in_words(limits.FILE_BYTES)}. "
                "Compress it, or split it by month."
            )
        shown = path.name if name == str(path) else name
        shown = shown.encode(errors="replace").decode()
        return Source(shown, lambda: stored.open("rb"), size, size, stored, path=stored)

    def _unpack(self, source: Source, depth: int) -> Iterator[Source]:
        self.files += 1
        if self.files > limits.FILES:
            raise ImportRefused(
                f"The import holds more than the limit of {limits.FILES:,} files. "
                "Import them in parts."
            )
        magic = source.start(4)
        if not magic.startswith((GZIP_MAGIC, *ZIP_MAGIC)):
            yield source
        elif depth >= limits.NESTING:
            raise ImportRefused(
                f"{source.name} lies deeper than the limit of {limits.NESTING} archives within "
                "archives. Unpack the outer ones first."
            )
        elif magic.startswith(GZIP_MAGIC):
            yield from self._unpack(self._gunzipped(source), depth + 1)
        else:
            yield from self._members(source, depth + 1)

    def _gunzipped(self, source: Source) -> Source:
        path = self.on_disk(source)
        with path.open("rb") as stream:
            stream.seek(max(path.stat().st_size - 4, 0))
            size = int.from_bytes(stream.read(), "little")  # gzip keeps it modulo 4 GB
        return replace(
            source, opener=lambda: cast("IO[bytes]", gzip.open(path)), size=size, path=None
        )

    def _members(self, source: Source, depth: int) -> Iterator[Source]:
        path = self.on_disk(source)
        with refusing_damage(source.name):
            archive = self.resources.enter_context(zipfile.ZipFile(path))
        members = [m for m in archive.infolist() if not m.is_dir() and not _is_hidden(m.filename)]
        declared = sum(member.file_size for member in members)
        self.unpacked += declared
        _check_unpacked(source.name, declared, source.packed_size)
        _check_unpacked("The import", self.unpacked, self.unpacked)
        if "xl/workbook.xml" in archive.namelist():
            yield replace(source, is_workbook=True, path=path)
            return
        for member in sorted(members, key=lambda member: member.filename):
            name = f"{source.name}/{member.filename}"
            if member.flag_bits & 1:
                raise ImportRefused(f"{name} is protected by a password. Unpack it first.")
            packed_size = min(member.compress_size, source.packed_size)
            inner = Source(
                name, partial(archive.open, member), member.file_size, packed_size, source.origin
            )
            yield from self._unpack(inner, depth)


def _is_hidden(name: str) -> bool:
    # Hidden files, macOS resource forks and the lock files of open workbooks.
    parts = PurePosixPath(name).parts
    return any(part != ".." and part.startswith((".", "__MACOSX", "~$")) for part in parts)
