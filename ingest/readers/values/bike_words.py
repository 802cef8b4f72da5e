"""What kind of vehicle a cell names, in the words and model names that operators use."""

import re
from collections.abc import Iterable
from functools import lru_cache

from .cells import clean, words_of
from .vocabulary import OTHER_VEHICLES, parse_heading

NOT_TOLD, NO_BIKE, BIKE, EBIKE = range(-1, 3)

# These add to the vocabulary's words. The last line of each holds makers' and operators' models.
ELECTRIC = re.compile(
    r"^e( [a-z]+)?$|\b(e ?(bi(ke|ci|cycle)|velo|rad|fiets|cargo)s?|ele[ck]tr\w*|elett?r\w+|elec"
    r"|assist\w*|asistida|el ?(sykkel|cykel)|sahko\w*|전기\w*|電動\w*|电动\w*"
    r"|e ?fit|boost|astro|cosmo)\b"
)
CLASSIC = re.compile(
    r"\b([ck]lass?i(c|que|c[oa]|sch)\w*|mec[ch]?ani\w+|mech|musc[uo]l\w+|manual|human|acoustic"
    r"|analog\w*|conven[ctz]ion\w+|tradi[ctz]ion\w+|reguliere?|comum|pedal|push|일반\w*|一般\w*"
    r"|docked|iconic|fit|smart|(lcd|qr|새싹) ?자전거)\b"
)
NEGATION = re.compile(r"\b(non?|not|sans|sin|sem|senza|ohne|nicht|niet)\b|^(non|un)(?=e|assist)")
BARE_BIKE = re.compile(r"(bike|bicycle|cycle|velo|bici(clet+a)?|(fahr)?rad|fiets|sykkel|cykel)s?")


@lru_cache(maxsize=10_000)
def type_named(cell: str) -> int:
    """NO_BIKE, BIKE or EBIKE; NOT_TOLD for an empty cell or an unknown word."""
    words = words_of(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", clean(cell)))
    if OTHER_VEHICLES.search(words):
        return NO_BIKE
    is_negated, words = bool(NEGATION.search(words)), NEGATION.sub("", words).strip()
    concepts = parse_heading(words).concepts
    if ELECTRIC.search(words) or "electric" in concepts:
        return BIKE if is_negated else EBIKE
    is_classic = CLASSIC.search(words) or "classic" in concepts
    return BIKE if is_classic and not is_negated else NOT_TOLD


def types_named(cells: Iterable[str]) -> dict[str, int]:
    """The type of each of a column's cells. Beside e-bikes, a mere “bike” is a classic one."""
    named = {cell: type_named(cell) for cell in cells}
    if EBIKE in named.values():
        named |= {cell: BIKE for cell in named if is_bare_bike(cell)}
    return named


def is_bare_bike(cell: str) -> bool:
    return bool(BARE_BIKE.fullmatch(words_of(cell)))
