"""The columns of a log of crews' moves. Their words mean other things in other kinds of table."""

import re
from collections.abc import Callable

from ..values.move_words import DROPPING, LOAD, NOT_DONE, PICKING, bikes_in, direction_of
from ..values.vocabulary import WORDS_BY_CONCEPT
from .marks import LAST, Mark, yes_or_no
from .samples import Sample


def _words(concept: str) -> str:
    return "|".join(WORDS_BY_CONCEPT[concept].split())


BIKES = _words("bikes")
QUANTITY = "count|qty|quantity|amount|units|quantite|cantidad|quantidade|quantita|anzahl|menge"
QUANTITY += "|aantal|antall?|maara|수량|대수"
MOVED = (
    "moved|rebalanced|redistributed|relocated|transferred|transported|deplaces|regules"
    "|(movid|trasladad)[oa]s|spostate|bewegte?|umverteilte?|verplaatst|이동"
)
CHANGE = (
    "change|delta|diff|difference|adjustment|net|variation|ecart|variacion|cambio|diferencia"
    "|variacao|variazione|(ver)?anderung|differenz|verschil|mutatie|endring|muutos|증감"
)
TRUCK = "truck|van|lorry|camion(nette|eta)?|furgon(eta|e)?|caminhao|lkw|transporter|sprinter|트럭"
OF_TRUCK = f"{TRUCK}|vehicle|{LOAD}|onboard|abord|cargo"
OF_STATION = "station|estacion|stock|inventory|bestand|bestands"

_TYPES = f"{_words('electric')}|{_words('classic')}|e"
_FILLER = f"{BIKES}|{QUANTITY}|{_TYPES}|bike|num|number|no|nb|n|nombre|numero|total|of|de|di|at|on"
_ID = "(id|name|number|num|no|nr|code|plate|nom|nombre|numero|nummer|de|du|del|번호){0,2}"
_BEFORE = "before|avant|antes|prima|vorher|vor|voor|fore|이전"
_AFTER = "after|apres|despues|depois|dopo|nachher|etter|efter|이후"
_FIRST = "start|initial|previous|prev|old|found|arrival|inicial"
_LAST = "end|final|new|left|departure"


def _about(words: str, beside: str = "") -> str:
    """A pattern for a heading of one of these words, among words like “number of bikes”."""
    others = f"({_FILLER}|{beside}){{0,4}}" if beside else f"({_FILLER}){{0,4}}"
    return f"{others}({words}){others}"


def _both(one: str, other: str, beside: str = "") -> str:
    """A pattern for a heading with a word of each list, in either order."""
    return _about(f"({one})(on|at|in)?({other})|({other})({one})", beside)


def _holds_counts(sample: Sample) -> bool:
    counts = [abs(value) < 1000 and value.is_integer() for value in map(bikes_in, sample.cells)]
    return not sample.cells or (2 * sum(counts) >= len(counts) and not sample.clock)


def _holds_some_counts(sample: Sample) -> bool:
    return bool(sample.cells) and _holds_counts(sample)


def _has_directions(share: float) -> Callable[[Sample], bool]:
    return lambda s: sum(bool(direction_of(cell)) for cell in s.cells) > share * len(s.cells)


def _is_one_of_few(sample: Sample) -> bool:
    """Whether the cells repeat as trucks' names do, and bikes' ids do not."""
    return len(set(sample.cells)) <= max(4, len(sample.cells) / 3)


def _says_whether_done(sample: Sample) -> bool:
    return any(map(NOT_DONE.fullmatch, sample.words)) or bool(
        sample.words & {"done", "completed", "complete"}
    )


def _counted(field: str, *headings: str, rank: int) -> list[Mark]:
    """Marks for columns of counts, of which an earlier heading is the better."""
    fits = _holds_counts if field in ("picked_up", "dropped_off") else _holds_some_counts
    return [Mark(field, heading, fits, rank - n) for n, heading in enumerate(headings)]


def _work(field: str, words: str, bare: str, short: str) -> list[Mark]:
    """Marks for pick-ups or drop-offs. What was really done beats what may have been planned."""
    really = _both("actual|actually|real", words)
    return _counted(field, really, _about(words, "net|up|off|out"), _about(short), bare, rank=90)


_CREW = "crew|equipe|cuadrilla|equipo|squadra|ploeg"
_DRIVER = "driver|team|route|technician|operator|chauffeur|conducteur|conductor|motorista|autista"
_ACTION = (
    "action|activity|operation|event|task|job|move(ment)?|direction|type|kind|mouvement|sens"
    "|accion|operacion|movimiento|tipo|acao|azione|operazione|aktion|vorgang|art|typ|actie|구분|작업"
)
SURE_TRUCK = re.compile(f"{_ID}(rebalancing)?({TRUCK}|{_CREW}){_ID}")
MOVE_MARKS = (
    *_work("picked_up", PICKING, _about(LOAD), "out|pu"),
    *_work("dropped_off", DROPPING, "depots?", "in|do"),
    *_counted("load_before", _both(OF_TRUCK, f"{_BEFORE}|{_FIRST}", OF_TRUCK), rank=80),
    *_counted(
        "load_after",
        _both(OF_TRUCK, f"{_AFTER}|{_LAST}", OF_TRUCK),
        f"({_FILLER}){{0,3}}(onboard|(on|in)({TRUCK})|({TRUCK}|vehicle)load)({_FILLER})?",
        rank=80,
    ),
    *(
        mark
        for field, plain, other in (("before", _BEFORE, _FIRST), ("after", _AFTER, _LAST))
        for mark in _counted(
            f"bikes_{field}",
            _about(plain, f"{OF_STATION}|available"),
            _both(BIKES, other),
            rank=70,
        )
    ),
    *_counted(
        "bikes_moved",
        _about(MOVED, "net|actual|really"),
        _about(CHANGE, f"{OF_STATION}|{OF_TRUCK}|net|signed|in"),
        _about(QUANTITY, "signed"),
        _about(f"{BIKES}|{_TYPES.removesuffix('|e')}"),
        rank=60,
    ),
    Mark("action", f"({_ACTION}|stop|de|d|of){{1,3}}(name|code)?", _has_directions(0), 50),
    Mark("action", "(?!.*(station|name|note|comment|remark)).*", _has_directions(0.8), 49),
    Mark("is_done", f"({_ACTION}|stop)?(stat(e|us|ut|o)|etat|estado|result)", _says_whether_done),
    Mark(
        "is_done",
        "done|completed",
        lambda sample: all(yes_or_no(cell) is not None for cell in sample.cells),
    ),
    Mark("truck", SURE_TRUCK.pattern, rank=40),
    Mark("truck", f"{_ID}({_words('carrier')}|vehicle){_ID}", _is_one_of_few, 39),
    Mark("truck", f"{_ID}({_DRIVER}|fahrer){_ID}", rank=38),
    Mark("bike_id", f"{_ID}({_words('bike')}|vehicle){_ID}|bike(id|number)s", rank=30),
    Mark(
        "time",
        "at|when|(completed|done|finished|visited|moved|logged|created|occurred|scanned)(at|on)?",
        lambda sample: sample.cells and sample.moment_or_clock,
        rank=0,
    ),
    Mark("name", "site(name|id)?|dock(ing)?(point|name)|lieu|lugar|ubicacion|ort", rank=LAST),
)
