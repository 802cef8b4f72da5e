"""Make plain records of those that give their fields as pairs of a key and a value."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from ingest.errors import ImportRefused

from .. import limits
from ..columns.fields import CAPACITY, STOCK
from ..values.cells import clean, squeezed
from ..values.vocabulary import parse_heading
from .headers import Header, possible_headers
from .tables import SHIFTED, Row, Shape, Table, cell_text, table_of_rows

Record = dict[str, Any]

# In order of preference, since an entry may have both a key and a name.
KEYS = (
    "key|k|cle|clef|clave|chiave|chave|schlussel|sleutel",
    "attribute?|attr|property|prop|field|param(eter)?|metric|measure|variable|tag|propriete|champ"
    "|atributo|propiedad|campo|merkmal|eigenschaft|feld",
    "name|nom|nombre|nome|naam|label",
    "type|kind|code|id",
)
VALUE = (
    "(int|integer|number|double|string|text|bool|boolean)?values?"
    "|val|v|valeur|valor|valore|wert|waarde|arvo|content|text"
)
AMOUNT = "count|quantity|qty|amount"
WRITTEN_PAIR = re.compile(r'\s*"?([^\W\d][\w :-]*?)"?\s*(?:=>|=|:)\s*"?([^"=]*?)"?\s*')
MOST_KEYS = 8  # of a pair, with its unit, time and the like; a record has more
IDENTITY = {"station", "id", "number", "name", "date", "time", "reported", "utc"}


def as_object(items: list[Any]) -> Record | None:
    """A list of pairs as a dictionary, or None if an item is no pair or a key comes twice."""
    pairs = []
    for item in items:
        if not (pair := _pair(item)) or not isinstance(pair[0], str):
            return None
        pairs.append(pair)
    found = dict(pairs)
    values = [value for value in found.values() if value is not None]
    if not values or len(found) < len(pairs):
        return None
    is_plain = isinstance(items[0], dict) and any(_named(items[0], each) for each in KEYS[:2])
    is_flat = not any(isinstance(value, dict | list) for value in values)
    return found if (is_plain and is_flat) or _has_counts(found) else None


def _pair(item: Any) -> tuple[Any, Any] | None:
    if isinstance(item, str):
        return (match[1], match[2]) if (match := WRITTEN_PAIR.fullmatch(item[:200])) else None
    if isinstance(item, list):
        return (item[0], item[1]) if len(item) == 2 else None
    if not isinstance(item, dict) or len(item) > MOST_KEYS:
        return None
    if key := next(filter(None, (_named(item, pattern) for pattern in KEYS)), None):
        # Writers leave out a value that is null.
        value = _named(item, VALUE) or _named(item, AMOUNT)
        is_record = _has_counts(other for other in item if other not in (key, value))
        return None if is_record else (item[key], item.get(value))
    return next(iter(item.items())) if len(item) == 1 else None


def _named(item: Record, pattern: str) -> str:
    whole = rf"(attribute|attr|property|prop|field|param)?({pattern})"
    return next((key for key in item if re.fullmatch(whole, squeezed(key))), "")


def _has_counts(keys: Iterable[str]) -> bool:
    """Whether some key is the heading of a count, a state or a position."""
    return any(
        _is_stock(key) or parse_heading(key).concepts in ({"lat"}, {"installed"}, {"state"})
        for key in keys
    )


def _is_stock(heading: str) -> bool:
    return any(rule.matches(parse_heading(heading)) for rule in (*CAPACITY, *STOCK))


def has_paired_counts(record: Record) -> bool:
    lists = (item for item in record.values() if isinstance(item, list))
    return any(_is_stock(key) for item in lists for key in as_object(item) or ())


def beside_own(own: Iterable[str], pairs: Record) -> Record:
    """The pairs, with their ids renamed to aliases if the record has an id of its own."""
    has_id = any("id" in parse_heading(key).concepts <= {"station", "id"} for key in own)
    return {
        f"alias {key}" if has_id and _is_id(key) else key: value for key, value in pairs.items()
    }


def _is_id(key: str) -> bool:
    concepts = parse_heading(key).concepts
    return bool(concepts & {"id", "number"}) and concepts <= {"station", "id", "number"}


def pivoted(table: Table) -> Table | None:
    """A table with a column for each key, or None unless this one has keys and values.

    They may stand in a row each, in numbered pairs of columns, or together in one cell.
    """
    header, rows = max(possible_headers(table.head), key=_known_headings, default=([], []))
    pairs = _pair_columns(header)
    plain = [h for at, h in enumerate(header) if all(at not in pair for pair in pairs)]
    if not rows or any(_is_stock(h) or "start" in parse_heading(h).concepts for h in plain):
        return None
    found = Counter(
        at
        for row in rows[:5]
        for at, cell in enumerate(row.cells[: len(header)])
        if any(map(_is_stock, _unpacked(cell) or ()))
    )
    packed = [at for at, count in found.items() if 2 * count > len(rows[:5])]
    keys = {row.cells[key] for row in rows for key, _ in pairs if key < len(row.cells)}
    if packed or (len(keys) <= 100 and any(map(_is_stock, keys))):
        return _wide_table(table, header, rows[0].line, pairs, packed)
    return None


def _known_headings(header: Header) -> int:
    parsed = map(parse_heading, header.headings)
    known = sum(bool(words.concepts) and not words.unknown_words for words in parsed)
    return known + 2 * len(_pair_columns(header.headings))


def _pair_columns(header: list[str]) -> list[tuple[int, int]]:
    """`key` goes with `value`, and `properties/0/key` with `properties/0/value`."""

    def columns(pattern: str) -> dict[str, int]:
        found = (re.fullmatch(rf"(.*?)(?:{pattern})(\d*)", squeezed(h)) for h in header)
        return {m[1] + m[m.re.groups]: at for at, m in enumerate(found) if m}

    values = columns(VALUE)
    keys = {group: at for pattern in reversed(KEYS[:3]) for group, at in columns(pattern).items()}
    return [(keys[group], at) for group, at in values.items() if group in keys]


def _unpacked(cell: str) -> Record | None:
    """The pairs in a cell of JSON, or in one like `docks=19; bikes=7`."""
    if not re.search(r"[:=\[]", cell):
        return None
    content: Any = re.split("[;|,]", cell.strip("; "))
    with suppress(ValueError, RecursionError):
        content = json.loads(cell, parse_float=str)
    content = list(map(list, content.items())) if isinstance(content, dict) else content
    return as_object(content) if isinstance(content, list) else None


def _wide_table(
    table: Table,
    header: list[str],
    first_line: int,
    pairs: list[tuple[int, int]],
    packed: list[int],
) -> Table:
    spent = {*packed, *(at for pair in pairs for at in pair)}
    own = [at for at in range(len(header)) if at not in spent]
    concepts = {at: parse_heading(header[at]).concepts for at in own}
    identity = [at for at in own if concepts[at] and concepts[at] <= IDENTITY]
    if any(_is_id(header[at]) for at in own):
        identity = [at for at in identity if "name" not in concepts[at]]
    records: list[tuple[Row, Record]] = []
    latest: dict[tuple[str, ...], Record] = {}
    for row in _rows(table, first_line, len(header)):
        found = {clean(row.cells[key]): row.cells[value] for key, value in pairs}
        for at in packed:
            found |= _unpacked(row.cells[at]) or {}
        whose = tuple(clean(row.cells[at]) for at in identity)
        if whose not in latest or latest[whose].keys() & found.keys() - {""}:
            latest[whose] = {}
            records.append((row, latest[whose]))
        latest[whose] |= found
    keys = list({key: None for _, record in records for key in record if key})
    headings = [header[at] for at in own]

    def rows() -> Iterator[Row]:
        yield Row(0, [*headings, *beside_own(headings, dict.fromkeys(keys))])
        for row, record in records:
            values = (cell_text(record.get(key)) for key in keys)
            yield Row(row.line, [*(row.cells[at] for at in own), *values])

    return table_of_rows(table.name, rows, len(records), table.notes)


def _rows(table: Table, first_line: int, width: int) -> Iterator[Row]:
    shape = Shape(first_line, {str(at): at for at in range(width)}, width, frozenset(range(width)))
    for chunk in table.chunks(shape):
        table.notes.skip(SHIFTED, chunk.shifted)
        if chunk.lines.max(initial=0) > limits.PAIRED_ROWS:
            raise ImportRefused(
                f"{table.name} has its counts as keys and values, and more than the limit of "
                f"{limits.PAIRED_ROWS:,} rows for that. Split it, or give each count a column."
            )
        columns = (chunk[str(at)].to_pylist() for at in range(width))
        for line, *cells in zip(chunk.lines.tolist(), *columns, strict=True):
            yield Row(line, cells)
