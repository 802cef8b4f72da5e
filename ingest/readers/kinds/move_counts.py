"""Work out how many bikes each row of a log picked up and dropped off."""

import re
from dataclasses import dataclass

import numpy as np

from ..columns.move_columns import OF_STATION, OF_TRUCK
from ..detect.layouts import Layout
from ..detect.move_logs import WORK, is_from_and_to
from ..files.tables import Chunk
from ..values.cells import Floats, Ints, Mask, is_blank, map_distinct, squeezed, words_of
from ..values.move_words import DROP_OFF, NEITHER, PICK_UP, bikes_in, direction_of
from ..values.times import HOUR
from .table_reader import TableReader

NO_DIRECTION = "The row says neither that bikes were picked up nor that they were dropped off"
BETWEEN_SHIFTS = 4 * HOUR  # without a move
CLEAR_MAJORITY = 0.8


@dataclass
class CountReader:
    reader: TableReader
    chunk: Chunk
    valid: Mask  # in which the rows without a direction are cleared

    @property
    def layout(self) -> Layout:
        return self.reader.layout

    def read(self, at: Ints, trucks: Ints) -> tuple[Floats, Floats]:
        """The bikes picked up and those dropped off, which are NaN or negative if unreadable."""
        if all(name in self.layout for name in WORK):
            self._warn_of_in_and_out([self.layout.headings[name] for name in WORK])
            picked_up, dropped_off = (self._unsigned(name) for name in WORK)
            if "bikes_moved" in self.layout:  # as in a plan's export, whose other counts are orders
                moved = abs(self._sum("bikes_moved"))
                is_told = ~np.isnan(moved) & ((picked_up > 0) != (dropped_off > 0))
                picked_up = np.where(is_told & (picked_up > 0), moved, picked_up)
                dropped_off = np.where(is_told & (dropped_off > 0), moved, dropped_off)
            return picked_up, dropped_off
        change = self._change(at, trucks)
        return np.maximum(-change, 0), np.maximum(change, 0)

    def _change(self, at: Ints, trucks: Ints) -> Floats:
        """What each row adds to its station's stock; of two stations, to the first's."""
        layout = self.layout
        for name, sign in zip(WORK, (PICK_UP, DROP_OFF), strict=True):
            if name in layout:
                return sign * self._unsigned(name)
        seen = self._seen_change()
        if "bikes_moved" in layout:
            counts = self._sum("bikes_moved")
        else:
            counts = self._bikes_named() if seen is None else abs(seen)
        if is_from_and_to(layout):
            return PICK_UP * abs(counts)
        if "action" in layout:
            self._warn_of_in_and_out(layout.sample("action").cells)
            return self._directed(counts, map_distinct(self.chunk["action"], direction_of, np.int8))
        if (counts[self.valid] < 0).any():
            return self._sign(counts, seen, at, trucks) * counts
        if seen is None:
            raise layout.needs_mapping(
                f"{self.reader.name} looks like crews' moves, but does not say whether bikes were "
                "picked up or dropped off. Add a column for that. Name it with --map "
                "action=COLUMN, or name the counts with --map picked_up=COLUMN dropped_off=COLUMN."
            )
        return self._directed(counts, np.sign(seen))

    def _bikes_named(self) -> Floats:
        """The bikes of rows without a count: as many as a row has ids, or else one."""
        if "bike_id" not in self.layout:
            self.reader.notes.warn(
                "No column counts the bikes, so each row was read as one bike. If one does, undo "
                "this and name it with --map bikes_moved=COLUMN."
            )
        return map_distinct(self.chunk["bike_id"], _ids_in, float)

    def _directed(self, counts: Floats, directions: np.ndarray) -> Floats:
        self.reader.skip(
            self.chunk, self.valid, (directions == NEITHER) & (counts != 0), NO_DIRECTION
        )
        return directions * abs(counts)

    def _sum(self, field: str) -> Floats:
        """A field's columns, one for each kind of bike, added up. NaN where all are empty."""
        columns = [self.chunk[name] for name in self.layout.repeats(field)]
        is_empty = np.array([is_blank(column) for column in columns])
        values = np.where(is_empty, 0, [map_distinct(each, bikes_in, float) for each in columns])
        return np.where(is_empty.all(axis=0) & (field not in WORK), np.nan, values.sum(axis=0))

    def _unsigned(self, field: str) -> Floats:
        """A column of pick-ups or of drop-offs, which some logs write with a minus throughout."""
        counts = self._sum(field)
        is_signed = field in self.layout.mapped and not all(name in self.layout for name in WORK)
        return counts if is_signed or (counts[self.valid] > 0).any() else -counts

    def _seen_change(self) -> Floats | None:
        """The change of stock by the counts before and after, at the station or on the truck."""
        for name, sign in (("bikes", 1), ("load", -1)):
            if f"{name}_before" in self.layout:
                return sign * (self._sum(f"{name}_after") - self._sum(f"{name}_before"))
        return None

    def _warn_of_in_and_out(self, texts: list[str]) -> None:
        words = [set(words_of(text).split()) - {"bikes"} for text in set(texts)]
        if {"in"} in words and {"out"} in words and not self.layout.mapped.get("picked_up"):
            self.reader.notes.warn(
                "“In” was read as dropped off at the station, and “out” as picked up. If they "
                "speak of the truck, undo this, and write pickup and dropoff instead."
            )

    def _sign(self, counts: Floats, seen: Floats | None, at: Ints, trucks: Ints) -> int:
        """Whether a positive count is a DROP_OFF or a PICK_UP: by its heading, or by the rows."""
        heading = self.layout.headings["bikes_moved"]
        of_station, of_truck = (re.search(w, squeezed(heading)) for w in (OF_STATION, OF_TRUCK))
        if bool(of_station) != bool(of_truck):
            return DROP_OFF if of_station else PICK_UP
        rows = np.flatnonzero(self.valid & ~np.isnan(counts))
        rows = rows[np.lexsort((at[rows], trucks[rows]))]
        if seen is not None and (sign := _majority(np.sign(counts * seen)[rows])):
            return sign
        if "load_after" in self.layout:
            loaded = np.diff(self._sum("load_after")[rows])
            same = (np.diff(trucks[rows]) == 0) & (abs(loaded) == abs(counts[rows][1:]))
            if sign := _majority(-np.sign(loaded * counts[rows][1:])[same]):
                return sign
        sign = _sign_by_loads(counts[rows], at[rows], trucks[rows])
        if not sign:
            raise self.layout.needs_mapping(
                f"In {self.reader.name}, a positive number in “{heading}” could be bikes picked up "
                "or bikes dropped off. Say which of the two the column holds. Choose with "
                f'--map "picked_up={heading}" or --map "dropped_off={heading}".'
            )
        read, other = ("dropped off", "picked_up") if sign > 0 else ("picked up", "dropped_off")
        self.reader.notes.warn(
            f"A positive number in “{heading}” was read as bikes {read}, since trucks pick bikes "
            "up before they drop them off. If yours start loaded and it is the other way round, "
            f'undo this and give --map "{other}={heading}".'
        )
        return sign


