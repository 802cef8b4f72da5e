"""The evidence for a plan's demand, in the form that the plan document gives it."""

from typing import Any

from planning.engine.learning.demand.learned import Evidence
from planning.engine.model.conditions import Kinds
from planning.models.learning import DayKind


def demand_record(evidence: Evidence, kinds: Kinds | None = None) -> dict[str, Any]:
    record = {
        "kind_of_day": DayKind.of(evidence.is_day_off).value,
        "kind_from": evidence.kind_from,
        "trip_days": evidence.trip_days,
        "reading_days": evidence.reading_days,
        "last_day": evidence.last_day and evidence.last_day.isoformat(),
    }
    if kinds is None:
        return record
    share = evidence.electric_share
    is_learned = evidence.switching == kinds.switching
    return record | {
        "wish_days": evidence.wish_days,
        "electric_percent": None if share is None else round(100 * share),
        "other_kind_percent": round(100 * kinds.switching),
        "other_kind_riders": evidence.unsuited_riders if is_learned else 0,
    }
