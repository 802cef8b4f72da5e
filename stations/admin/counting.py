from typing import Any

from django.db.models import QuerySet


class MoreThan(int):
    """A count that was cut short, and shows as such."""

    def __str__(self) -> str:
        return f"{int(self)}+"


def count_up_to(rows: QuerySet[Any], most: int) -> int:
    found = rows.order_by()[: most + 1].count()
    return MoreThan(most) if found > most else found
