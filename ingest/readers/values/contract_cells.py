"""Read a contract's quantities in the unit of their cell or heading, or raise ValueError."""

import math
import re

from . import hours
from .bike_words import BARE_BIKE, BIKE, EBIKE, type_named
from .cells import KM_PER_UNIT, column_of, fold, numbers, spelled_km, words_of
from .vocabulary import parse_heading

KINDS = {
    "station": r"(single )?stations?|single|estacion|stazione|estacao|대여소",
    "pair": r"pairs?|paires?|par|pareja|paar|coppia",
    "cluster": r"clusters?|grappes?",
}
BIKE_KINDS = {EBIKE: "electric", BIKE: "classic"}
BOTH_KINDS = re.compile(
    r"(|all|any|both|either|n a|tous|toutes|les deux|tod[oa]s|amb[oa]s|cualquiera|alle|beide|전체)"
    r" ?(bikes?|bicycles?|kinds?|types?|(les )?velos|(las )?bicis|(las )?bicicletas)?"
)
ONLY = re.compile(r"\b(only|seulement|uniquement|solo|nur)\b")
SEVERAL = re.compile(r"[,;+&/]|\b(?:and|or|et|ou|y|o|und|oder)\b")
CURRENCY = (
    r"[$€£¥₩]|(us|ca|c|a|r)\$|usd|eur(os?)?|gbp|cad|aud|chf|mxn|krw|[nsd][oek]k|kr|dollars?|원"
)
FINE = re.compile(
    rf"(?:{CURRENCY})? ?(?P<amount>[\d.,' ]*\d(?:e[-+]\d+)?)(?:[.,]-)? ?(?:{CURRENCY})? ?"
    r"(?:(?:/|(?:per|an?|par|por|pro) ) ?(?P<per>\w+))?"
)
PLAIN = re.compile(r"[\d.,' ]+([eE][-+]\d+)?")
PART_OF_AN_HOUR = re.compile(r"\d|half|quart|demi|media|halb")


def rule_kind(text: str) -> str | None:
    return next((kind for kind, words in KINDS.items() if re.fullmatch(words, fold(text))), None)


def bike_kind(text: str) -> str:
    """The kind of bike that a cell names; empty for both."""
    if BOTH_KINDS.fullmatch(words_of(text)) or BARE_BIKE.fullmatch(words_of(text)):
        return ""
    parts = filter(str.strip, SEVERAL.split(fold(text)))
    named = {type_named(ONLY.sub("", part)) for part in parts}
    if not named <= BIKE_KINDS.keys():
        raise ValueError(
            f"“{text}” is no kind of bike. Write electric or classic, or leave it empty for both."
        )
    return BIKE_KINDS[named.pop()] if len(named) == 1 else ""


def allowed_minutes(text: str, heading: str) -> int:
    unit = 60 if "hours" in parse_heading(heading).concepts else 1
    length = _amount(text) * unit if PLAIN.fullmatch(text) else hours.minutes(text or "0")
    if length is None or math.isnan(length):
        raise ValueError(f"allowed_minutes is “{text}”. Write it like 30, 1 h or 1:30.")
    return round(length)


def radius_metres(text: str, heading: str) -> int:
    if not text:
        return 0
    units = KM_PER_UNIT.keys() & parse_heading(heading).concepts
    per_unit = KM_PER_UNIT[min(units, default="metres")]
    is_plain = PLAIN.fullmatch(text)
    km = _amount(text, grouped=per_unit < 1) * per_unit if is_plain else spelled_km(text)
    if not (km == 0 or km >= 0.01):  # less is a distance whose unit was left out
        raise ValueError(f"radius_m is “{text}”. Write it with its unit, like 500 m or 0.5 km.")
    return round(1000 * km)


def fine_per_hour(text: str, heading: str) -> float:
    match = FINE.fullmatch(fold(text))
    amount = _amount(match["amount"]) if match else math.nan
    if not match or math.isnan(amount):
        raise ValueError(
            f"cost_per_hour is “{text}”. Give a number that is not negative, like 50 or $1/min."
        )
    period = match["per"] or heading
    concepts = parse_heading(period).concepts
    is_other = "date" in concepts or (match["per"] and not concepts & {"time", "hours", "minutes"})
    if is_other or PART_OF_AN_HOUR.search(fold(period)):
        raise ValueError(f"the fine “{text}” is by “{period}”. Give it for an hour or a minute.")
    return amount * (60 if "minutes" in concepts else 1)


def _amount(text: str, *, grouped: bool = True) -> float:
    """A number in which `1,000` and `1.000` are a thousand, if it may be `grouped`."""
    return float(numbers(column_of([text]), whole=grouped)[0])
