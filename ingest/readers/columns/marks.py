"""Columns that mark a row as an exception: a day off, a move by staff, an e-bike, a loose bike.

Their words mean other things elsewhere, so they stay out of the vocabulary, and such columns have
no say in what kind a table is.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..values.bike_words import BIKE, EBIKE, NO_BIKE, NOT_TOLD, is_bare_bike, type_named
from ..values.cells import truth, words_of
from ..values.charging import CHARGING, names_charging
from ..values.vocabulary import OTHER_VEHICLES, parse_heading
from .samples import Sample

# A mark takes its column before any rule does, unless it is known mainly by its cells.
FIRST, LAST = 100, -100
TELLS_KIND = 99  # of the few marks that do help to tell the kind of a table

TICKS = ("x", "✓", "✔", "✅", "on")
CROSSES = ("✗", "✘", "❌")
_ABSENT = (
    r"(day |time )?off( duty| day)?|rest( day)?|no (shift|work|service)|not (working|scheduled)"
    r"|((public|bank|on) )?holidays?|((annual|sick|on) )?leave|vacation|sick|pto|absent|unavailable"
    r"|cancell?ed|(jour de |en )?(repos|conges?)|(jour )?ferie|maladi?e|annulee?|(dia )?libre"
    r"|descanso|libranza|festivo|vacaciones|baja|ausente|cancelad[oa]|frei|urlaub|krank|abwesend"
    r"|feiertag|riposo|assente|folga|ferias|vrij|verlof|ziek|vapaa|ledig|휴무일?|휴일|휴가"
)
ABSENT = re.compile(_ABSENT)
# Only staff ride under these. A university's “staff” and a firm's “employees” may be riders.
OPERATIONS = re.compile(
    r"\b(maint(enance|ainer)?|rebalanc\w+|balancing|balanceo|bike (transfer|move)"
    r"|redistribu\w+|relocat\w+|reposition\w*"
    r"|techni(cian|cien|ker)s?|operat(ions?|or|eur)|ops|admin(istrator)?|crew|regulat(ion|eur)"
    r"|reequilibrage|entretien|exploitation|mantenimiento|operari[oa]|operador|tecnico|manutencao"
    r"|manutenzione|wartung|umverteilung|onderhoud|huolto|vedlikehold|정비|재배치)\b"
    r"|^(service|system|repair|tech|test|truck|van)( (tech|trip|ride|move|user|account|key|card))?$"
    r"|^servicefahrt$"
)
STAFF = re.compile(
    r"\b(staff|employee?s?|worker|internal|mechanic|mecanicien|emplead[oa]|trabajador|mitarbeiter"
    r"|dipendente|funcionario|medewerker|직원|관리자)\b"
)
FILLER = re.compile(r"\b(agent|team|user|account|key|card|trip|ride|move|bike|by|de|of)\b")
LOOSE = re.compile(
    r"(free|loose|single|stray|dockless)( ?(float|stand)ing)? ?(bike|bicycle|vehicle)s?"
    r"|(free ?)?float(ing)?( (bike|vehicle))?|freistehend|hors station"
    r"|(velo|bici(cleta)?) (libre|isole|suelta)"
)
_BIKE = "e?bike|bicycle|vehicle|rideable|velo|bici|bicicleta|fahrrad|rad|fiets"
A_BIKE = re.compile(rf"{_BIKE}|scooter")
A_STATION = re.compile(r"station|spot|dock|hub|estacion")
_TYPE = "type?|role|kind|category|class|group|tipo|categorie|categoria|rolle|rol|art|profile?"
_NOT_OF_PLACE_OR_BIKE = (
    rf"(?!from|to$|end|.*({_BIKE}|station|estacion|kiosk|dock|terminal|addr|descr|start|origin"
    r"|dest|occupation|profession|job)).*"
)


@dataclass(frozen=True)
class Mark:
    field: str
    heading: str  # a pattern for all of its words, run together
    fits: Callable[[Sample], object] = lambda sample: True
    rank: int = FIRST
    beside: str = ""  # concepts, one of which another column's heading must have

    def matches(self, header: list[str], at: int, sample: Sample) -> bool:
        # In JSON, the keys within a truck's list of shifts are headed by that list's.
        words = words_of(header[at]).removeprefix("shifts ").replace(" ", "")
        if not re.fullmatch(f"(is|has)?({self.heading})(flag|yn|value)?", words):
            return False
        others = (parse_heading(heading).concepts for heading in header[:at] + header[at + 1 :])
        has_company = not self.beside or any(each & {*self.beside.split()} for each in others)
        return has_company and bool(self.fits(sample))


def yes_or_no(cell: str) -> bool | None:
    """Whether a cell says yes or no, in a word or with a tick. None for any other cell."""
    text = cell.strip().lower()
    return True if text in TICKS else False if text in CROSSES else truth(cell)


def _is_flag(sample: Sample) -> bool:
    return bool(sample.cells) and all(yes_or_no(cell) is not None for cell in sample.cells)


def _is_spelled_flag(sample: Sample) -> bool:
    """Whether yes and no are written out. Under “Shift”, `N` is the night and `1` the first."""
    return _is_flag(sample) and all(len(cell) > 1 for cell in sample.cells)


def _is_flag_or_absence(sample: Sample) -> bool:
    """Whether some cells say yes, no or a reason for absence, and none holds hours."""
    is_told = any(yes_or_no(cell) is not None for cell in sample.cells) or _has(ABSENT)(sample)
    return is_told and not any(
        len(cell) > 1 and re.search(r"\d\D*\d", cell) for cell in sample.cells
    )


def _has_spelled_no(sample: Sample) -> bool:
    has_no = any(len(words) > 1 and yes_or_no(words) is False for words in sample.words)
    return _is_spelled_flag(sample) or (has_no and _is_flag_or_absence(sample))


def _names_types(sample: Sample) -> bool:
    typed = [
        words
        for words in sample.words
        if OTHER_VEHICLES.search(words) or parse_heading(words).concepts & {"electric", "classic"}
    ]
    return 2 * len(typed) > len(sample.words) and not any(map(str.isdigit, "".join(typed)))


def _names_kinds(sample: Sample) -> bool:
    """Whether all of a column's few values name vehicles, among them e-bikes or scooters."""
    if len(cells := set(sample.cells)) > 8 or any(len(cell) < 3 for cell in cells):
        return False
    named = {BIKE if is_bare_bike(cell) else type_named(cell) for cell in cells}
    return NOT_TOLD not in named and (EBIKE in named or named == {BIKE, NO_BIKE})


