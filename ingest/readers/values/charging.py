"""Whether a station charges e-bikes, from the words that files and feeds use for it."""

import re

from .cells import squeezed

# For a heading or a cell, with its words run together.
CHARGING = re.compile(
    r"(e?bike)?(charg(ing|ers?|es)|recharg(e|ing))(station|docks?|e?bikes|enabled|capable)?"
    r"|(station|dock)charg(ing|er)|chargestation|cancharge|electrified(station)?"
    r"|(e|electric(bike)?)station|(station|borne)(de)?(re)?charge|(station)?electrifiee"
    r"|(estacion?|estacao|punto)(de)?(re)?car(re)?ga|recarga|electrificada|(stazione)?(di)?ricarica"
    r"|lade(station|funktion|stasjon)|(op)?laad(station|punt)|laddstation|latausasema"
    r"|충전(소|여부|가능)?"
)
NOT_CHARGING = re.compile(rf"(non?|not)({CHARGING.pattern})")


def names_charging(cell: str) -> bool | None:
    """True for a type of station such as “Charging”, False for “Not charging”, and else None."""
    words = squeezed(cell[:100])
    return True if CHARGING.fullmatch(words) else False if NOT_CHARGING.fullmatch(words) else None
