"""Find the rows of a trip file in which staff moved a bike, which are not demand."""

import re

import numpy as np

from ..columns.marks import OPERATIONS, STAFF, yes_or_no
from ..detect.layouts import Layout
from ..files.tables import Chunk
from ..values.cells import Mask, distinct, map_distinct, words_of

STAFF_MOVE = "The ride is a move by staff"
# Beside these, “staff” hold a campus's or a firm's pass, and “mechanic” is a type of bike.
RIDERS = re.compile(r"student|faculty|universit|campus|corporate|etudiant|estudiante|electric")
PASS = re.compile(r"\b(pass|plan|membership|annual|monthly|discount|benefit)\b")


def staff_moves(layout: Layout, chunk: Chunk) -> Mask:
    """The rows that are moves by staff. A warning quotes only the word that decided."""
    moves = np.zeros(len(chunk.lines), bool)
    for name in layout.repeats("is_staff"):
        flagged = map_distinct(chunk[name], lambda cell: bool(yes_or_no(cell)), bool)
        _warn(layout, "is_staff", [f"yes in “{layout.headings[name]}”"] * bool(flagged.any()))
        moves |= flagged
    for name in layout.repeats("user_type"):
        cells, positions = distinct(chunk[name])
        moves |= np.array([_is_staff(layout, name, cell) for cell in cells], bool)[positions]
    return moves


def _is_staff(layout: Layout, name: str, cell: str) -> bool:
    words = words_of(cell)
    if not (match := OPERATIONS.search(words) or STAFF.search(words)):
        return False
    found = [f"“{match[0].capitalize()}” in “{layout.headings[name]}”"]
    has_riders = PASS.search(words) or any(map(RIDERS.search, layout.sample(name).words))
    if match.re is STAFF and has_riders:
        layout.table.notes.warn_of(
            "Rides that were kept as riders'; if they are moves by your own staff, undo this and "
            "remove their rows",
            found,
        )
        return False
    _warn(layout, "user_type", found)
    return True


def _warn(layout: Layout, field: str, found: list[str]) -> None:
    layout.table.notes.warn_of(
        f"Staff moves, which are not demand and were stored as crews' moves; --map {field}= makes "
        "them trips",
        found,
    )
