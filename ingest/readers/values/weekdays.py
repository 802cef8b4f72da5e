"""Read days of the week as people write them, into digits from 1 (Monday)."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import combinations

from .cells import fold

EVERY_DAY = "1234567"
WEEKS = (EVERY_DAY, "7123456")  # from Monday, and from Sunday
NAMES = {
    "en": "monday tuesday wednesday thursday friday saturday sunday",
    "fr": "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "es": "lunes martes miercoles jueves viernes sabado domingo",
    "de": "montag dienstag mittwoch donnerstag freitag samstag sonntag",
    "it": "lunedi martedi mercoledi giovedi venerdi sabato domenica",
    "pt": "segunda terca quarta quinta sexta sabado domingo",
    "nl": "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "sv": "mandag tisdag onsdag torsdag fredag lordag sondag",
    "no": "mandag tirsdag onsdag torsdag fredag lørdag søndag",
    "fi": "maanantai tiistai keskiviikko torstai perjantai lauantai sunnuntai",
    "ko": "월요일 화요일 수요일 목요일 금요일 토요일 일요일",
}
IRREGULAR = {"en": {"weds": 3, "r": 4}, "es": {"x": 3}, "de": {"sonnabend": 6}}
SETS = {
    "67": r"week[- ]?ends?|fins? de semaines?|fin(es|s)? de semana|fim de semana|fine settimana"
    r"|wochenende|viikonloppu|helg(er)?|주말",
    "12345": r"week ?days?|work(ing)? ?days?|business days?|(jours? )?ouvres?|(en )?semaine"
    r"|(dias )?(laborables?|uteis)|entre semana|(giorni )?feriali|wochentags?|werktags?"
    r"|werkdagen|doordeweeks|vardagar|hverdage?r?|arkisin|평일|주중",
    EVERY_DAY: r"daily|every ?day|all( days| week)?|7 ?j? ?/ ?7|tous les jours|quotidien"
    r"|todos los dias|diario|todos os dias|tutti i giorni|taglich|dagelijks|dagligen|daglig"
    r"|paivittain|매일",
}
DASH = r"[-‐‑‒–—―−~→]+|\.\.+"
THROUGH = re.compile(rf" ?(?:{DASH}|\b(?:through|thru|au|al?|bis|t/m|tot|till?)\b|(?<= )to(?= )) ?")
AND = re.compile(r"[,;|/ +&.·]+")
FILLERS = re.compile(r"-feira|\b(and|et|y|und|e|en|och|og|ja|du|de|da|from|von|van|only)\b")
EXCEPT = re.compile(r"\b(?:except|but|not|sauf|excepto|salvo|ausser|tranne|exceto|behalve)\b")
MASK_OFF = "0n-_."
BIT_SUMS = ("31", "62", "63", "127")  # a bit for each day, from Monday or from Sunday
SHORT_NAMES = re.compile(r"([A-Z][a-z]{0,2}[ ,/]*){2,7}")


def weekdays(text: str, languages: Iterable[str] = NAMES) -> str:
    """The days in `Mon-Fri`, `sam, dim`, `weekends` or `1111100`. An empty text is every day."""
    found = {days for language in languages if (days := _in_language(text, language))}
    if len(found) > 1:
        raise ValueError(f"“{text}” is another day in each of two languages. Write it in full.")
    if not found:
        raise ValueError(f"“{text}” names no days of the week. Write them like Mon-Fri or 12345.")
    return found.pop()


def are_weekdays(text: str) -> bool:
    return any(_in_language(text, language) for language in NAMES)


def languages_of(texts: Iterable[str]) -> list[str]:
    """The languages that read most of the texts: `Do` is Thursday beside `Mi` and `Fr`."""
    different = set(texts)
    read = {language: sum(bool(_in_language(t, language)) for t in different) for language in NAMES}
    return [language for language, count in read.items() if count == max(read.values())]


def without(days: str, others: str) -> str:
    return "".join(day for day in days if day not in others)


@lru_cache(maxsize=20_000)
def _in_language(text: str, language: str) -> str | None:
    if text in BIT_SUMS:
        return None
    wanted, *unwanted = EXCEPT.split(re.sub(r"[][()'\"]", "", fold(text[:200])), maxsplit=1)
    with suppress(ValueError):
        days = _days(wanted.strip(), language) or EVERY_DAY * (not wanted.strip())
        return without(days, _days(unwanted[0].strip(), language) if unwanted else "")
    if SHORT_NAMES.fullmatch(text):  # `MTWThF`
        return _in_order([fold(name) for name in re.findall("[A-Z][a-z]*", text)], language) or None
    return None


def _days(text: str, language: str) -> str:
    if mask := _mask(text, language):
        return mask
    for days, words in SETS.items():
        text = re.sub(rf"\b({words})\b", f" {days} ", text)
    text = THROUGH.sub("-", FILLERS.sub(" ", text).strip())
    parts = filter(None, AND.split(re.sub(r"\.? ?- ?", "-", text)))
    return "".join(sorted({day for part in parts for day in _range(part, language)}))


def _mask(text: str, language: str) -> str:
    """Read a sign for each day from Monday: `1111100`, `YYYYYNN`, `MTWTF--` or `12345..`.

    Only letters can show that the week starts on Sunday: `-MTWTF-`.
    """
    signs = re.sub("[ ,;|]", "", text)
    if re.fullmatch("1[01]{1,5}", text):  # a spreadsheet has dropped the leading zeros
        signs = text.zfill(7)
    if len(signs) != 7:
        return ""
    if signs != text and "-" in signs and signs[0].isdigit():
        return ""  # in `1-3,5-7` the dashes mean "through"
    initials = dict(zip(EVERY_DAY, (name[0] for name in NAMES[language].split()), strict=True))
    for week in WEEKS:
        marked = {day: sign for day, sign in zip(week, signs, strict=True) if sign not in MASK_OFF}
        if all(sign in (day, initials[day], "1", "y", "x") for day, sign in marked.items()):
            return "".join(sorted(marked))
    return ""


def _range(part: str, language: str) -> str:
    if re.fullmatch("[1-7]+", part):
        return part
    words = part.split("-")
    if len(words) > 2:  # Mon-Wed-Fri
        return "".join(str(_day(word, language)) for word in words)
    if len(words) == 1 and len(part) > 2 and (days := _in_order(part, language)):
        return days
    first, last = _day(words[0], language), _day(words[-1], language)
    return "".join(str((first + step - 1) % 7 + 1) for step in range((last - first) % 7 + 1))


def _day(word: str, language: str) -> int:
    """The day that a word means: by its number, its name, or a beginning that fits only one."""
    if re.fullmatch("[1-7]", word):
        return int(word)
    if word in IRREGULAR.get(language, {}):
        return IRREGULAR[language][word]
    names = enumerate(NAMES[language].split(), start=1)
    (day,) = (day for day, name in names if word and f"{name}s".startswith(word))
    return day


def _in_order(beginnings: Sequence[str], language: str) -> str:
    """The days of initials like `MWF` or `LMMJV`, if they fit the week in only one way."""
    names = NAMES[language].split()
    fitting = [
        "".join(str(day + 1) for day in days)
        for days in combinations(range(7), len(beginnings))
        if all(map(str.startswith, (names[day] for day in days), beginnings))
    ]
    return fitting[0] if len(fitting) == 1 else ""
