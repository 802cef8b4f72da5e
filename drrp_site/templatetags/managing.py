"""Tags and filters for the set-up and manager's pages."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from django import template
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext as _

from drrp_site.setup.imports import wording
from drrp_site.setup.steps import steps_of
from ingest import reports
from ingest.reports import FileReport, ImportReport

register = template.Library()
register.filter(wording.field_label)


@register.inclusion_tag("setup/_guide.html", takes_context=True)
def guide(context: template.Context) -> dict[str, Any]:
    request, system = context["request"], context["system"]
    if system.plans.exists():
        return {}
    steps = steps_of(request, system)
    current = next(step for step in steps if request.path.startswith(step.url))
    following = steps[steps.index(current) + 1]
    return {"steps": steps, "current": current, "next": following if current.done else None}


@register.filter
def weekday_names(digits: str) -> str:
    """Weekdays' digits as names, with consecutive days as a range."""
    days = sorted({int(digit) - 1 for digit in digits})
    if len(days) == len(WEEKDAYS_ABBR):
        return _("every day")
    runs = [list(run) for _gap, run in groupby(days, lambda day: day - days.index(day))]
    return ", ".join(
        "–".join(str(WEEKDAYS_ABBR[day]) for day in sorted({run[0], run[-1]})) for run in runs
    )


@register.filter
def kind_label(kind: str) -> str:
    return str(wording.KINDS.get(kind, kind))


@register.filter
def fields_by_column(layout: dict[str, Any]) -> list[tuple[str, str]]:
    """Each heading of a layout, with the field that is read from it, if any."""
    fields = {column: name for name, column in layout["columns"].items()}
    return [(heading, fields.get(heading, "")) for heading in layout["header"] if heading]


@register.filter
def labelled_counts(counts: dict[str, Any]) -> list[tuple[str, int]]:
    """An import's counts that are not zero."""
    return [(str(text), counts[name]) for name, text in wording.COUNTS.items() if counts.get(name)]


@register.filter
def summarised(files: Iterable[Any]) -> list[tuple[int, FileReport]]:
    """The reports of a preview's or an import's files, with many similar ones shown as one."""
    rows = (file if isinstance(file, dict) else vars(file) for file in files)
    return reports.summarised(ImportReport.of("", rows).files)