def _names_a_model(sample: Sample) -> bool:
    return any(type_named(cell) != NOT_TOLD for cell in set(sample.cells))


def _is_no_quantity(sample: Sample) -> bool:
    return bool(sample.flag or not sample.number)


def _has(*patterns: re.Pattern[str]) -> Callable[[Sample], bool]:
    """A test of whether some cell of a column, as a whole, fits one of the patterns."""
    return lambda sample: any(p.fullmatch(words) for words in sample.words for p in patterns)


def _names_staff(sample: Sample) -> bool:
    """Whether “staff” or the like is one of a column's few categories, and not part of a name."""
    if not 1 < len(sample.words) + sample.has_gaps <= 30:
        return False
    rests = {words: STAFF.sub("", OPERATIONS.sub("", words)) for words in sample.words}
    return any(rest != words and not FILLER.sub("", rest).strip() for words, rest in rests.items())


def _tells_bikes_from_stations(sample: Sample) -> bool:
    return _has(LOOSE)(sample) or (_has(A_BIKE)(sample) and _has(A_STATION)(sample))


_DAYS = "date weekdays"  # without them, “holidays: yes” means working on holidays
ROSTER_MARKS = (
    Mark(
        "works",
        r"work(s|ing|ed)?(day|today)?|(on)?duty|onshift|scheduled|rostered|present|attend\w*"
        r"|travail(le|lee)?|jourtravaille|trabaj[ao]|laborable|trabalha|lavora|arbeit(et|stag)?"
        r"|anwesend|einsatz|availability|operates|runs|werkt|근무(여부)?",
        _is_flag_or_absence,
    ),
    Mark("works", "shift|service|dienst|schicht|turno|poste", _has_spelled_no),
    Mark("is_off", _ABSENT.replace(" ", "") + "|absence", _is_flag, beside=_DAYS),
    Mark(
        "works",
        rf"(shift|day|work|duty)?({_TYPE}|stat(e|us|ut|o)|etat|estado|activity|code|reason|motif|motivo"
        r"|grund|absence|leave|(note|remar[kq]|comm?ent|observa|bemerkung|opmerking|비고)\w*)",
        _has(ABSENT),
        rank=LAST,
        beside=_DAYS,
    ),
)
_MODEL = f"{_TYPE}|modele?|modell|modelo|modello"
_VEHICLE = rf"{_BIKE}|cycle|bicicletta|vehic\w+|veic\w+|fahrzeug|sykkel|cykel|자전거"
_IS_ELECTRIC = "electric(bike|assist)?|ebike|pedelec|electrique|vae|electrica|elektrisch|motor"
_ONLY = "(only|seulement|uniquement|solo|nur)?"
RULE_MARKS = (
    Mark(
        "bike_kind",
        rf"({_VEHICLE})s?({_MODEL})?|({_MODEL})(de|du|di|of)?({_VEHICLE})s?|propulsion"
        r"|bikesthatcount|(onlyforthe)kindofbike|자전거(구분|종류)",
        lambda sample: not (sample.cells and _is_flag(sample)),
    ),
    Mark("bike_kind", "(?!.*(group|note|name|descr|comment|remark)).*", _names_kinds),
    Mark("bike_kind", _MODEL, lambda sample: any(type_named(c) == BIKE for c in sample.cells)),
    Mark("electric_only", f"{_ONLY}({_IS_ELECTRIC})s?{_ONLY}", _is_flag),
    Mark("classic_only", f"{_ONLY}classic(bike)?s?{_ONLY}", _is_flag),
)
TRIP_MARKS = (
    Mark("is_electric", f"(velo|bici|bicicleta)?({_IS_ELECTRIC})(trip|ride)?", _is_no_quantity),
    Mark(
        "bike_type",
        rf"({_VEHICLE}|propulsion)({_MODEL}|구분|종류)(id|name)?|({_MODEL})(de|du|di|of)?({_VEHICLE})"
        r"|propulsion|formfactor|antrieb",
    ),
    Mark("bike_type", "model(e|l|l?o)?(name)?", _names_a_model),
    Mark("bike_type", _TYPE, _names_kinds),
    Mark(
        "bike_type",
        "(?!.*(station|name|nom|addr|descr|user|member|plan|pass|abon)).*",
        lambda sample: len(sample.words) > 1 and _names_kinds(sample),
        rank=LAST,
    ),
    Mark(
        "is_staff",
        r"(by)?(staff|employee|maintenance|rebalanc\w+|redistribution|relocation|operator|ops|admin"
        r"|service|regulation|mantenimiento|wartung)(trip|ride|move|user|fahrt)?",
        _is_flag,
    ),
    Mark(
        "user_type",
        r"((user|member(ship)?|customer|client|rider|account|pass(holder)?|subscri(ber|ption)|trip"
        rf"|ride|rental|move(ment)?|nutzer|kunden|fahrt)({_TYPE}|purpose|reason)"
        rf"|({_TYPE})(de?)?(usuario|usager|utilisateur|utente|client|abonnement|trajet|viaje)"
        rf"|{_TYPE}|purpose|reason|motif|motivo|membership|formula)(name)?",
        lambda sample: not (sample.cells and sample.number),
    ),
    Mark("user_type", _NOT_OF_PLACE_OR_BIKE, _names_staff, rank=LAST),
)
_LOOSE_HEADING = re.sub(r" \??", "", LOOSE.pattern)
PLACE_MARKS = (
    Mark("is_bike", f"{_BIKE}|loose|{_LOOSE_HEADING}", _is_flag),
    Mark("is_station", f"spot|is({A_STATION.pattern})", _is_flag),
    Mark("is_station", A_STATION.pattern, _is_spelled_flag),
    Mark("place_type", rf".*({_TYPE})", _tells_bikes_from_stations, rank=LAST),
)
CHARGING_MARKS = (
    Mark("is_charging_station", CHARGING.pattern, _is_no_quantity, rank=TELLS_KIND),
    Mark(
        "is_charging_station",
        rf".*({_TYPE}|configuration)",
        lambda sample: any(map(names_charging, sample.words)),
        rank=LAST,
    ),
    Mark("is_charging_station", "physicalconfiguration", rank=LAST),
)
# A status table says which stations charge only if it is a station list too.
STATUS_MARKS = (
    *PLACE_MARKS,
    *(replace(mark, rank=LAST, beside="lat y position capacity") for mark in CHARGING_MARKS),
)
LIST_MARKS = (
    *PLACE_MARKS,
    *CHARGING_MARKS,
    Mark("is_closed", "locked|blocked|(in|under)?maintenance|suspended|gesperrt", _is_flag),
)
_ID = "id|number|num|no|nr|code|serial|plate|numero|nummer"
BIKE_MARKS = (
    Mark("bike_type", "(?!.*(station|name|nom)).*", _names_types),
    Mark(
        "bike_id",
        rf"({_BIKE}|frame|asset)({_ID})|({_ID})(de|du)?({_BIKE})|serial(number)?",
        rank=TELLS_KIND,
    ),
    Mark("bike_id", rf"{_BIKE}|자전거번호", lambda sample: not _is_flag(sample), rank=TELLS_KIND),
    Mark("bike_id", rf"(ticket|workorder|incident)({_ID})?", rank=LAST),  # each for one bike
    Mark("is_electric", _IS_ELECTRIC, _is_flag),
    Mark("is_electric", "battery", _is_spelled_flag),
    Mark(
        "bike_type",
        rf"({_BIKE}|fahrzeug|propulsion)?({_MODEL})(id|name)?|({_MODEL})(de|du)?({_BIKE}|vehic\w+)"
        r"|propulsion|formfactor|antrieb",
    ),
)
