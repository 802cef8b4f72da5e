"""Turn a file's bytes into text, whole or as blocks of complete lines in UTF-8."""

import io
from collections.abc import Iterator
from typing import IO

import chardet

from ingest.errors import ImportRefused

from .. import limits
from ..notes import Notes

BLOCK_BYTES = 8 * limits.MB
SAMPLE_BYTES = 32 * 1024
LINES_IN_A_CELL = 50

UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Western European and Korean. Other code pages must be named, since a Western file with only a few
# accents is often mistaken for one of them.
CODE_PAGES = ("cp1252", "cp949")
REMEDY = "If names look wrong, save the file as UTF-8, or name its encoding with --encoding."


class Decoder:
    """Decodes one file. The encoding that the user `named` holds unless the file is Unicode."""

    def __init__(self, name: str, stream: IO[bytes], named: str | None = None) -> None:
        self.name, self.notes = name, Notes()
        found = chardet.detect(
            _sample(stream), include_encodings=UNICODE + CODE_PAGES, compat_names=False
        )["encoding"]
        self.encoding = found if found in UNICODE else named or found or "utf-8"
        if found in CODE_PAGES and not named:
            self.notes.warn(f"The file is not UTF-8 and was read as {found}. {REMEDY}")

    def decode(self, data: bytes) -> str:
        return self._checked(data.decode(self.encoding, errors="replace"))

    def blocks(self, stream: IO[bytes], size: int) -> Iterator[bytes]:
        """The file as blocks of UTF-8, each of which ends with a line feed outside quotes."""
        text = io.TextIOWrapper(stream, self.encoding, errors="replace", newline=None)
        try:
            while block := text.read(size):
                block = self._checked(block + self._rest_of_record(text, block))
                data = block.encode().replace(b"\0", b"").rstrip(b"\x1a")
                yield data if data.endswith(b"\n") else data + b"\n"
        except UnicodeError as error:  # such as UTF-16 without its byte-order mark
            raise ImportRefused(
                f"{self.name} is not in {self.encoding} ({error}). Give another --encoding."
            ) from None

    def _checked(self, text: str) -> str:
        if "\ufffd" in text:
            self.notes.warn(
                f"Some bytes are not valid {self.encoding} and were replaced by \ufffd. {REMEDY}"
            )
        return text.removeprefix("\ufeff")

    def _rest_of_record(self, text: IO[str], block: str) -> str:
        rest, quotes = "", block.count('"')
        for _ in range(LINES_IN_A_CELL):
            line = text.readline(limits.LINE_BYTES)
            if len(line) >= limits.LINE_BYTES:
                raise ImportRefused(
                    f"{self.name} has a line longer than the limit of "
                    f"{limits.in_words(limits.LINE_BYTES)}. Export it again, one row to a line."
                )
            rest += line
            quotes += line.count('"')
            if quotes % 2 == 0:
                break
        return rest


def _sample(stream: IO[bytes]) -> bytes:
    """The first stretch that is not plain ASCII, which may lie a million lines down a file."""
    first = block = stream.read(SAMPLE_BYTES)
    while block and block.isascii():
        block = stream.read(SAMPLE_BYTES)
    return block + stream.read(SAMPLE_BYTES) if block else first
