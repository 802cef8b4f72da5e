"""The changes of stock that polls showed, kept when their readings are thinned."""

import datetime as dt
from dataclasses import replace
from typing import TypeVar

import numpy as np
from django.db.models import Max

from planning.engine.learning.demand.offers import Offers
from planning.engine.learning.demand.records import StockChanges
from planning.engine.learning.demand.status import Thinned
from stations.models import System

from .records import Records
from .status import load_status_log

_Table = TypeVar("_Table", StockChanges, Offers)


def keep_changes(system: System, first: dt.datetime, last: dt.datetime) -> None:
    """Store the period's changes of stock that are not kept yet, before it is thinned."""
    since = max(first, system.kept_changes.aggregate(until=Max("until"))["until"] or first)
    if since < last:
        log = load_status_log(system, since, last)
        polls = log.only(log.is_polled)
        records = replace(Records.joined([]), changes=polls.changes, offers=polls.offers())
        system.kept_changes.create(since=since, until=last, arrays=records.packed())


def kept_changes(system: System, first: dt.datetime, last: dt.datetime) -> list[Thinned]:
    """The thinned periods that touch this one."""
    periods = []
    for row in system.kept_changes.filter(until__gt=first, since__lt=last):
        records = Records.unpacked(bytes(row.arrays))
        changes, offers = records.changes, records.offers
        for drop, keep in row.merges:
            changes, offers = _merged(changes, drop, keep), _merged(offers, drop, keep)
        since, until = int(row.since.timestamp()), int(row.until.timestamp())
        periods.append(Thinned(since, until, changes, offers))
    return periods


def _merged(changes: _Table, drop: int, keep: int) -> _Table:
    """The changes after a merge. While both stations had some, the kept one's are the record."""
    own, is_moved = changes[changes.station == keep], changes.station == drop
    is_amid = len(own) > 0 and (changes.end > own.start.min()) & (changes.start < own.end.max())
    moved = replace(changes, station=np.where(is_moved, keep, changes.station))
    return moved[~(is_moved & is_amid)]
