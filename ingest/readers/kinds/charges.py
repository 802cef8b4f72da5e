"""Read a column of batteries' charges, which may be on another scale than percent."""

import re
from collections.abc import Sequence

import numpy as np

from ..detect.layouts import Layout
from ..values.cells import Floats, clean, fold, number

OTHER_UNITS = re.compile(
    r"(?<![a-z])(m?v|k?wh|m?ah|km|mi|miles|bars?|barres?|barras?|leds?|temp|soh)(?![a-z])"
    r"|volt(age|aje|s)?|tension|spannung|range|autonom\w+|reichweite|balken|health"
)
OUT_OF = r"(?:/| of | out of | sur | de | von )"
FRACTION = re.compile(rf"(\d+) ?{OUT_OF} ?([1-9]\d*)(?: ?bars?)?")
SCALE_IN_HEADING = re.compile(
    rf"(?:\b[01](?: ?[-–] ?| to |\.\.)|{OUT_OF}|\(of |max\.? ?)([1-9]\d*)"
)
MOST_BARS = 5
PACK_VOLTS = ((30, 43), (42, 55))  # from empty to full, of packs of 36 V and of 48 V


class OtherScale(ValueError):
    """The charges cannot be percentages. The message says why."""


def percents_of(layout: Layout, cells: Sequence[str]) -> Floats:
    """A whole column of charges in percent, with NaN for a cell that is no number."""
    texts = [clean(cell).lower() for cell in cells]
    heading = fold(layout.headings["charge"]).replace("_", " ")
    if any(map(FRACTION.fullmatch, texts)):
        fractions = map(FRACTION.fullmatch, texts)
        return np.array([100 * int(m[1]) / int(m[2]) if m else np.nan for m in fractions])
    values = np.array([number(text.rstrip("% ")) for text in texts])
    if "charge" in layout.units or any(text.endswith("%") for text in texts):
        return values
    if (scale := SCALE_IN_HEADING.search(heading)) and not re.search(
        "v|km|wh", heading[scale.end() :]
    ):
        return values * 100 / int(scale[1])
    is_percent = "percent" in layout.concepts("charge")
    for text in () if is_percent else (heading, *dict.fromkeys(texts)):
        if unit := OTHER_UNITS.search(text):
            raise OtherScale(f"it speaks of “{unit[0]}”")
    return values * _scale(layout, values[values >= 0], is_percent=is_percent)


def _scale(layout: Layout, values: Floats, *, is_percent: bool) -> float:
    """The factor that turns a column's values into percent. Raises OtherScale if none does."""
    notes, most = layout.table.notes, values.max(initial=0)
    if 0 < most <= 1:
        notes.warn("No charge is above 1, so charges were read as shares of a full battery.")
        return 100
    if len(set(values[values > 100])) > 1 and (values > 100).mean() >= 0.2:
        raise OtherScale(f"its charges go up to {most:g}")
    doubt = ""
    may_be_volts = len(values) > 2 and any(a <= values.min() < most <= b for a, b in PACK_VOLTS)
    if len(values) and most <= 2 * MOST_BARS and not (is_percent and most):
        doubt = f"no charge is above {most:g}"
        if most <= MOST_BARS and len(values) > 2:
            raise OtherScale(doubt)
    elif may_be_volts and not is_percent:
        doubt = f"every charge lies between {values.min():g} and {most:g}, as volts do"
    if doubt:
        notes.warn(
            f"“{layout.headings['charge']}” was read as a percentage but may not be one: {doubt}. "
            "If it is not, undo this and give the charges from 0 to 100."
        )
    return 1
