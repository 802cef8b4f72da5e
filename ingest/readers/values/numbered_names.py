"""Names that carry their station's id, like `011 Mill Lane` or `Quay (4011)`."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low

_CODE = r"(?P<id>(?:[A-Z]{1,3}-?)?\d+)"
_NAME = r"(?P<name>.*[^\W\d_].*?)"
# Of three digits or more, these are ids even in a few rows of trips.
PLAIN = (
    re.compile(r"(?P<name>.+?) ?[(\[](?P<id>[A-Z]{0,2}\d{3,})[)\]]"),
    re.compile(r"(?P<id>\d{3,})(?: ?[-–.:_|] ?| )(?P<name>.+)"),
)
SET_APART = (
    re.compile(rf"#?{_CODE}(?: ?[-–.:_|)] ?)(?!\d+\b[-.]){_NAME}"),
    re.compile(rf"(?:[#(\[]|N[o°º]\.? ?){_CODE}[)\]]? ?{_NAME}"),
    re.compile(rf"{_NAME}(?: [-–|] | ?[#(\[]|_){_CODE}[)\]]?"),
)
# These may be addresses, or streets like `5 Ave`.
BESIDE = (
    re.compile(rf"{_CODE} (?!(?i:ave?|avenue|st|street)\b){_NAME}"),
    re.compile(rf"{_NAME} {_CODE}"),
)
MOST = 0.8


def split_names(names: Sequence[str], *, is_list: bool) -> dict[str, tuple[str, str]]:
    """Each name's id and its rest. Empty unless nearly all carry an id in the same way."""
    names = list(dict.fromkeys(names))
    for pattern in (*PLAIN, *SET_APART, *BESIDE):
        parts = {n: (m["id"], m["name"].strip()) for n in names if (m := pattern.fullmatch(n))}
        codes = [code for code, _ in parts.values()]
        # A list has a few workshops and the like, which get no number.
        enough = (0.6 if is_list and pattern not in BESIDE else MOST) * len(names)
        if not parts or len(parts) < enough:
            continue
        is_unique = len(set(codes)) == len(codes)
        is_even = max(Counter(map(len, codes)).values()) >= enough
        # Without its number, “Station 12” would be no name.
        is_named = len({rest for _, rest in parts.values()}) >= max(MOST * len(parts), 2)
        if pattern in PLAIN:
            fits = is_even and (is_unique or not is_list)
        else:
            fits = is_unique and is_named and (pattern in SET_APART or _is_numbering(codes))
        if fits:
            return parts
    return {}


def _is_numbering(codes: list[str]) -> bool:
    """Whether the codes are padded or consecutive, as house numbers are not."""
    if not all(code.isdigit() and len(code) < 10 for code in codes):
        return all(len(code) == len(codes[0]) and code[0].isalpha() for code in codes)
    steps = [b - a for a, b in pairwise(sorted(map(int, codes)))]
    return median_low(steps) == 1 or any(code.startswith("0") for code in codes)
