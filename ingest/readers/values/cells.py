"""Read the text and numbers in cells, however they were typed."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

Column: TypeAlias = pa.StringArray
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_NULLS = ("null", "\\n", "na", "n/a", "#n/a", "nan", "nat", "none", "<na>")
# An export that joins two empty fields writes the word twice. Nana, however, is a name.
_DOUBLED = {word + joint + word for word in _NULLS for joint in ("", " ", ", ", "-", " - ")}
NULLS = frozenset({"", "-", *_NULLS, *_DOUBLED} - {"nana"})
YES = frozenset(
    {"true", "t", "yes", "y", "oui", "vrai", "si", "sí", "ja", "kyllä", "open"}
    | {"sì", "sim", "wahr", "verdadero", "vero", "예"}
)
NO = frozenset(
    {"false", "f", "no", "n", "non", "faux", "nein", "nei", "nej", "ei"}
    | {"closed", "close", "não", "nao", "nee", "falsch", "falso", "아니오"}
)
ZERO_OR_ONE = re.compile(r"([01])([.,]0+)?(e\+?0+)?")  # in any of a spreadsheet's formats
# Colour codes and control characters, which a terminal would obey when a name is printed.
UNPRINTABLE = re.compile(r"\x1b\[[\d;]*[A-Za-z]|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f]")
TOTALS = re.compile(
    r"(grand |sub ?)?totals?( general)?:?|sum|summe|gesamt|total(e|es|t)|totaal"
    r"|yhteensa|합계|계|총계"
)
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
NUMBER = re.compile(r"([-+]?[\d.,]*\d(?:e[-+]?\d+)?)\.?(?:°|[^\W\d]{1,8})?")
GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+"),
    ".": re.compile(r"[-+]?[1-9]\d?(\.\d{3})+"),
}
CLOCK_DURATION = re.compile(r"(?:(\d+) ?days?,? )?(\d+):(\d\d):(\d\d(?:\.\d+)?)")
DURATION_PART = re.compile(r"(\d+(?:\.\d+)?) ?(ms|[dhms])[a-z]*")
TWO_PART_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d(?:\.\d+)?)")
DISTANCE = re.compile(r"([\d.,]+) ?(km|m|ft|mi|miles?)")
KM_IN = {"km": 1.0, "m": 0.001, "ft": 0.0003048}
KM_PER_MILE = 1.609344
KM_PER_UNIT = {"km": 1.0, "metres": 0.001, "miles": KM_PER_MILE, "feet": KM_IN["ft"]}
SECONDS_IN = {"ms": 0.001, "s": 1.0, "m": 60.0, "h": 3600.0, "d": 86400.0}


def clean(cell: str) -> str:
    """The cell with plain single spaces; empty for the spellings of "no value"."""
    text = " ".join(UNPRINTABLE.sub("", unicodedata.normalize("NFC", cell)).split())
    text = text.strip("\ufeff\u200b")
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel off leading zeros
        text = text[2:-1]
    return "" if text.lower() in NULLS else text


def fold(text: str) -> str:
    """The text in lower case and without accents, for comparing."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize(
        "NFC", "".join(c for c in decomposed if not unicodedata.combining(c))
    )


def squeezed(text: str) -> str:
    """The text folded, with only its letters and digits."""
    return re.sub(r"[\W_]+", "", fold(text))


@lru_cache(maxsize=10_000)
def words_of(text: str) -> str:
    """The words of a short text, folded, with single spaces between them."""
    return " ".join(re.findall(r"[^\W_]+", fold(text[:100])))


def column_of(cells: Sequence[str]) -> Column:
    return pa.array(cells, pa.string())


def distinct(column: Column) -> tuple[list[str], Ints]:
    """The different cells, and for each row the position of its cell among them."""
    encoded = column.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def distinct_numbers(values: Ints) -> tuple[Ints, Ints]:
    """The different values as they first appear, and each row's position among them."""
    encoded = pa.array(values).dictionary_encode()
    return encoded.dictionary.to_numpy(), encoded.indices.to_numpy().astype(np.int64)


