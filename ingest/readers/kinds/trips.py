"""Read trips, a chunk of rows at a time."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..files.tables import Chunk
from ..values.bike_words import NO_BIKE
from ..values.cells import Column, Floats, Ints, Mask, is_blank, seconds
from ..values.times import DAY, HOUR, MINUTE, MISSING, SECOND, Instants
from .bike_types import TypeRecord
from .moves import moves_of
from .staff_moves import STAFF_MOVE, staff_moves
from .stations import NO_STATION, Mentions
from .table_reader import TableReader
from .type_columns import row_types

# Times are microseconds in UTC. The stations are numbers given by `Mentions`.
TRIP = np.dtype(
    [
        *(("at", "i8"), ("ended", "i8"), ("reference", "i8")),
        *(("origin", "i4"), ("destination", "i4")),
        ("type", "i1"),  # BIKE, EBIKE or NOT_TOLD
    ],
)
NO_REFERENCE = 0
DOCKLESS = "Neither end of the ride has both a station and a time"
OTHER_VEHICLE = "The ride is on a scooter or another vehicle that is no bike"
SECONDS_PER_UNIT = {"ms": 0.001, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0}
TYPICAL_RIDE_SECONDS = (120, 3600)
LONGEST_TEST_RIDE = HOUR  # by staff, back to the same station; it moves no bike


class TripReader:
    def __init__(self, reader: TableReader, types: Mapping[str, TypeRecord]) -> None:
        self.reader, self.layout, self.types = reader, reader.layout, types
        self.mentions = Mentions()
        self.moves: list[NDArray[np.void]] = []  # of the staff rows that have been read
        self.unit: float | None = None
        self.has_hours = False
        self.on_the_hour: bool | None = None

    def __iter__(self) -> Iterator[NDArray[np.void]]:
        return map(self._trips, self.reader.chunks())

    def _trips(self, chunk: Chunk) -> NDArray[np.void]:
        reader = self.reader
        valid = reader.filled_rows(chunk, "started_at")
        by_staff = valid & staff_moves(self.layout, chunk)
        reader.skip(chunk, valid, by_staff, STAFF_MOVE)
        starts, ends = reader.instants(chunk, "started_at"), reader.instants(chunk, "ended_at")
        sides = ("start", "started_at", starts, ends), ("end", "ended_at", ends, starts)
        for side, name, own, other in sides:
            if (missing := own.first == MISSING).any():
                # An unfinished ride may have a placeholder for a time, but then has no station.
                unfinished = _names_no_station(chunk, side) & (other.first != MISSING)
                unreadable = missing & ~is_blank(chunk[name]) & ~unfinished
                reader.skip(chunk, valid, unreadable, f"The {side} time cannot be read")
        if not self.has_hours:
            known = starts.first[starts.first != MISSING]
            self.has_hours = reader.require_hours("started_at", known)
        start, end = self._times(chunk, starts, ends)
        timed = (start != MISSING) & (end != MISSING)
        reader.skip(chunk, valid, timed & (end < start), "The ride ends before it starts")
        types = row_types(self.layout, chunk, self.types, valid)
        reader.skip(chunk, valid, types == NO_BIKE, OTHER_VEHICLE)
        is_sound = np.where(timed, end >= start, np.maximum(start, end) != MISSING)
        if (kept := by_staff & is_sound & (types != NO_BIKE)).any():
            self.moves.append(self._staff_moves(chunk.filter(kept), start[kept], end[kept]))

        # Only valid rows may name stations: a shifted row holds anything in those columns.
        chunk, start, end = chunk.filter(valid), start[valid], end[valid]
        trips = np.zeros(len(start), TRIP)
        if not len(trips):
            return trips
        trips["type"] = types[valid]
        trips["at"] = np.where(start == MISSING, end, start)
        trips["ended"] = np.where(end == MISSING, start, end)
        for side, field, moment in (("start", "origin", start), ("end", "destination", end)):
            trips[field] = np.where(
                moment == MISSING, NO_STATION, self.mentions.number(chunk, side)
            )
        if "trip_id" in self.layout:
            trips["reference"] = _references(chunk["trip_id"])
        dockless = (trips["origin"] == NO_STATION) & (trips["destination"] == NO_STATION)
        reader.notes.skip(DOCKLESS, chunk.lines[dockless])
        return trips.compress(~dockless)

    def _staff_moves(self, chunk: Chunk, start: Ints, end: Ints) -> NDArray[np.void]:
        """A pick-up and a drop-off of one bike for each row, where it has a station and a time."""
        ids = _references(chunk["trip_id"]) if "trip_id" in self.layout else NO_REFERENCE
        origins, destinations = (self.mentions.number(chunk, side) for side in ("start", "end"))
        ends = (
            moves_of(start, origins, picked_up=1, is_staff_row=True, reference=ids),
            moves_of(end, destinations, dropped_off=1, is_staff_row=True, reference=ids),
        )
        is_timed = (start != MISSING) & (end != MISSING)
        is_test = is_timed & (origins == destinations) & (end < start + LONGEST_TEST_RIDE)
        moves = np.stack(ends, axis=1)[~is_test]
        return moves[(moves["at"] != MISSING) & (moves["station"] != NO_STATION)]

    def _times(self, chunk: Chunk, starts: Instants, ends: Instants) -> tuple[Ints, Ints]:
        start, end = starts.first.copy(), ends.first.copy()
        timed = (start != MISSING) & (end != MISSING)
        if "ended_at" not in self.layout:
            return start, self._end_from_duration(chunk, start, end)
        if "end_date" not in self.layout and self.layout.holds_clock_times("ended_at"):
            overnight = DAY * (timed & (end < start - HOUR))
            ends = Instants(ends.first + overnight, ends.second + overnight)
            end = ends.first.copy()
        if self._rounded_to_the_hour(chunk, start, end, timed):
            return start, self._end_from_duration(chunk, start, end)
        unsure = timed & ((starts.first != starts.second) | (ends.first != ends.second))
        if unsure.any():
            stated = self._stated(chunk, start, end)[unsure]
            start[unsure], end[unsure] = _across_clock_change(starts, ends, unsure, stated)
        return start, end

    def _rounded_to_the_hour(self, chunk: Chunk, start: Ints, end: Ints, timed: Mask) -> bool:
        if self.on_the_hour is None and timed.any():
            # Compared with each other, since some zones lie half an hour from UTC.
            both = np.concatenate([start[timed], end[timed]])
            self.on_the_hour = not (both[0] % (15 * MINUTE) or ((both - both[0]) % HOUR).any())
            if self.on_the_hour and "duration" in self.layout:
                stated = self._stated(chunk, start, end)[timed]
                self.on_the_hour = bool((abs((end - start)[timed] - stated) > MINUTE).any())
            elif self.on_the_hour:
                self.on_the_hour = bool((start == end)[timed].any() and timed.sum() > 2)
            if self.on_the_hour:
                self.reader.notes.warn(
                    "Times are rounded to the hour, so demand within each hour is blurred."
                    + " Each ride's end was taken from its duration." * ("duration" in self.layout)
                )
        return bool(self.on_the_hour) and "duration" in self.layout

    def _end_from_duration(self, chunk: Chunk, start: Ints, end: Ints) -> Ints:
        stated = self._stated(chunk, start, end)
        known = (start != MISSING) & (abs(stated) < 366 * DAY)
        return np.where(known, start + np.where(known, stated, 0).round().astype(np.int64), end)

    def _stated(self, chunk: Chunk, start: Ints, end: Ints) -> Floats:
        """The duration column in microseconds; NaN where it has none."""
        if self.unit is None and "duration" in self.layout:
            self.unit = self._duration_unit(chunk, start, end)
        return seconds(chunk["duration"], self.unit or 1) * SECOND

    def _duration_unit(self, chunk: Chunk, start: Ints, end: Ints) -> float:
        """The seconds in a unit of duration: from the heading, the times, or a typical ride."""
        if len(named := SECONDS_PER_UNIT.keys() & self.layout.concepts("duration")) == 1:
            return SECONDS_PER_UNIT[named.pop()]
        medians = {}
        for unit_seconds in (0.001, 1.0, 60.0):
            stated = seconds(chunk["duration"], unit_seconds)
            medians[unit_seconds] = np.median(stated[stated > 0]) if (stated > 0).any() else 1.0
        if len(set(medians.values())) == 1:  # spelled out, or empty
            return 1.0
        spans = (end - start)[(start != MISSING) & (end != MISSING)] / SECOND
        if len(spans) and (spans % 3600).any() and (typical := np.median(abs(spans))):
            return min(medians, key=lambda unit: abs(np.log(medians[unit] / typical)))
        shortest, longest = TYPICAL_RIDE_SECONDS
        for unit_seconds, median in medians.items():
            if shortest <= median <= longest:
                return unit_seconds
        column = self.layout.headings["duration"]
        raise self.layout.needs_mapping(
            f"In {self.reader.name}, “{column}” could be in seconds or in minutes. Choose with "
            f'--map "duration_seconds={column}", or duration_minutes or duration_ms.'
        )


def _across_clock_change(
    starts: Instants, ends: Instants, rows: Mask, stated: Floats
) -> tuple[Ints, Ints]:
    """The start and end of rides across a clock change: as long as stated, or else shortest."""
    start = np.array([starts.first, starts.first, starts.second, starts.second])[:, rows]
    end = np.array([ends.first, ends.second, ends.first, ends.second])[:, rows]
    misfit = np.where(end < start, np.inf, abs(end - start - np.nan_to_num(stated)))
    best = misfit.argmin(axis=0), np.arange(start.shape[1])
    return start[best], end[best]


def _names_no_station(chunk: Chunk, side: str) -> Mask:
    return is_blank(chunk[f"{side}_station_id"]) & is_blank(chunk[f"{side}_station_name"])


def _references(ids: Column) -> Ints:
    """Trip ids as hashes that survive a spreadsheet's `0123` -> `123` -> `123.0`."""
    from pandas.util import hash_array  # slow to load, and many files have no trip ids

    plain = pc.utf8_ltrim(pc.utf8_trim_whitespace(ids), "0")
    plain = pc.if_else(pc.ends_with(plain, ".0"), pc.utf8_slice_codeunits(plain, 0, -2), plain)
    hashes = hash_array(plain.to_numpy(zero_copy_only=False), categorize=False).view(np.int64)
    rounded = pc.match_substring(ids, "E+").to_numpy(zero_copy_only=False)  # 1.23E+15
    return np.where(is_blank(ids) | rounded, NO_REFERENCE, hashes)
