"""Read times of day, spans and breaks as people type them, or raise ValueError."""

import datetime as dt
import re
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeVar

from .cells import fold, number, spelled_seconds
from .weekdays import DASH

T = TypeVar("T")

DAY = 24 * 60
LONGEST_BREAK = 4 * 60
LONGEST_TEXT = 200
NAMED_TIMES = {
    "12:00": r"(12 ?)?noon|midday|midi|mediodia|mittag|mezzogiorno|meio-dia|정오",
    "00:00": r"(12 ?)?midnight|minuit|medianoche|mitternacht|mezzanotte|meia-noite|자정",
}
CLOCK = re.compile(
    r"(?:(?:klo?\.?|las?|as|alle|ore|at|a|um) )*(?P<before>오전|오후)? ?"
    r"(?:(?P<hour>\d{1,2})(?: ?[:.,hu시] ?(?P<minute>\d\d)(?::\d\d(?:\.0+)?)?)?"
    r"|(?P<hhmm>\d{3,4}))"
    r" ?(?:h|hs|hrs?|uhr|uur|u|heures?|horas?|o'?clock|시|분)?\.? ?(?:(?P<half>[ap])\.? ?m?\.?)?"
    r"(?: ?\(?(?:j?\+ ?1 ?d?|next day|le lendemain|익일)\)?)?"
)
UNTIL = re.compile(
    rf"->|{DASH}|/|(?<![a-z])(?:to|until|till?|thru|a|bis|hasta|ate|as|alle|tot)(?![a-z])|부터"
)
_TIME = r"\d\d?(?:[:.,hu]?\d\d){0,2} ?(?:h|uhr|시|[ap]\.?m?\.?)?"
SPAN_WITHIN = re.compile(
    rf"(?<![\d/.:-]){_TIME} ?(?!/\d+/|-\d+-)(?:{UNTIL.pattern}) ?(?:las |오후 )?{_TIME}(?![\d/-])"
)
FROM = re.compile(r"^(from|de|desde|von|das?|dalle|van|fran?) |까지$")
BETWEEN = re.compile(r"\b(?:between|entre|zwischen|tra|tussen) (.+?) (?:and|et|y|und|e|en) ")
AND = re.compile(r"[;,|/&+ ]|\b(?:and|et|y|und|e|en|och|og|ja)\b")
LEADING_AND = re.compile(rf"^(?:{AND.pattern})+")
LENGTH = re.compile(
    r"(?<![\d:.,h])(?:\d(?:[.,]\d+)? ?(?:hours?|hrs?|heures?|horas?|std|stunden?|시간)"
    r"|(?:\d ?h ?)?\d{1,3} ?(?:min[a-z]*|mn|m|'|분))(?![a-z])\.?|^[1-3] ?h(?= )|\([1-3] ?h\)"
)
AROUND_LENGTH = re.compile(
    r"[()@]|\b(for|at|within|in|of|break|lunch|pause|pendant|durante|(un)?paid)\b"
)
REPEATED = re.compile(r"(?<![\d:.])([2-4]) ?[x×] ?(\d\d?)(?: ?(?:min[a-z]*|mn|m|'))?(?![\w:])")


