"""What kind of vehicle a cell names, in the words and model names that operators use."""

import re
from functools import lru_cache

from .cells import clean, words_of
from .vocabulary import OTHER_VEHICLES, parse_heading

NOT_TOLD, NO_BIKE, BIKE, EBIKE = range(-1, 3)

# Beside the vocabulary's own words. The last line of each holds makers' and operators' models.
ELECTRIC = re.compile(
    r"\b(e ?(bi(ke|ci|cycle)|velo|rad|fiets|cargo)s?|ele[ck]tr\w*|eletr\w+|elettr\w+|elec"
    r"|assist\w*|asistida|el ?(sykkel|cykel)|sahko\w*|전기\w*|電動\w*|电动\w*|電輔\w*"
    r"|e ?fit|boost|astro|cosmo|watson)\b|^e$|2 0e$"
)
CLASSIC = re.compile(
    r"\b(cl[a]ss?i(c|que|c[oa])s?|klassi\w+|m[e]c[ch]?ani\w+|mechani\w+|mech|muscul\w+|muscolare"
    r"|manual|human|acoustic|analog(ue)?|conven[ct]\w+|tradi[ctz]ion\w+|regul(ar|ier|iere)|comum"
    r"|pedal( bike)?$|push ?bike|일반\w*|一般\w*"
    r"|docked|iconic|fit|smart|(lcd|qr|새싹) ?자전거)\b"
)
NEGATION = re.compile(
    r"\b(non?|not|sans|sin|sem|senza|ohne|nicht|niet|without)\b|^(non|un)(?=el|as)"
)
BARE_BIKE = re.compile(r"bike|bicycle|cycle|velo|bici(clet+a)?|(fahr)?rad|fiets|sykkel|cykel")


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
    is_classic = CLASSIC.search(words) or "classic" in concepts or BARE_BIKE.fullmatch(words)
    return BIKE if is_classic and not is_negated else NOT_TOLD
