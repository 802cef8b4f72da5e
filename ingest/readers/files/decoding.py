"""Bytes in any usual encoding and line end, as blocks of whole lines of UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

import charset_normalizer

from ingest.errors import ImportRefused
from ingest.readers import limits
from ingest.readers.notes import Notes

BLOCK_BYTES = 8 * limits.MB
LINES_IN_A_CELL = 50

# A file does not say which code page it is in, but Windows chooses one by country.
CITIES_BY_CODE_PAGE = {
    "cp1250": "Warsaw Prague Bratislava Budapest Ljubljana Zagreb Bucharest Sarajevo Tirane",
    "cp1251": "Moscow Kyiv Kiev Minsk Sofia Skopje Almaty",
    "cp1253": "Athens Nicosia",
    "cp1254": "Istanbul Baku",
    "cp1255": "Jerusalem Tel_Aviv",
    "cp1256": "Dubai Riyadh Cairo Qatar Tehran",
    "cp1257": "Tallinn Riga Vilnius",
    "cp874": "Bangkok",
    "cp932": "Tokyo",
    "cp949": "Seoul",
    "cp950": "Taipei Hong_Kong",
    "gb18030": "Shanghai",
}


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or else from where the zero bytes fall."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0:400:2], start[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return encoding
    return None


class Decoder:
    """Decodes one file. It may be plain ASCII for a million lines before it shows its code page."""

    def __init__(self, name: str, notes: Notes, zone_name: str, encoding: str | None) -> None:
        self.name, self.notes, self.zone_name = name, notes, zone_name
        self.code_page = encoding

    def blocks(self, stream: IO[bytes], start: bytes, size: int) -> Iterator[bytes]:
        """Each block ends with a line feed, outside quotes."""
        # Latin-1 maps bytes to characters one to one, so it only normalises line ends.
        wide = wide_encoding(start)
        text = io.TextIOWrapper(stream, wide or "latin-1", errors="replace", newline=None)
        while block := text.read(size):
            block += self._rest_of_record(text, block)
            data = block.encode() if wide else self._to_utf8(block.encode("latin-1"))
            data = data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").rstrip(b"\x1a")
            yield data if data.endswith(b"\n") else data + b"\n"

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

    def decode(self, data: bytes) -> str:
        """A whole small file as text."""
        if wide := wide_encoding(data):
            return data.decode(wide, errors="replace")
        return self._to_utf8(data).decode("utf-8-sig")

    def _to_utf8(self, data: bytes) -> bytes:
        if data.isascii():
            return data
        try:
            data.decode()
        except UnicodeDecodeError:
            pass
        else:
            return data
        self.code_page = self.code_page or self._guess(data)
        text = data.decode(self.code_page, errors="replace")
        if "\ufffd" in text:
            self.notes.warn(
                f"Some bytes are not valid {self.code_page} and were replaced by \ufffd. "
                "If names look wrong, name the encoding with --encoding."
            )
        return text.encode()

    def _guess(self, data: bytes) -> str:
        lines = [line for line in data.split(b"\n") if not line.isascii()]
        sample = b"\n".join(lines[:500])
        as_utf8 = sample.decode(errors="replace")
        broken = as_utf8.count("\ufffd")
        if data.startswith(codecs.BOM_UTF8) or sum(c > "\x7f" for c in as_utf8) >= 2 * broken:
            return "utf-8"
        code_page = _code_page(sample, self.zone_name)
        self.notes.warn(
            f"The file is not UTF-8 and was read as {code_page}. "
            "If names look wrong, name the encoding with --encoding."
        )
        return code_page


def _code_page(sample: bytes, zone_name: str) -> str:
    city = zone_name.rpartition("/")[2]
    for code_page, cities in CITIES_BY_CODE_PAGE.items():
        if city in cities.split() and _mostly_decodes(sample, code_page):
            return code_page
    # Accents stand alone among plain letters, where other scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) < 2 * len(runs):
        return "cp1252"
    foreign = [c for c in sample.decode("cp949", errors="replace") if c > "\x7f"]
    if sum("가" <= c <= "힣" for c in foreign) > 0.9 * len(foreign):
        return "cp949"
    matches = charset_normalizer.from_bytes(sample, cp_isolation=[*CITIES_BY_CODE_PAGE, "cp1252"])
    best = matches.best()
    return best.encoding if best else "cp1252"


def _mostly_decodes(sample: bytes, code_page: str) -> bool:
    text = sample.decode(code_page, errors="replace")
    return text.count("\ufffd") <= 0.05 * sum(c > "\x7f" for c in text)
