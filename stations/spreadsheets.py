"""Keeps users' text from running as a formula in an exported table."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def spreadsheet_text(value: object) -> object:
    """A cell's value, with an apostrophe before text that a spreadsheet would evaluate."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
