"""The words by which a log says that a crew picked bikes up or dropped them off.

The patterns are for text in lower case, without accents or spaces.
"""

import math
import re

from .cells import number, words_of
from .vocabulary import parse_heading

# The sign of what a move does to the station's stock.
PICK_UP, DROP_OFF, NEITHER = -1, 1, 0

PICKING = (
    r"pick(ed|ing|s)?(ups?)?|load(ed|ing)|collect(ed|ions?|s)?|take[ns]?|took|remov(ed?|als?)"
    r"|retriev(ed?|al)|withdraw(n|als?)?|pull(ed|s)?|uplift(ed)?"
    r"|(ramass|collect|retir|enlev|prelev|recuper)(es?|er|age|ement)|charge(s|r|ment)|retraits?"
    r"|prise?s?|recog(er?|id[oa]s?)|(retir|colet|recolect|carreg)(ar?|o|ad[oa]s?)"
    r"|carg(ar|ad[oa]s?)|recolh(a|er|id[oa]s?)|(ritir|caric)(o|are|at[aeio])|preliev[oi]"
    r"|prelevat[aeio]|abhol(en|ung)|abgeholt|(auf|ein|in|be)?(ge)?laden|(ent|auf)nahme|entnommen"
    r"|aufgenommen|eingesammelt|ophalen|opgehaald|(af)?hent(e|et|ing)|(upp)?hamt(a[dt]?|ning)"
    r"|lastning|nouto|noudettu|수거|회수|상차"
)
DROPPING = (
    r"drop(ped|ping|s)?(offs?)?|(un|off)load(ed|ing|s)?|deliver(ed|y|ies|s)?|deploy(ed|ments?)?"
    r"|add(ed)?|placed|put|(refill|restock)(ed)?|deposited"
    r"|(depos|decharg|livr)(es?|er|ement|aison)|ajout(s|es?|er)?"
    r"|(entreg|dej|deix|descarg|descarreg|coloc)(ar?|as|ad[oa]s?)|entregues?"
    r"|deposit(ar|ad[oa]s?|at[aeio])|repo(ner|sicion)|repuest[oa]s?|(consegn|scaric|rilasci)([ao]|are|at[aeio])"
    r"|(ab|aus|ent|uit)(ge)?laden|abgabe|abgegeben|(an|aus)?(liefer(n|ung)|geliefert)"
    r"|abstellen|abgestellt|afleveren|afgeleverd|lossen|gelost|afzetten|afgezet|geplaatst"
    r"|(af)?lever(e|t|et|ing|ans)|(av)?lamn(a[dt]?|ning)|lossning|jatto|jatetty|toimitus"
    r"|배치|배송|하차|투입|분배"
)
LOAD = "load|charge|carga|ladung"  # a pick-up, or else what is on board
# What exports of riders' rentals and returns say too.
EVERYDAY = re.compile(r"pick.*|drop.*|in|out|retir.*|retrait.*|prise?|preliev.|depos.*")
ABBREVIATIONS = dict.fromkeys(("p", "pu", "out", "l"), PICK_UP)
ABBREVIATIONS |= dict.fromkeys(("d", "do", "in", "u"), DROP_OFF)
NOT_DONE = re.compile(
    r"cancell?ed|skipped|planned|scheduled|pending|to ?do|not (done|started|completed)|aborted"
    r"|arrived|failed|rejected|void(ed)?|deleted|annulee?|prevue?|planifiee?|a faire|cancelad[oa]"
    r"|anulad[oa]|pendi?ente|planificad[oa]|annullat[oa]|storniert|abgebrochen|geplant"
    r"|geannuleerd|gepland|취소|예정"
)


def direction_of(cell: str) -> int:
    """What an action like “Pick up” does to the stock. Work on broken bikes does nothing to it."""
    text = words_of(cell)
    if text in ABBREVIATIONS:
        return ABBREVIATIONS[text]
    if parse_heading(cell).concepts & {"disabled", "battery", "flat"}:
        return NEITHER
    words = re.sub(r"\b(un|off) (?=load)", r"\1", text).split()
    picks = any(re.fullmatch(f"({PICKING}|{LOAD})(bikes?)?", word) for word in words)
    drops = any(re.fullmatch(f"({DROPPING})(bikes?)?", word) for word in words)
    return (drops or "dépôt" in cell.lower()) - picks


def bikes_in(cell: str) -> float:
    """A count of bikes, or NaN. A negative one may be written as accountants do: `(7)` or `7-`."""
    text = re.sub(r"^\((\d+)\)$|^(\d+)-$", r"-\1\2", cell.strip())
    return math.nan if re.search(r"\d[.,]\d{3}$", text) else number(text)  # perhaps thousands
