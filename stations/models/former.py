"""How stations stood before they were changed, and which changes reach into the past.

Closing or moving a station, or changing its docks, holds from that moment on. Its kind and group,
what it lacked and is now given, and the system's hours and zone hold for all days.
"""

import datetime as dt
from collections.abc import Sequence
from copy import copy
from typing import Any

from django.db import models
from django.db.models.signals import post_delete, post_save, pre_save
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.ranges import COUNT_RANGE, between
from stations.signals import history_changed, rows_changed

from .stations import DockCount, Station
from .system import System
from .trips import StatusReading

DATED = ("lat", "lon", "docks", "closed")


class FormerState(models.Model):
    """How a station stood until a moment, from the end of its previous former state."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="former_states")
    until = models.DateTimeField(_("until"))
    lat = models.FloatField(_("latitude"), validators=between(-90, 90))
    lon = models.FloatField(_("longitude"), validators=between(-180, 180))
    docks = models.PositiveIntegerField(_("docks"), validators=COUNT_RANGE)
    closed = models.BooleanField(_("closed"), default=False)

    class Meta:
        ordering = ["until", "pk"]

    def __str__(self) -> str:
        return f"{self.station} until {self.until:%Y-%m-%d %H:%M} UTC"


def as_they_stood(stations: Sequence[Station], moment: dt.datetime) -> list[Station]:
    """The stations with the positions, docks and closures that they had at that moment."""
    then = {station.pk: copy(station) for station in stations}
    for state in FormerState.objects.filter(station__in=then, until__gt=moment).reverse():
        vars(then[state.station_id]).update(_values(state, *DATED))
    return list(then.values())


def _values(row: models.Model, *names: str) -> dict[str, Any]:
    return {name: getattr(row, name) for name in names}


def _among(pairs: list[tuple[Any, Any]], *names: str) -> list[Any]:
    """The rows, as they were, in which any of these fields changed."""
    return [old for old, new in pairs if _values(old, *names) != _values(new, *names)]


@receiver(rows_changed, sender=Station)
def follow_stations(pairs: list[tuple[Station, Station]], **_: Any) -> None:
    changed = _among(pairs, *DATED)
    FormerState.objects.bulk_create(
        FormerState(station=old, until=clock.now(), **_values(old, *DATED))
        for old in changed
        if not old.incomplete
    )
    completed = [old for old in changed if old.incomplete and old.readings.exists()]
    corrected, pks = completed + _among(pairs, "kind", "group"), [old.pk for old in completed]
    for system in System.objects.filter(pk__in={station.system_id for station in corrected}):
        history_changed.send(System, system=system, reread=pks, completed=pks)


@receiver(pre_save, sender=Station)
def mark_newcomer(instance: Station, raw: bool, **_: Any) -> None:
    if instance._state.adding and not raw:
        readings = StatusReading.objects.filter(station__system=instance.system_id)
        instance.is_newcomer = readings.exists()


@receiver(rows_changed, sender=System)
def follow_hours(pairs: list[tuple[System, System]], **_: Any) -> None:
    for old in _among(pairs, "timezone", "opens", "closes"):
        history_changed.send(System, system=System.objects.get(pk=old.pk))


@receiver([post_save, post_delete], sender=DockCount)
@receiver([post_save, post_delete], sender=FormerState)
def follow_corrections(sender: type, instance: Any, origin: Any = None, **details: Any) -> None:
    is_cascade = origin is not None and getattr(origin, "model", type(origin)) is not sender
    if is_cascade or details.get("raw"):
        return
    # A count of docks bears only on readings that do not give the free ones.
    if sender is FormerState or instance.station.readings.filter(free_docks=None).exists():
        history_changed.send(System, system=instance.station.system, reread=[instance.station_id])
