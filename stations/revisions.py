"""The revision number of a system's day, which tells whether anything in it has changed.

Every ETag and cache key of the live day is this number. It is the sum of parts: those of `Part`,
and one for each truck, named by the truck's id. So a reader can leave out what it does not show,
and two trucks' reports never wait for each other.
"""

import secrets
from enum import IntEnum
from typing import Any

from django.db import connection, models

# Steps are random, so that a number which a rollback or a restored backup took back never recurs.
LONGEST_STEP = 2**24


class Part(IntEnum):
    SET_UP = -1  # settings, stations, trucks, shifts and roads
    VERSIONS = -2  # which versions of plans there are
    STOCK = -3  # status readings, and counts of broken bikes and batteries
    NEWS = -4  # all else on the board: positions, orders, runs and notices


class Revision(dict[int, int]):
    """The parts of a system's revision number, as they stood at one moment."""

    def __missing__(self, part: int) -> int:
        return 0

    def number(self, *, without: tuple[Part, ...] = ()) -> int:
        return sum(self.values()) - sum(self[part] for part in without)


def revision_of(system_id: int, *parts: int) -> Revision:
    """Read these parts of a system's revision, or all. Do so before reading the rows."""
    which = f"AND part IN ({', '.join(['%s'] * len(parts))})" if parts else ""
    with connection.cursor() as cursor:
        sql = f"SELECT part, number FROM stations_revisionpart WHERE system_id = %s {which}"
        cursor.execute(sql, [system_id, *map(int, parts)])
        return Revision(cursor.fetchall())


def revise(system_id: int, *parts: int) -> int:
    """Raise these parts, and say by how much. They stay locked until the transaction ends."""
    _add(system_id, parts, step := 1 + secrets.randbelow(LONGEST_STEP))
    return step


def lock(system_id: int, *parts: int) -> Revision:
    """Read these parts, and keep others from raising them until the transaction ends."""
    _add(system_id, parts, 0)
    return revision_of(system_id, *parts)


def _add(system_id: int, parts: tuple[int, ...], step: int) -> None:
    # Always in the same order, so that no two transactions wait for each other.
    values = [value for part in sorted(set(parts)) for value in (system_id, int(part), step)]
    if values:
        with connection.cursor() as cursor:
            cursor.execute(
                "INSERT INTO stations_revisionpart (system_id, part, number) VALUES "
                f"{', '.join(['(%s, %s, %s)'] * (len(values) // 3))} ON CONFLICT (system_id, part) "
                "DO UPDATE SET number = stations_revisionpart.number + excluded.number",
                values,
            )


class Revising(models.Model):
    """A model that raises its system's revision whenever one of its rows is saved or deleted."""

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        super().save(*args, **kwargs)
        revise(*self.revised_part())

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        deleted = super().delete(*args, **kwargs)
        revise(*self.revised_part())
        return deleted

    def revised_part(self) -> tuple[int, int]:
        """The id of the row's system, and the part of the revision that shows the row."""
        return vars(self)["system_id"], Part.NEWS