class Clock(NamedTuple):
    minutes: int  # after midnight
    either_half: bool = False  # `2:30` may be in the afternoon; `02:30` and `2:30 am` are not
    twelve_hour: bool = False  # it says am or pm

    def readings(self) -> list[int]:
        return [self.minutes, *([(self.minutes + DAY // 2) % DAY] if self.either_half else [])]


class Span(NamedTuple):
    """A start and an end in minutes after midnight. An end not after the start is the next day."""

    start: int
    end: int

    def __str__(self) -> str:
        return "{:%H:%M}–{:%H:%M}".format(*self.times)

    @property
    def length(self) -> int:
        return (self.end - self.start) % DAY or DAY

    @property
    def times(self) -> tuple[dt.time, dt.time]:
        return dt.time(*divmod(self.start, 60)), dt.time(*divmod(self.end, 60))

    @classmethod
    def of(cls, start: dt.time, end: dt.time) -> "Span":
        return cls(start.hour * 60 + start.minute, end.hour * 60 + end.minute)

    @classmethod
    def lasting(cls, start: int, minutes: int) -> "Span":
        return cls(start % DAY, (start + minutes) % DAY)

    def overlaps(self, other: "Span") -> bool:
        after = (other.start - self.start) % DAY
        return after < self.length or DAY - after < other.length

    def holds(self, other: "Span") -> bool:
        return (other.start - self.start) % DAY + other.length <= self.length


class BreakText(NamedTuple):
    """A break as written. If it has all three fields, it lasts so many minutes within a window."""

    start: Clock | None = None
    end: Clock | None = None
    minutes: int | None = None


def clock(text: str) -> Clock:
    """Read a time like `6`, `06:30`, `6.30`, `0630`, `6h30`, `6:30 pm`, `6 Uhr` or `noon`."""
    if (found := _clock(_plain(text))) is None:
        raise ValueError(f"“{text}” is not a time of day. Write it like 06:30.")
    return found


def is_clock(text: str) -> bool:
    return _clock(_plain(text)) is not None


def holds_span(text: str) -> bool:
    """Whether two times with a dash or the like between them stand anywhere in the text."""
    return bool(SPAN_WITHIN.search(_plain(text)))


def spans(text: str, around: int | None = None) -> list[Span]:
    """Read spans like `06:00-10:00; 15:00-19:00`, `6am to 2pm` or `de 6h à 14h`."""
    pairs = _list_of(_clock_pair, _plain(text))
    if pairs is None:
        for part in UNTIL.split(_plain(text)):
            if re.fullmatch(r" ?\d\d?:\d\d ?", part):
                clock(part.strip())  # to name the very time that is wrong
        raise ValueError(f"“{text}” is not a span of time. Write it like 06:00-14:00.")
    return [span_between(start, end, text, around) for start, end in pairs]


def span_between(start: Clock, end: Clock, text: str, around: int | None = None) -> Span:
    """The span between two times, either of which may lack its am or pm.

    `6-2pm` is read as the shorter span, and `2-10` as the one `around` the time that the shift's
    name suggests.
    """
    if around is not None and start.either_half and end.either_half:
        shortest = possible_spans(start, end)[:2]
        return min(shortest, key=lambda span: _apart(span.start + span.length // 2, around))
    if start.twelve_hour or end.twelve_hour:
        return possible_spans(start, end)[0]
    span = Span(start.minutes, end.minutes)
    if start.either_half and end.either_half and DAY // 2 < span.length < DAY:
        raise ValueError(
            f"“{text}” could be by day or by night. Add am and pm, or write it like 09:00-17:00."
        )
    return span


def _apart(one: int, other: int) -> int:
    return min((one - other) % DAY, (other - one) % DAY)


def possible_spans(start: Clock, end: Clock) -> list[Span]:
    """Each span that two times may mean, shortest first, and of equals the one as written."""
    every = (Span(*pair) for pair in product(start.readings(), end.readings()))
    return sorted(every, key=lambda span: span.length)


def breaks(text: str) -> list[BreakText]:
    """Read `10:00-10:15; 12-1pm`, `12:00 (30 min)`, `30 min between 11:00 and 14:00`, `2x15`."""
    each = REPEATED.sub(lambda m: "; ".join([f"{m[2]} min"] * int(m[1])), _plain(text))
    if (found := _list_of(_break, each)) is None:
        raise ValueError(
            f"“{text}” is not a break. Write it like 12:00-12:30, or like 30 min between 11:00 "
            "and 14:00."
        )
    return found


def minutes(text: str, unit: int = 1) -> int | None:
    """The minutes in `45 min`, `1h30` or `0:30`, or None. A bare number counts `unit` minutes."""
    plain = _plain(text).replace("분", "m").replace("시간", "h").replace("'", "m")
    plain = re.sub(r"st(d|unden?)\.?", "h", plain)
    if match := re.fullmatch(r"(\d\d?) ?[:h] ?([0-5]\d)(?::00)?", plain):
        return int(match[1]) * 60 + int(match[2])
    length = (
        number(plain) * unit if re.fullmatch(r"[\d.,]+", plain) else spelled_seconds(plain) / 60
    )
    return round(length) if 0 <= length <= DAY else None


def _plain(text: str) -> str:
    plain = " ".join(fold(text).replace("’", "'").split()) if len(text) <= LONGEST_TEXT else "?"
    for time, words in NAMED_TIMES.items():
        plain = re.sub(rf"\b({words})\b", f"{time} {'pm' if time == '12:00' else 'am'}", plain)
    return BETWEEN.sub(r"@ \1-", plain)


@lru_cache(maxsize=20_000)
def _clock(text: str) -> Clock | None:
    if not (match := CLOCK.fullmatch(text.strip())):
        return None
    digits = match["hhmm"]
    hours = digits[:-2] if digits else match["hour"]
    hour, minute = int(hours), int(digits[-2:] if digits else match["minute"] or 0)
    if minute > 59 or hour * 60 + minute > DAY:
        return None
    half = match["half"] or {"오전": "a", "오후": "p"}.get(match["before"])
    if half and hour <= 12:
        return Clock((hour % 12 + 12 * (half == "p")) * 60 + minute, twelve_hour=True)
    return Clock((hour * 60 + minute) % DAY, either_half=hours[0] != "0" and hour <= 12)


def _clock_pair(text: str) -> tuple[Clock, Clock] | None:
    text = FROM.sub("", text.strip(" ()[]@"))
    for mark in UNTIL.finditer(text):
        start, end = _clock(text[: mark.start()]), _clock(text[mark.end() :])
        if start and end:
            return start, end
    return None


def _break(text: str) -> BreakText | None:
    if pair := _clock_pair(AROUND_LENGTH.sub(" ", text)):
        return BreakText(*pair)
    if not (length := LENGTH.search(text)):
        return None
    rest = AROUND_LENGTH.sub(" ", f"{text[: length.start()]} {text[length.end() :]}").strip(" ,+")
    lasts = minutes(length[0].strip("()"))
    if pair := _clock_pair(rest):
        return BreakText(*pair, lasts)
    start = _clock(FROM.sub("", rest))
    return BreakText(start, None, lasts) if start or not rest else None


def _list_of(read: Callable[[str], T | None], text: str) -> list[T] | None:
    """Read a list of items, trying commas and spaces last, as items contain them too."""

    @lru_cache(maxsize=LONGEST_TEXT)
    def items(rest: str) -> list[T] | None:
        if item := read(rest):
            return [item]
        for mark in sorted(AND.finditer(rest), key=lambda m: (m[0] not in ";|", m[0] == " ")):
            item = read(rest[: mark.start()].strip())
            if item and (others := items(LEADING_AND.sub("", rest[mark.end() :]))):
                return [item, *others]
        return None

    return items(text)
