"""Give stored trips the kinds of bike that a later file tells, and take them back."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ingest.models import Import
from ingest.readers.kinds.trips import OTHER_VEHICLE
from ingest.readers.notes import Notes
from ingest.readers.values.bike_words import BIKE, EBIKE
from ingest.storage import bulk
from ingest.storage.duplicates import SharedRows
from ingest.storage.spool import Spool
from stations.models import Trip

KIND = np.dtype([("at", "i8"), ("pk", "i8"), ("type", "i1")])
# Among an import's `SharedRows`: the stored trips whose kind its files tell, and those of them
# that have their kind from no earlier import.
TOLD, FILLED = "kind told", "kind filled"


def fill_kinds(kinds: Spool) -> None:
    for window in kinds.windows():
        for rows in window.rows.values():
            for kind in (BIKE, EBIKE):
                bulk.set_flag(Trip, "is_electric", rows["pk"][rows["type"] == kind], kind == EBIKE)


def warn_of_stored_kinds(notes: Notes, counts: Counter[str], contradicted: int) -> None:
    if contradicted:
        notes.warn(
            f"Trips that are stored with the other kind of bike, and keep it: {contradicted:,}. "
            "To correct them, undo the import that gave it, and import this file again."
        )
    if counts["trip_kinds_added"] and OTHER_VEHICLE in notes.skipped:
        notes.warn(
            "The earlier import of these trips may have stored the scooters' rides too. Undo that "
            "import to remove them, and import its other files again. This file's trips stay."
        )


def take_back_kinds(own: SharedRows, later_imports: Mapping[Import, SharedRows]) -> None:
    """Clear the kinds that an import gave, unless a later one tells them too and takes over."""
    heirs = {record: shared for record, shared in later_imports.items() if TOLD in shared}
    for ids in own.ids(FILLED):
        left = ids
        for shared in heirs.values():
            is_told = shared.holds(TOLD, left)
            shared.add(FILLED, left[is_told])
            left = left[~is_told]
        bulk.set_flag(Trip, "is_electric", left, None)
    for record, shared in heirs.items():
        record.shared_rows = shared.packed()
        record.save(update_fields=["shared_rows"])
