"""Read tables of broken bikes and batteries, with a row for each station or for each bike."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..columns.marks import yes_or_no
from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..values.bike_words import EBIKE, NO_BIKE, NOT_TOLD, type_named
from ..values.cells import clean, is_blank, map_distinct, number
from ..values.states import state_of
from ..values.times import HOUR, MISSING
from .bike_types import TypeRecord
from .charges import OtherScale, percents_of
from .counts import NAMELESS, is_count
from .stations import NO_STATION, Mentions
from .table_reader import TableReader

KINDS = ("broken", "flat", "low")


class UpkeepRow(NamedTuple):
    line: int
    at: int  # MISSING in a table without times
    station: int
    counts: dict[str, int]  # of those kinds that the row gives
    bike: str
    type: str
    has_battery: bool | None  # None where the table does not say
    charge: str
    percent: float = np.nan


class UpkeepTable(NamedTuple):
    rows: list[UpkeepRow]
    is_by_bike: bool  # then each bike has one row; else each station has one for each time
    has_charges: bool


def read_upkeep(
    reader: TableReader, mentions: Mentions, types: Mapping[str, TypeRecord]
) -> UpkeepTable:
    """Read a whole table. `types` are the vehicle types that the system knows from its feed."""
    layout = reader.layout
    rows = [row for chunk in reader.chunks() for row in _rows(reader, chunk, mentions, types)]
    charged = _with_percents(layout, rows) if "charge" in layout else None
    rows = rows if charged is None else charged
    is_single = all(count <= 1 for row in rows for count in row.counts.values())
    says_yes_or_no = any(not layout.sample(name).number for name in KINDS if name in layout)
    if "charge" in layout or (is_single and ("bike_id" in layout or says_yes_or_no)):
        return UpkeepTable(_one_for_each_bike(layout, rows), True, charged is not None)
    return UpkeepTable(
        _one_for_each_station(layout, rows, mentions, is_single=is_single), False, False
    )


def _rows(
    reader: TableReader, chunk: Chunk, mentions: Mentions, types: Mapping[str, TypeRecord]
) -> Iterator[UpkeepRow]:
    layout = reader.layout
    valid = reader.filled_rows(chunk, "station_id" if "station_id" in layout else "name")
    at, stations = np.full(len(valid), MISSING), mentions.number(chunk)
    if "time" in layout:
        at = reader.instants(chunk, "time").first
        reader.skip(chunk, valid, at == MISSING, "The time cannot be read")
    nameless = "The bike is loose, at no station" if "bike_id" in layout else NAMELESS
    reader.skip(chunk, valid, stations == NO_STATION, nameless)
    counts = {name: map_distinct(chunk[name], _count, float) for name in KINDS if name in layout}
    for name, values in counts.items():
        is_bad = ~is_count(values) & ~is_blank(chunk[name])
        reader.skip(chunk, valid, is_bad, f"The number of {name} bikes cannot be read")
    names = ("bike_id", "charge", "is_electric", *layout.repeats("bike_type"))
    cells = zip(*(map(clean, chunk[name].to_pylist()) for name in names), strict=True)
    for n, (bike, charge, electric, *words) in enumerate(cells):
        if not valid[n]:
            continue
        line, type_name = int(chunk.lines[n]), " ".join(words).strip()
        is_bike, has_battery = _type(type_name, types)
        given = {name: int(values[n]) for name, values in counts.items() if values[n] >= 0}
        if not is_bike:  # its station is still counted, with nothing to do
            given, has_battery = dict.fromkeys(given, 0), False
            reader.notes.warn_of(
                f"Types in “{layout.headings['bike_type']}” that are no bikes, and were left out",
                [type_name[:40]],
            )
        elif yes_or_no(electric) is not None:
            has_battery = yes_or_no(electric)
        yield UpkeepRow(
            line, int(at[n]), int(stations[n]), given, bike, type_name, has_battery, charge
        )


def _count(cell: str) -> float:
    """The bikes that a cell counts. A row for one bike says yes or no, or “broken” or “ok”."""
    if (answer := yes_or_no(cell)) is not None:
        return float(answer)
    works = state_of(cell)
    return number(cell) if works is None else float(not works)


def _type(name: str, types: Mapping[str, TypeRecord]) -> tuple[bool, bool | None]:
    """Whether a type is a bike, and whether it has a battery (None if its name does not tell)."""
    if name in types:
        return types[name].is_bike, types[name].is_electric
    kind = type_named(name)
    return kind != NO_BIKE, None if kind == NOT_TOLD else kind == EBIKE


def _with_percents(layout: Layout, rows: list[UpkeepRow]) -> list[UpkeepRow] | None:
    """The rows whose charge can be read, with it in percent. None if the column is left out."""
    notes, heading = layout.table.notes, layout.headings["charge"]
    without = _types_without_batteries(layout, rows)
    cells = ["" if row.has_battery is False or row.type in without else row.charge for row in rows]
    try:
        percents = percents_of(layout, cells)
    except OtherScale as cause:
        doubt = f"“{heading}” may not be a percentage: {cause}"
        remedy = (
            "Give each charge from 0 to 100, or as a share like 3/4. If it is one, say so with "
            f'--map "charge_percent={heading}".'
        )
        if not layout.has_any(*KINDS):
            raise layout.needs_mapping(f"In {layout.table.name}, {doubt}. {remedy}") from None
        notes.warn(f"{doubt}. It was left out. {remedy}")
        return None
    read = []
    for row, cell, percent in zip(rows, cells, percents.tolist(), strict=True):
        if cell and not 0 <= percent <= 100:
            notes.skip("The charge is not 0 to 100", [row.line])
        else:
            read.append(row._replace(percent=percent))
    return read


def _types_without_batteries(layout: Layout, rows: list[UpkeepRow]) -> set[str]:
    """The types of unclear name that never have any charge, while other types do."""
    unclear = {row.type for row in rows if row.type and row.charge and row.has_battery is None}
    charged = {row.type for row in rows if number(row.charge.rstrip("% ")) > 0}
    without = unclear - charged if charged else set()
    zeros = sum(
        not row.type and row.has_battery is None and number(row.charge) == 0 for row in rows
    )
    if charged and zeros >= max(len(rows) / 4, 2):
        layout.table.notes.warn(
            f"{zeros:,} bikes have a charge of 0, and count as flat. If they have no battery, add "
            "a bike_type or leave their charge empty."
        )
    if unclear and len({row.type for row in rows}) > 1:
        for types, taken in ((without, "bikes without a battery"), (unclear - without, "e-bikes")):
            layout.table.notes.warn_of(
                f"Types in “{layout.headings['bike_type']}” taken by their charges for {taken}; "
                "write classic, electric or scooter to settle it",
                sorted(name[:40] for name in types),
            )
    return without


def _one_for_each_bike(layout: Layout, rows: list[UpkeepRow]) -> list[UpkeepRow]:
    """Each bike's newest row, with the faults of all its rows for that time, as of tickets."""
    bikes: dict[str | int, UpkeepRow] = {}
    left = []
    for row in sorted(rows, key=lambda row: row.at):
        if before := bikes.get(row.bike):
            # The station that it has left is counted too.
            left.append(before._replace(counts=dict.fromkeys(before.counts, 0), percent=np.nan))
            if before.at == row.at:
                row = row._replace(
                    counts=row.counts | {k: n for k, n in before.counts.items() if n}
                )
        bikes[row.bike or row.line] = row
    times = [row.at for row in rows]
    is_repeated = len({row.station for row in rows}) < len(rows)
    if "bike_id" not in layout and is_repeated and max(times) - min(times) >= HOUR:
        layout.table.notes.warn(
            "Each row was counted as another bike, whatever its time. If a bike is listed more "
            "than once, add a bike_id."
        )
    return [*left, *bikes.values()]


