"""The page that confirms a deletion. Django's own would load and list every trip."""

from collections import Counter

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Model, ProtectedError, RestrictedError
from django.db.models.deletion import Collector
from django.utils.text import capfirst

from .counting import count_up_to

MOST_LISTED = 20
MOST_COUNTED = 10_000

# The rows, the count of each kind that goes with them, kinds not allowed, and rows in the way.
DeletionSummary = tuple[list[str], dict[str, int], set[str], list[str]]


def summarize_deletion(rows: list[Model], allowed: bool) -> DeletionSummary:
    names = [_describe(row) for row in rows]
    if not allowed:
        return names, {}, {str(rows[0]._meta.verbose_name)}, []
    collector = Collector(DEFAULT_DB_ALIAS)
    try:
        collector.collect(rows)
    except (ProtectedError, RestrictedError) as error:
        in_the_way = list(error.args[1])[:MOST_LISTED]
        return names, {}, set(), sorted(map(_describe, in_the_way))
    counts: Counter[str] = Counter()
    for model, collected in collector.data.items():
        counts[str(model._meta.verbose_name_plural)] += len(collected)
    for dependants in collector.fast_deletes:
        # A table that is reached both directly and through stations would count twice.
        kind = str(dependants.model._meta.verbose_name_plural)
        counts[kind] = max(counts[kind], count_up_to(dependants, MOST_COUNTED))
    return names, {kind: count for kind, count in counts.items() if count}, set(), []


def _describe(row: Model) -> str:
    return f"{capfirst(row._meta.verbose_name)}: {row}"
