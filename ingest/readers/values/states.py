"""Whether a station or a truck is in service, from the words that files use for it."""

import re
from collections.abc import Iterable
from functools import lru_cache

from ..notes import Notes
from .cells import clean, truth, words_of

WORKING = re.compile(
    r"open(ed)?|active?|activated|enabled|on ?line|available|installed|existing|deployed|live"
    r"|in (service|operation|use)|operati(onal|ve|ng)|working|renting|normal|empty|full"
    r"|ok|good|bon|bueno|gut"
    r"|ouverte?|acti(f|ve)|en (service|fonctionnement)|operationnel(le)?|disponible|connectee?"
    r"|abiert[ao]|a[ct]?tiv[ao]|en (servicio|funcionamiento)|operativ[ao]|abert[ao]|apert[ao]"
    r"|offen|geoffnet|aktiv|in (betrieb|servizio|dienst|gebruik)|actief|auki|kaytossa|apen|oppen"
    r"|i drift|opn|운영(중)?|정상"
)
NOT_WORKING = re.compile(
    r"closed?|cls|in ?active|deactivated|disabled|off( ?line)?|unavailable|uninstalled|removed"
    r"|decommissioned|retired|planned|proposed|coming soon|(under|in) (construction|repair)"
    r"|((in|under|en) )?maintenance|suspended|locked|inoperative|out of (service|order|use)"
    r"|(in (the )?)?(work)?shop|end of life"
    r"|repair|sold|fermee?|inacti(f|ve)|hors service|hs|(en )?travaux|deconnectee?"
    r"|indisponible|cerrad[ao]|ina[ct]?tiv[ao]|fuera de servicio|(en )?mantenimiento|fechad[ao]"
    r"|chius[ao]|fuori servizio|geschlossen|inaktiv|ausser betrieb|wartung|gesloten|suljettu"
    r"|buiten (dienst|gebruik)|stengt|stangd|lukket|폐쇄|중지|미운영"
)
BROKEN = re.compile(
    r"broken|damaged|defective|faulty|needs? repair|en panne|cassee?|defectueux|averiad[ao]|rot[ao]"
    r"|defe[kc]t|kaputt|guast[ao]|kapot|고장"
)
NOT = re.compile(r"(not|non|no|nicht|niet|ei|ikke)( yet)? (.+)")


@lru_cache(maxsize=10_000)
def state_of(cell: str) -> bool | None:
    """Whether a cell says “in service”. None for an empty cell or an unknown word."""
    if (flag := truth(cell)) is not None:
        return flag
    words = re.sub(r"^temp(orarily)? ", "", words_of(cell))
    negated = NOT.fullmatch(words)
    is_out = NOT_WORKING.fullmatch(words) or BROKEN.fullmatch(words)
    if is_out or (negated and WORKING.fullmatch(negated[3])):
        return False
    return True if WORKING.fullmatch(words) else None


def warn_of_unknown_states(cells: Iterable[str], notes: Notes) -> None:
    unknown = (text for cell in cells if (text := clean(cell)) and state_of(text) is None)
    notes.warn_of(
        "States that are not understood, and were taken for open",
        (f"“{text[:40]}”" for text in unknown),
    )
