"""Read a fleet list, in which a truck takes as many rows as it has shifts or breaks.

The list is short and each row matters, so a cell that cannot be read refuses the file.
"""

import re
from collections import Counter
from dataclasses import dataclass, field

from stations.geography import Position

from .. import limits
from ..columns.marks import ABSENT, TICKS, yes_or_no
from ..kinds.stations import count_of, position_of
from ..kinds.table_reader import TableReader
from ..values.cells import fold, number, truth, words_of
from ..values.hours import Span
from ..values.states import state_of
from .roster_cells import DATE
from .rosters import Roster, RosterReader, place_floating_breaks
from .typed_rows import Row, refusing, typed_rows

ON_DUTY = re.compile(r"scheduled|planned|confirmed|published|on( duty)?|work|present")


@dataclass
class CarrierRecord:
    name: str
    line: int
    capacity: int | None = None
    start_load: int | None = None
    batteries: int | None = None
    active: bool | None = None
    start_station: str | Position | None = None
    end_station: str | Position | None = None
    roster: Roster = field(default_factory=Roster)


def read_carriers(reader: TableReader, service_hours: Span) -> list[CarrierRecord]:
    rosters = RosterReader(reader, service_hours)
    carriers: dict[str, CarrierRecord] = {}
    rows = list(typed_rows(reader, "name"))
    _warn_of_ambiguities(reader, rows)
    name, named = "", []
    for line, row in rows:
        with refusing(reader, line):
            # Under a merged cell, only a truck's first row has its name.
            name = _name(row) if row["name"] or row.get("capacity") or not name else name
            named.append((line, row, name, _active(row)))
    in_service = {name for _, _, name, active in named if active}
    for line, row, name, active in named:
        with refusing(reader, line):
            carrier = carriers.setdefault(name, CarrierRecord(name, line))
            works = _works(reader, row, line)
            if active is False and _is_about_days(row, is_in_service=name in in_service):
                active, works = None, False
            elif active and not rosters.shift_groups and "capacity" not in row:
                works = works is not False
            _add_attributes(carrier, row, active)
            rosters.add_row(carrier.roster, row, works)
    for carrier in carriers.values():
        with refusing(reader, carrier.line):
            rosters.finish(carrier.name, carrier.roster)
    place_floating_breaks({name: each.roster for name, each in carriers.items()}, reader.notes)
    return list(carriers.values())


def _warn_of_ambiguities(reader: TableReader, rows: list[tuple[int, Row]]) -> None:
    notes, headings = reader.notes, reader.layout.headings
    repeats = Counter(tuple(row.items()) for _, row in rows if row["name"])
    notes.warn_of(
        f"Equal rows, taken for one truck; if they are several, let “{headings['name']}” differ",
        (dict(row)["name"] for row, count in repeats.items() if count > 1),
    )
    if len({row["name"] for _, row in rows}) < len(rows):
        return
    for name in ("weekdays", "days_off"):
        if name in headings and all(re.fullmatch("[1-7]", row[name]) for _, row in rows):
            notes.warn(
                f"Each number in “{headings[name]}” was read as one day, from 1 for Monday, and "
                "not as a count of days. Write days like Mon-Fri."
            )
    is_since = re.search("start|from|since|effective|debut", fold(headings.get("date", "")))
    if is_since and "end_date" not in headings:
        notes.warn(
            f"“{headings['date']}” was read as the only date on which a row holds. If the row "
            "holds from then on, add an end_date or leave the column out."
        )


def _name(row: Row) -> str:
    if not 0 < len(row["name"]) <= limits.LABEL_CHARACTERS:
        raise ValueError(f"give the truck a name of at most {limits.LABEL_CHARACTERS} characters.")
    return row["name"]


def _is_about_days(row: Row, *, is_in_service: bool) -> bool:
    """Whether a row that says “not available” means its own days, and not the truck for good."""
    is_dated = row.get("date") or re.search(DATE, row.get("shift_start", ""))
    is_roster = is_dated and "capacity" not in row
    return bool(is_roster or (is_in_service and (is_dated or row.get("weekdays"))))


def _works(reader: TableReader, row: Row, line: int) -> bool | None:
    """Whether the row's marks say that the truck works; None if silent. Any “off” holds."""
    layout, answers = reader.layout, []
    for name in layout.repeats("works") + layout.repeats("is_off"):
        cell, is_inverse = row[name], name.startswith("is_off")
        answer = yes_or_no(cell)
        if answer is None and is_inverse and cell:
            raise ValueError(f"“{cell}” does not say whether the day is off. Write yes or no.")
        column = layout.sample(name).cells
        is_unticked = not cell and column and all(each.lower() in TICKS for each in column)
        if ABSENT.fullmatch(words_of(cell)) or (is_unticked and not is_inverse):
            answer = False
            reader.notes.warn_of(
                f"Lines that “{layout.headings[name]}” marks as off, whatever their hours", [line]
            )
        elif cell and answer is None and any(map(yes_or_no, column)):
            reader.notes.warn_of(
                f"Lines with neither yes nor no in “{layout.headings[name]}”, which are worked",
                [line],
            )
        answers.append(None if answer is None else answer != is_inverse)
    return False if False in answers else True if True in answers else None


def _add_attributes(carrier: CarrierRecord, row: Row, active: bool | None) -> None:
    attributes = {
        **{name: _count(row, name) for name in ("capacity", "start_load", "batteries")},
        "active": active,
        "start_station": _place(row, "start"),
        "end_station": _place(row, "end"),
    }
    for name, value in attributes.items():
        if value is None:
            continue
        if getattr(carrier, name) not in (None, value):
            raise ValueError(
                f"{carrier.name} has another {name.replace('_', ' ')} on line {carrier.line}. "
                "Make the rows agree, or give each truck its own name."
            )
        setattr(carrier, name, value)


def _count(row: Row, name: str) -> int | None:
    if not row.get(name):
        return None
    if (count := count_of(number(row[name]))) is None:
        raise ValueError(f"the {name} “{row[name]}” is no number from 0 to 999. Give a whole one.")
    return count


def _active(row: Row) -> bool | None:
    if not (text := row.get("active") or row.get("is_closed")):
        return None
    if ABSENT.fullmatch(words_of(text)):
        return False
    if row.get("date") and ON_DUTY.fullmatch(words_of(text)):
        return True
    if (state := state_of(text)) is None:
        raise ValueError(f"“{text}” does not say whether the truck is in service. Write yes or no.")
    return state if row.get("active") or truth(text) is None else not state


def _place(row: Row, side: str) -> str | Position | None:
    lat, lon = row.get(f"{side}_lat", ""), row.get(f"{side}_lon", "")
    if row.get(f"{side}_station_id") or not (lat or lon):
        return row.get(f"{side}_station_id") or None
    if (position := position_of(number(lat), number(lon))) is None:
        raise ValueError(f"“{lat}, {lon}” is no position. Give a latitude and a longitude.")
    return position
