"""Counts in English, for texts that are never translated. The engine and the readers use it too."""

from collections.abc import Iterable


def counted(count: float, one: str, many: str = "") -> str:
    """The count, rounded, with the words that suit it: "1 bike", "1,200 bikes", "2 batteries"."""
    whole = round(count)
    return f"{whole:,} {one if whole == 1 else many or f'{one}s'}"


def some_of(items: Iterable[object], most: int = 8) -> str:
    listed = [str(item) for item in items]
    return ", ".join(listed[:most]) + (", …" if len(listed) > most else "")
