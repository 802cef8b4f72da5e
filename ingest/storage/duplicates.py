"""Find the rows of an import that are stored already."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ingest.readers.kinds.moves import NO_TRUCK
from ingest.readers.kinds.trips import NO_REFERENCE
from ingest.readers.values.bike_words import NOT_TOLD
from ingest.readers.values.cells import Ints, Mask
from ingest.readers.values.times import MINUTE, SECOND

Rows = NDArray[np.void]
Keys = NDArray[np.uint64]
# A way to match rows: by a key, among some of the new rows and some of the known ones.
Way = tuple[Callable[[Rows], Keys], Mask, Mask]
NEW = -1
IDS_AT_ONCE = 250_000


def keys_of(*columns: NDArray[np.generic]) -> Keys:
    """One 64-bit hash for each row, by the mixing step of SplitMix64."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys = keys + column.astype(np.int64).view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        keys ^= keys >> np.uint64(31)
    return keys


def occurrences(keys: Keys) -> Ints:
    """For each row, how many rows before it have the same key."""
    if np.diff(np.sort(keys)).all():  # the usual case, seen without the slow stable sort
        return np.zeros(len(keys), np.int64)
    order = np.argsort(keys, kind="stable")
    ordered, positions = keys[order], np.arange(len(keys))
    first = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    result = np.empty(len(keys), np.int64)
    result[order] = positions - np.maximum.accumulate(np.where(first, positions, 0))
    return result


def match_keys(keys: Keys, known: Keys) -> Ints:
    """Find each key's position in `known`, or NEW. A known key is matched at most once."""
    pairs = np.full(len(keys), NEW)
    if len(keys) and len(known):
        ours, theirs = (keys_of(k.view(np.int64), occurrences(k)) for k in (keys, known))
        _, at, known_at = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
        pairs[at] = known_at
    return pairs


def _by_reference(trips: Rows) -> Keys:
    # The start is part of the key, since some operators begin their trip ids anew in each file.
    return keys_of(trips["reference"], trips["at"] // MINUTE, trips["origin"])


def _by_content(trips: Rows) -> Keys:
    return keys_of(
        trips["at"] // SECOND, trips["ended"] // SECOND, trips["origin"], trips["destination"]
    )


def _by_content_and_kind(trips: Rows) -> Keys:
    return keys_of(_by_content(trips).view(np.int64), trips["type"])


def repeated_trips(trips: Rows) -> Mask:
    """The rows that repeat an earlier row's trip id. Equal rows without ids are other riders."""
    with_id = trips["reference"] != NO_REFERENCE
    return with_id & (occurrences(_by_reference(trips)) > 0) if with_id.any() else with_id


def pair_trips(trips: Rows, known: Rows) -> Ints:
    """Find the position in `known` of each trip that is already stored, or NEW for the others.

    Two trips are matched by their trip ids if both have one, and otherwise by their content. Of
    friends who rode together, those on the same kind of bike are matched first.
    """
    ours, theirs = (rows["reference"] != NO_REFERENCE for rows in (trips, known))
    told_ours, told_theirs = (rows["type"] != NOT_TOLD for rows in (trips, known))
    ways = (
        (_by_reference, ours, theirs),
        (_by_content_and_kind, ours & told_ours, ~theirs & told_theirs),
        (_by_content, ours, ~theirs),
        (_by_content_and_kind, ~ours & told_ours, told_theirs),
        (_by_content, ~ours, np.ones_like(theirs)),
    )
    return _pair(trips, known, ways)


def repeated_moves(moves: Rows) -> Mask:
    """The ends of staff rows that repeat an earlier row's trip id."""
    keys = keys_of(moves["reference"], _by_work(moves, MINUTE, by_truck=False).view(np.int64))
    return (moves["reference"] != NO_REFERENCE) & (occurrences(keys) > 0)


def pair_moves(moves: Rows, known: Rows) -> Ints:
    """Find the position in `known` of each move that is already stored, or NEW for the others.

    Two exports of a move may differ in that one lacks the seconds, or the truck.
    """
    everyone = np.ones(len(moves), bool), np.ones(len(known), bool)

    def either(lacks: Callable[[Rows], Mask]) -> list[tuple[Mask, Mask]]:
        return [(lacks(moves), everyone[1]), (everyone[0], lacks(known))]

    ways = (
        (partial(_by_work, unit=unit, by_truck=by_truck), ours & timed[0], theirs & timed[1])
        for by_truck, named in (
            (True, [everyone]),
            (False, either(lambda r: r["truck"] == NO_TRUCK)),
        )
        for unit, times in ((SECOND, [everyone]), (MINUTE, either(lambda r: r["at"] % MINUTE == 0)))
        for ours, theirs in named
        for timed in times
    )
    return _pair(moves, known, ways)


def _by_work(moves: Rows, unit: int, by_truck: bool) -> Keys:
    work = (moves[name] for name in ("station", "picked_up", "dropped_off", "is_staff_row"))
    return keys_of(moves["at"] // unit, moves["truck"] * by_truck, *work)


def _pair(new: Rows, known: Rows, ways: Iterable[Way]) -> Ints:
    """Match rows one to one, trying each way in turn on those that are left."""
    pairs = np.full(len(new), NEW)
    free = np.ones(len(known), bool)
    for key, among_ours, among_theirs in ways:
        rows = np.flatnonzero(among_ours & (pairs == NEW))
        others = np.flatnonzero(among_theirs & free)
        if len(rows) and len(others):
            found = match_keys(key(new[rows]), key(known[others]))
            pairs[rows[found != NEW]] = others[found[found != NEW]]
            free[others[found[found != NEW]]] = False
    return pairs


class SharedRows:
    """The ids of rows that an import holds but found stored, kept as runs of consecutive ids."""

    def __init__(self, packed: bytes = b"") -> None:
        self._runs: defaultdict[str, list[Ints]] = defaultdict(list)
        if packed:
            for name, runs in np.load(io.BytesIO(packed)).items():
                self._runs[name].append(runs)

    def __contains__(self, name: str) -> bool:
        return name in self._runs

    def add(self, name: str, ids: Ints) -> None:
        if len(ids):
            ids = np.unique(ids)
            gaps = np.diff(ids) > 1
            self._runs[name].append(np.stack([ids[np.r_[True, gaps]], ids[np.r_[gaps, True]]], 1))

    def holds(self, name: str, ids: Ints) -> Mask:
        if name not in self._runs:
            return np.zeros(len(ids), bool)
        firsts, lasts = np.sort(np.concatenate(self._runs[name]), axis=0).T
        return np.searchsorted(firsts, ids, "right") > np.searchsorted(lasts, ids, "left")

    def ids(self, name: str) -> Iterator[Ints]:
        """The ids, some at a time."""
        for runs in self._runs.get(name, ()):
            ends = np.cumsum(runs[:, 1] - runs[:, 0] + 1)
            for first in range(0, ends[-1], IDS_AT_ONCE):
                places = np.arange(first, min(first + IDS_AT_ONCE, ends[-1]))
                run = np.searchsorted(ends, places, "right")
                yield runs[run, 1] - (ends[run] - 1 - places)

    def packed(self) -> bytes:
        stream = io.BytesIO()
        runs = {name: np.concatenate(parts) for name, parts in self._runs.items()}
        np.savez_compressed(stream, allow_pickle=False, **runs)
        return stream.getvalue()
