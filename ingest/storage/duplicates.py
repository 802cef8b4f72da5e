"""Find the rows of an import that are stored already."""

import io
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ingest.readers.kinds.trips import NO_REFERENCE
from ingest.readers.values.bike_words import NOT_TOLD
from ingest.readers.values.cells import Ints, Mask
from ingest.readers.values.times import MINUTE, SECOND

Rows = NDArray[np.void]
Keys = NDArray[np.uint64]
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
    pairs = np.full(len(trips), NEW)
    free = np.ones(len(known), bool)
    ours, theirs = (rows["reference"] != NO_REFERENCE for rows in (trips, known))
    told_ours, told_theirs = (rows["type"] != NOT_TOLD for rows in (trips, known))
    for key, among_ours, among_theirs in (
        (_by_reference, ours, theirs),
        (_by_content_and_kind, ours & told_ours, ~theirs & told_theirs),
        (_by_content, ours, ~theirs),
        (_by_content_and_kind, ~ours & told_ours, told_theirs),
        (_by_content, ~ours, np.ones_like(theirs)),
    ):
        rows = np.flatnonzero(among_ours & (pairs == NEW))
        others = np.flatnonzero(among_theirs & free)
        if len(rows) and len(others):
            found = match_keys(key(trips[rows]), key(known[others]))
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
