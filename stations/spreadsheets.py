"""Tables for spreadsheets, in which users' text never runs as a formula."""

import csv
import io
from collections.abc import Iterable

from django.http import HttpResponse
from django.utils.http import content_disposition_header

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")

Rows = Iterable[Iterable[object]]


def spreadsheet_text(value: object) -> object:
    """A cell's value, with an apostrophe before text that a spreadsheet would evaluate."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def as_sheet(header: Iterable[str], rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(spreadsheet_text, row) for row in (header, *rows))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def sheet_response(filename: str, header: Iterable[str], rows: Rows) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, filename)}
    return HttpResponse(as_sheet(header, rows), "text/csv; charset=utf-8", headers=headers)
