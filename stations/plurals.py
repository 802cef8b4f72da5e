"""Counts in English, for texts that are never translated. The engine and the readers use it too."""


def counted(count: float, one: str, many: str = "") -> str:
    """The count, rounded, with the words that suit it: "1 bike", "1,200 bikes", "2 batteries"."""
    whole = round(count)
    return f"{whole:,} {one if whole == 1 else many or f'{one}s'}"
