"""Make two stations one, when files have given one place two identities."""

import datetime as dt
from typing import Any

from django.db import transaction
from django.db.models import Exists, Model, OuterRef, Q, QuerySet

from . import audit, models
from .locking import BUSY, try_data_lock
from .models import Station, StationAlias, System
from .references import references_to
from .signals import history_changed, stations_merging

# Where both stations have a row that agrees in these fields, the kept station's row stays.
CLASHES: dict[tuple[type[Model], str], tuple[str, ...]] = {
    (models.StationAlias, "station"): ("kind", "value"),
    (models.DockCount, "station"): ("since",),
    (models.StatusReading, "station"): ("at",),
    (models.UpkeepCount, "station"): ("at",),
    (models.Road, "origin"): ("destination",),
    (models.Road, "destination"): ("origin",),
}
# Readings that lie no further apart are one unbroken record of their station.
UNBROKEN = dt.timedelta(hours=2)


class MergeRefused(Exception):
    """Two stations cannot be merged. The message is for the user."""


def merge_stations(keep: Station, drop: Station) -> None:
    """Move everything of `drop` to `keep`, and delete it. Files that name it then mean `keep`."""
    if keep.pk == drop.pk:
        raise MergeRefused("A station cannot be merged with itself. Choose two different ones.")
    if keep.system_id != drop.system_id:
        raise MergeRefused("The stations belong to different systems. Choose two of one system.")
    with try_data_lock(keep.system.slug, wait_seconds=3) as acquired, transaction.atomic():
        if not acquired:
            raise MergeRefused(BUSY)
        if Station.objects.filter(pk__in=[keep.pk, drop.pk]).count() < 2:
            raise MergeRefused("One of the stations is gone. It may have been merged already.")
        keep.refresh_from_db()
        _leave_one_record(keep, drop)
        for model, field in references_to(Station):
            _rows_to_move(model, field, keep, drop).update(**{field: keep})
        stations_merging.send(Station, keep=keep, drop=drop)
        _inherit(keep, drop)
        change = ("Merged into", "", keep.audit_name())
        audit.entry(keep.system_id, "station", drop.audit_name(), "merged", [change]).save()
        drop.delete()
    history_changed.send(System, system=keep.system, reread=[keep.pk])


def _leave_one_record(keep: Station, drop: Station) -> None:
    """Where readings overlap, delete `drop`'s, unless `keep` was shut or silent and `drop` not."""
    is_live, at = Q(is_open=True, silent_since=None), OuterRef("at")
    for source in (Q(batch=None), ~Q(batch=None)):
        kept, dropped = (station.readings.filter(source) for station in (keep, drop))
        for losers, winners in ((kept.exclude(is_live), dropped.filter(is_live)), (dropped, kept)):
            before = winners.filter(at__gte=at - UNBROKEN, at__lte=at)
            after = winners.filter(at__gte=at, at__lte=at + UNBROKEN)
            losers.filter(Exists(before), Exists(after)).delete()


def _rows_to_move(model: type[Model], field: str, keep: Station, drop: Station) -> QuerySet[Any]:
    rows = model._base_manager.filter(**{field: drop})
    if shared := CLASHES.get((model, field)):
        twins = model._base_manager.filter(**{field: keep}, **{f: OuterRef(f) for f in shared})
        return rows.exclude(Exists(twins))
    return rows.none() if model is models.FormerState else rows


def _inherit(keep: Station, drop: Station) -> None:
    for kind, value in ((StationAlias.Kind.MERGED, drop.code), (StationAlias.Kind.NAME, drop.name)):
        if value:
            keep.aliases.get_or_create(system=keep.system, kind=kind, value=value)
    if keep.lat is None:
        keep.lat, keep.lon = drop.lat, drop.lon
    if not keep.docks:
        keep.docks, keep.bikes = drop.docks, drop.bikes
    keep.name = keep.name or drop.name
    keep.note = keep.note or drop.note
    if drop.feed_id and (keep.left_feed_at or not keep.feed_id):
        keep.feed_id, keep.left_feed_at = drop.feed_id, drop.left_feed_at
    keep.is_charging_station = keep.is_charging_station or drop.is_charging_station
    keep.is_newcomer = keep.is_newcomer and drop.is_newcomer
    keep.listed = keep.listed or drop.listed
    keep.save()