def _one_for_each_station(
    layout: Layout, rows: list[UpkeepRow], mentions: Mentions, *, is_single: bool
) -> list[UpkeepRow]:
    """One row for each station and time. Several are added up as parts, or the last holds."""
    varied = [sample for sample in layout.unread.values() if len(set(sample.cells)) > 1]
    is_dated = any((sample.date and not sample.number) or sample.clock for sample in varied)
    is_by_type = layout.has_any("bike_type", "is_electric")
    are_parts = not is_dated and (is_single or is_by_type or any(not s.number for s in varied))
    groups: defaultdict[tuple[int, int], list[UpkeepRow]] = defaultdict(list)
    for row in rows:
        groups[row.at, row.station].append(row)
    if not (are_parts and is_by_type):
        layout.table.notes.warn_of(
            "Stations listed several times; "
            + ("their rows were added up" if are_parts else "the last row holds"),
            (mentions[station] for (_, station), group in groups.items() if len(group) > 1),
        )
    is_all_ones = all(row.counts and set(row.counts.values()) == {1} for row in rows)
    if is_all_ones and len(groups) > len({row.station for row in rows}):
        layout.table.notes.warn(
            "Each row was read as its station's count at that time, so the last holds. If each is "
            "one bike, add a bike_id."
        )
    merged = []
    for group in groups.values():
        counts: dict[str, int] = {}
        for name, count in (item for row in group for item in row.counts.items()):
            counts[name] = count + (counts.get(name, 0) if are_parts else 0)
        merged.append(group[0]._replace(counts=counts))
    return merged
