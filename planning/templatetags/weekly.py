"""Filters that write a weekly report as plain text, which must read well in any font."""

import textwrap
from typing import Any

from django import template

register = template.Library()

WIDTH = 76


@register.filter
def as_item(text: str) -> str:
    return textwrap.fill(text, WIDTH, initial_indent="- ", subsequent_indent="  ")


@register.filter
def as_lines(table: dict[str, Any]) -> list[str]:
    """A table as a list, in which each figure stands behind the name of its column."""
    heads = [head.lower() for head in table["heads"][1:]]
    return [
        as_item(f"{name}: {'; '.join(_known(heads, cells)) or 'no data'}")
        for name, *cells in table["rows"]
    ]


def _known(heads: list[str], cells: list[str]) -> list[str]:
    return [f"{head} {cell}" for head, cell in zip(heads, cells, strict=True) if cell != "–"]