def _ids_in(cell: str) -> int:
    """The ids in a list like `B1, B2` or `101 102`, and at least one. `AB 12 345` is one id."""
    parts = [part for part in re.split(r"[,;|\n]", cell) if part.strip()]
    words = cell.split()
    are_alike = len({re.sub(r"\d", "0", word) for word in words}) == 1
    return max(len(parts), len(words) * are_alike, 1)


def _majority(votes: Floats) -> int:
    """The sign of a clear majority of the votes that have one, or else NEITHER."""
    votes = votes[abs(votes) == 1]
    return next((s for s in (1, -1) if (votes == s).sum() > CLEAR_MAJORITY * len(votes)), NEITHER)


def _sign_by_loads(counts: Floats, at: Ints, trucks: Ints) -> int:
    """The sign under which trucks that start empty never drop off more than they have, if any.

    The rows are in order of truck and time. Trucks may start each shift empty, or only the first.
    """
    is_next_truck = np.diff(trucks) != 0
    for is_start in (is_next_truck | (np.diff(at) > BETWEEN_SHIFTS), is_next_truck):
        loads = [np.cumsum(run) for run in np.split(counts, np.flatnonzero(is_start) + 1)]
        for sign in (DROP_OFF, PICK_UP):
            fits = sum(_is_a_load(-sign * load) for load in loads)
            if fits > CLEAR_MAJORITY * len(loads):
                return sign
    return NEITHER


def _is_a_load(load: Floats) -> bool:
    """Whether a running sum is never negative, and comes down again as a truck's load does."""
    return bool(load.min() >= 0 and 2 * load[load.argmax() :].min() < load.max())
