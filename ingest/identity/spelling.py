"""Compare stations' ids and names, and tell depots and test stations by their names."""

import re
from difflib import SequenceMatcher
from functools import lru_cache

from ingest.readers.values.cells import fold

TEST = re.compile(r"\b(test|testing|teststation|prueba|pruebas|dummy|virtual station)\b")
WORKSHOP = re.compile(
    r"\b(warehouse|workshop|entrepot|almacen|werkstatt|verksted|repair|maintenance|정비센터)\b"
    r"(?! (district|dist|st|street|ave|avenue|rd|road|row|lane|square|theat))"
)
DEPOT = re.compile(
    r"\b(depot|deposito|atelier|taller|varikko)\b(?! (st|street|ave|avenue|rd|road|park|square))"
)
PLAIN_DEPOT = re.compile(r"((main|central|bike|truck|north|south|east|west) )?depot( \w{1,2})?")


@lru_cache(maxsize=50_000)
def name_key(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(name))) or name.strip()


def number_key(code: str) -> str | None:
    """What a spreadsheet leaves of an id: the same for `041`, `41` and `41.0`."""
    if not (match := re.fullmatch(r"0*(\d+?)(?:[.,](\d*?)0*)?", code)):
        return None
    return f"{match[1]}.{match[2]}" if match[2] else match[1]


def shape(code: str) -> str:
    """The pattern of an id, which is the same for `7` and `250` but not `31208` or `TA1305`."""
    if len(code) > 24:
        return "long"
    digits = re.sub(r"\d+", lambda run: "9" * max(len(run[0]), 3), number_key(code) or code)
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\.9+$", ".9", digits))


def alike(one: str, other: str) -> bool:
    """Whether two name keys could be spellings of one name."""
    first, second = set(one.split()), set(other.split())
    return first <= second or second <= first or SequenceMatcher(None, one, other).ratio() >= 0.7


def kind_from_name(labels: list[str], *, has_docks: bool) -> str:
    """“depot”, “test” or “public”. A station named after a railway depot has docks."""
    keys = [name_key(label) for label in labels]
    if any(WORKSHOP.search(key) or PLAIN_DEPOT.fullmatch(key) for key in keys):
        return "depot"
    if any(TEST.search(key) for key in keys):
        return "test"
    return "depot" if not has_docks and any(DEPOT.search(key) for key in keys) else "public"
