"""Group the columns of a fleet list that belong to one day, one shift or one break."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from ..values import times
from ..values.cells import column_of, fold, squeezed
from ..values.vocabulary import parse_heading
from ..values.weekdays import EVERY_DAY, NAMES, WEEKS, languages_of, weekdays
from .samples import Sample

SHIFT_FIELDS = ("shift", "shift_start", "shift_end", "shift_hours")
BREAK_FIELDS = ("breaks", "break_start", "break_end", "break_minutes")
PARTS_OF_A_SPAN = {"start", "end", "time", "duration", "minutes", "distance"}
IN_OR_OUT = re.compile(
    r"(clock|time|sign|punch|check|book|log|shift|hora(de)?|ora(di)?|heured?e?)?"
    r"(in|out|on|off|entrada|salida|saida|entrata|uscita|entree|sortie|kommen|gehen|출근|퇴근)"
    r"(time|duty|시간)?"
)
HALF_DAY = re.compile(r"(?i)[ _](am|pm)$")
DATE_HEADING = re.compile(r"(?:[^\W\d]+\.?,? )?(\d+[-/. ]\w+[-/. ]\d+)(?:[T ]00:00(?::00)?)?")


class Days(NamedTuple):
    weekdays: str = EVERY_DAY
    date: dt.date | None = None

    def overlaps(self, other: "Days") -> bool:
        if self.date and other.date:
            return self.date == other.date
        ours, theirs = (
            {*(str(d.date.isoweekday()) if d.date else d.weekdays)} for d in (self, other)
        )
        return bool(ours & theirs)


class Group(NamedTuple):
    """The columns of one shift or one break."""

    columns: dict[str, str]  # `break_start` -> `break_start_2`
    days: Days | None  # if the headings name them

    def cells(self, row: Mapping[str, str]) -> dict[str, str]:
        return defaultdict(str, {name: row[column] for name, column in self.columns.items()})


def roster_fields(header: Sequence[str], samples: Sequence[Sample]) -> dict[int, str]:
    """The fields of columns that only their neighbours explain: `Mon`, `Tuesday start`, `In`."""
    by_day = {at: _field(header[at]) for at in _day_columns(header, samples)}
    return _in_and_out(header, samples) | by_day


def _in_and_out(header: Sequence[str], samples: Sequence[Sample]) -> dict[int, str]:
    """The shift's start and end among columns headed `In` and `Out`: the first is its start."""
    found = [at for at, heading in enumerate(header) if IN_OR_OUT.fullmatch(squeezed(heading))]
    if len(found) != 2 or not all(samples[at].time_of_day for at in found):
        return {}
    return dict(zip(found, ("shift_start", "shift_end"), strict=True))


def groups(
    header: Sequence[str],
    samples: Sequence[Sample],
    columns: Mapping[str, int],
    fields: Sequence[str],
) -> list[Group]:
    """The columns of each shift or break: `Break 2 from` goes with `Break 2 to`."""
    days = _day_columns(header, samples)
    ours = {name: re.sub(r"_\d+$", "", name) for name in sorted(columns, key=columns.__getitem__)}
    ours = {name: field for name, field in ours.items() if field in fields}
    each_once = len(set(ours.values())) == len(ours)
    found: dict[object, Group] = {}
    seen: Counter[object] = Counter()
    for name, field in ours.items():
        at = columns[name]
        key = days.get(at), None if each_once else _qualifier(header[at])
        seen[key, field] += 1
        found.setdefault((key, seen[key, field]), Group({}, days.get(at))).columns[field] = name
    return list(found.values())


def _qualifier(heading: str) -> tuple[str, ...]:
    words = re.findall(r"\d+|[^\W\d_]+", fold(heading))
    return tuple(word for word in words if not _says_only(word, PARTS_OF_A_SPAN))


def _says_only(word: str, concepts: set[str]) -> bool:
    heading = parse_heading(word)
    return not (word.isdigit() or heading.unknown_words) and heading.concepts <= concepts


def _field(heading: str) -> str:
    concepts = parse_heading(_split_day(heading)[1]).concepts
    fields = BREAK_FIELDS if "break" in concepts else SHIFT_FIELDS
    parts = ({"start"}, {"end"}, {"duration", "minutes"})
    return next(
        (f for f, part in zip(fields[1:], parts, strict=True) if part & concepts), fields[0]
    )


def _split_day(heading: str) -> tuple[str, str]:
    """A heading's day and the rest: `Monday start` gives `Monday` and `start`."""
    words = re.split(r"[ _]+", HALF_DAY.sub("", heading.strip()))
    roles = PARTS_OF_A_SPAN | {"shift", "break"}
    rest = [w for w in words if parse_heading(w).concepts and _says_only(w, roles)]
    rest = [word for word in rest if len(words) > 1 and not fold(word).startswith("week")]
    return " ".join(word for word in words if word not in rest), " ".join(rest)


def _day_columns(header: Sequence[str], samples: Sequence[Sample]) -> dict[int, Days]:
    labels = {at: _split_day(heading)[0] for at, heading in enumerate(header)}
    return _dates(labels) or _initials(labels) or _weekdays(labels, samples)


def _dates(labels: Mapping[int, str]) -> dict[int, Days]:
    """The columns headed by dates, read in the order that puts them closest together."""
    texts = {at: m[1] for at, label in labels.items() if (m := DATE_HEADING.fullmatch(label))}
    if len(texts) < 2:
        return {}
    column = column_of(list(texts.values()))
    readings = [times.parse_stamps(column, order).values.tolist() for order in ("dmy", "mdy")]
    readings = [stamps for stamps in readings if times.MISSING not in stamps]
    stamps: list[int] = min(readings, key=lambda each: max(each) - min(each), default=[])
    return {
        at: Days(date=times.as_datetime(s).date()) for at, s in zip(texts, stamps, strict=False)
    }


def _initials(labels: Mapping[int, str]) -> dict[int, Days]:
    """The columns headed `M T W T F S S`, or likewise from Sunday."""
    letters = {at: fold(label) for at, label in labels.items() if len(label) == 1}
    for days, names in product(WEEKS, NAMES.values()) if len(letters) >= 5 else ():
        week = "".join(names.split()[int(day) - 1][0] for day in days)
        if week.startswith("".join(letters.values())):
            return {at: Days(day) for at, day in zip(letters, days, strict=False)}
    return {}


def _weekdays(labels: Mapping[int, str], samples: Sequence[Sample]) -> dict[int, Days]:
    """The columns headed by weekdays. A lone `To` or `Weekdays` counts only above hours."""
    words = {at: label for at, label in labels.items() if label and not re.search(r"\d", label)}
    languages, found = languages_of(words.values())[:1], {}
    for at, label in words.items():
        with suppress(ValueError):
            found[at] = Days(weekdays(label, languages))
    if len(set(found.values())) >= 3:
        return found
    columns_of = Counter(found.values())
    return {
        at: days
        for at, days in found.items()
        if _holds_hours(samples[at]) or (columns_of[days] == 2 and samples[at].clock)
    }


def _holds_hours(sample: Sample) -> bool:
    """Whether a column holds spans of time, and not days such as `1-5` for Monday to Friday."""
    are_days = all(re.fullmatch(r"[0-7](\W+[0-7])*", cell) for cell in sample.cells)
    return bool(sample.hours) and not are_days