def map_distinct(column: Column, read: Callable[[str], Any], dtype: DTypeLike) -> NDArray[Any]:
    """Apply `read` to a long column at the cost of its few different cells."""
    cells, positions = distinct(column)
    return np.array([read(cell) for cell in cells], dtype)[positions]


def is_blank(column: Column) -> Mask:
    trimmed = pc.utf8_lower(pc.utf8_trim_whitespace(column))
    return pc.is_in(trimmed, column_of(sorted(NULLS))).to_numpy(zero_copy_only=False)


def is_total(label: str) -> bool:
    return bool(TOTALS.fullmatch(fold(label)))


def truth(cell: str) -> bool | None:
    text = unicodedata.normalize("NFKC", clean(cell)).lower()
    if digit := ZERO_OR_ONE.fullmatch(text):
        return digit[1] == "1"
    return True if text in YES else False if text in NO else None


def numbers(column: Column, *, whole: bool = False) -> Floats:
    """The column as numbers, with NaN where a cell is none.

    `1,234` has thousands if the column holds `whole` quantities and no cell shows a decimal comma.
    """
    cells, positions = distinct(column)
    digits = [_digits(cell) for cell in cells]
    grouping = next((mark for mark in ",." if whole and _groups(mark, digits)), "")
    return np.array([_number(text, grouping) for text in digits], np.float64)[positions]


def number(cell: str) -> float:
    if PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    return _number(_digits(cell), "")


def _digits(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-")
    match = NUMBER.fullmatch(re.sub(r"[\s'’]", "", text))
    return match[1] if match else ""


def _groups(mark: str, digits: list[str]) -> bool:
    marked = [text for text in digits if mark in text and not ("," in text and "." in text)]
    return bool(marked) and all(GROUPED[mark].fullmatch(text) for text in marked)


def _number(digits: str, grouping: str) -> float:
    if "," in digits and "." in digits:
        grouping = min(",.", key=digits.rfind)
    try:
        value = float(digits.replace(grouping, "").replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def spelled_seconds(cell: str) -> float:
    """The seconds in `1:02:03`, `1h 2min. 3sec.` or `PT5M`; NaN for the rest, a bare number too."""
    text = cell.strip().lower().removeprefix("pt")
    if match := CLOCK_DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return days * 86400 + hours * 3600 + minutes * 60 + seconds
    parts = DURATION_PART.findall(text.replace(",", "."))
    if not parts or DURATION_PART.sub("", text.replace(",", ".")).strip(" ."):
        return math.nan
    return sum(float(amount) * SECONDS_IN[unit] for amount, unit in parts)


def spelled_km(cell: str) -> float:
    """The kilometres in `1.5 km`, `1,500 m` or `2 mi`; NaN for the rest, a bare number too."""
    if not (match := DISTANCE.fullmatch(cell.strip().lower())):
        return math.nan
    amount, unit = match.groups()
    grouping = "," if unit in ("m", "ft") and GROUPED[","].fullmatch(amount) else ""
    return _number(amount, grouping) * KM_IN.get(unit, KM_PER_MILE)


def seconds(column: Column, unit: float) -> Floats:
    """Durations in seconds, where a bare number counts `unit` seconds."""
    spelled = map_distinct(column, spelled_seconds, np.float64)
    values = np.where(np.isnan(spelled), numbers(column, whole=unit <= 1) * unit, spelled)
    if np.isnan(values).any() and (is_clock := (clocks := _two_part_clocks(column)) >= 0).any():
        # `05:06` is minutes and seconds, unless most rides would then take under a minute.
        in_hours = unit == 3600 or np.median(clocks[is_clock]) < 60
        values = np.where(is_clock, clocks * (60 if in_hours else 1), values)
    return values


def _two_part_clocks(column: Column) -> Floats:
    def read(cell: str) -> float:
        match = TWO_PART_CLOCK.fullmatch(cell.strip())
        return int(match[1]) * 60 + float(match[2]) if match else math.nan

    return map_distinct(column, read, np.float64)
