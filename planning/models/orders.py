"""Dispatchers' orders to the planner: closures, events, goals and trucks' districts."""

import datetime as dt
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, ClassVar, Self

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from planning.engine.model import bike_kinds
from stations import clock
from stations.geography import Position, km_apart, lies_inside
from stations.models import Carrier, Station, System
from stations.models.contract import validate_weekdays
from stations.models.upkeep import BikeKind
from stations.plurals import counted
from stations.ranges import MOST_DOCKS, between
from stations.revisions import Part, Revising
from stations.sql import prepared

ONE_DAY = dt.timedelta(days=1)
MOST_CORNERS = 200
MOST_RIDERS = 100_000
EVENT_RADII = (50, 5000)  # metres

Period = tuple[dt.datetime, dt.datetime]


def validate_area(area: Any) -> None:
    def is_position(corner: Any) -> bool:
        is_pair = isinstance(corner, list) and len(corner) == 2
        if not (is_pair and all(type(degrees) in (int, float) for degrees in corner)):
            return False
        return bool(abs(corner[0]) <= 90 and abs(corner[1]) <= 180)

    is_outline = isinstance(area, list) and 3 <= len(area) <= MOST_CORNERS
    if not (is_outline and all(map(is_position, area))):
        raise ValidationError(
            _("An area has from 3 to %(most)d corners, each a latitude and a longitude."),
            params={"most": MOST_CORNERS},
        )


def _lies_in(station: Station, area: list[Position]) -> bool:
    if station.lat is None or station.lon is None:
        return False
    return lies_inside((station.lat, station.lon), area)


def lies_near(station: Station, place: Position, km: float) -> bool:
    if station.lat is None or station.lon is None:
        return False
    return km_apart((station.lat, station.lon), place) <= km


class Order(Revising):
    """An instruction that holds for a period and ends by itself, unless it is lifted sooner."""

    LONGEST: ClassVar[dt.timedelta]

    system = models.ForeignKey(System, models.CASCADE, related_name="%(class)ss")
    starts_at = models.DateTimeField(_("from"))
    ends_at = models.DateTimeField(_("until"))
    note = models.CharField(_("note"), max_length=200, blank=True)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, editable=False, related_name="+"
    )
    created_at = models.DateTimeField(_("given"), default=clock.now, editable=False)
    # Lifted orders are kept, since they explain past days' rides.
    lifted_at = models.DateTimeField(_("lifted"), null=True, editable=False)

    class Meta:
        abstract = True
        ordering = ["starts_at", "pk"]
        constraints: ClassVar[list[models.BaseConstraint]] = [
            models.CheckConstraint(
                name="%(class)s_ends_after_start",
                condition=Q(ends_at__gt=F("starts_at")),
                violation_error_message=_("It must end after it starts. Correct the times."),
            ),
        ]

    @classmethod
    def during(cls, system: System, first: dt.datetime, last: dt.datetime) -> list[Self]:
        begun = _begun(cls)(system.pk, first, last)
        return [order for order in begun if any(order.periods(first, last))]

    @classmethod
    def not_over(cls, system: System | int, moment: dt.datetime) -> models.QuerySet[Self]:
        orders = cls._default_manager.filter(cls._lasts_beyond(moment), system=system)
        related = [field.name for field in cls._meta.fields if field.name in ("system", "station")]
        return orders.exclude(lifted_at__lte=moment).select_related(*related)

    @classmethod
    def _lasts_beyond(cls, moment: dt.datetime) -> Q:
        return Q(ends_at__gt=moment)

    def periods(self, first: dt.datetime, last: dt.datetime) -> Iterator[Period]:
        """The periods in which the order holds, of those that touch `first` to `last`."""
        for starts, ends in self._occurrences(first, last):
            ends = min(ends, self.lifted_at or ends)
            if starts < ends and first < ends and starts < last:
                yield starts, ends

    def _occurrences(self, first: dt.datetime, last: dt.datetime) -> Iterator[Period]:
        yield self.starts_at, self.ends_at

    def clean(self) -> None:
        if self.starts_at and self.ends_at and self.ends_at - self.starts_at > self.LONGEST:
            message = _("It may last for %(days)d days at most. Choose an earlier end.")
            raise ValidationError({"ends_at": message % {"days": self.LONGEST.days}})


@cache
def _begun(model: Any) -> Callable[..., list[Any]]:
    @prepared
    def query(system: int, first: dt.datetime, last: dt.datetime) -> models.QuerySet[Any]:
        return model.not_over(system, first).filter(starts_at__lt=last)

    return query


class Closure(Order):
    """A station, or every station in an area, is closed to trucks or to riders."""

    LONGEST = dt.timedelta(days=731)

    class To(models.TextChoices):
        TRUCKS = "trucks", _("No trucks")
        RIDERS = "riders", _("Closed to riders")

    to = models.CharField(_("closed to"), max_length=6, choices=To, default=To.TRUCKS)
    station = models.ForeignKey(
        Station, models.CASCADE, null=True, blank=True, related_name="closures"
    )
    area = models.JSONField(_("area"), default=list, blank=True, validators=[validate_area])
    weekdays = models.CharField(
        _("every week on"),
        max_length=7,
        blank=True,
        validators=[validate_weekdays],
        help_text=_("The same hours come again on these days, until it is lifted. 1 is Monday."),
    )

    def __str__(self) -> str:
        if self.station:
            return f"{self.get_to_display()}: {self.station}"
        return _("%(closure)s in an area") % {"closure": self.get_to_display()}

    def covers(self, station: Station) -> bool:
        if self.station_id:
            return station.pk == self.station_id
        is_concerned = self.to == self.To.TRUCKS or station.kind == Station.Kind.PUBLIC
        return is_concerned and _lies_in(station, self.area)

    @classmethod
    def _lasts_beyond(cls, moment: dt.datetime) -> Q:
        return Q(ends_at__gt=moment) | ~Q(weekdays="")

    def _occurrences(self, first: dt.datetime, last: dt.datetime) -> Iterator[Period]:
        # A weekly closure keeps to the wall clock when the clocks change.
        if not self.weekdays:
            yield self.starts_at, self.ends_at
            return
        zone = self.system.zone
        starts, ends = self.starts_at.astimezone(zone), self.ends_at.astimezone(zone)
        for days in range(max((first - starts).days - 2, 0), (last - starts).days + 2):
            later = days * ONE_DAY
            if str((starts + later).isoweekday()) in self.weekdays:
                yield (starts + later).astimezone(dt.UTC), (ends + later).astimezone(dt.UTC)

    def clean(self) -> None:
        super().clean()
        if bool(self.station_id) == bool(self.area):
            raise ValidationError(_("Give either a station or an area."))
        is_timed = self.starts_at and self.ends_at
        if self.weekdays and is_timed and self.ends_at - self.starts_at > ONE_DAY:
            message = _("A weekly closure lasts a day at most. Give the end of its first time.")
            raise ValidationError({"ends_at": message})


class Event(Order):
    """An event brings extra riders to or from a place, spread evenly over its period."""

    LONGEST = dt.timedelta(days=14)

    lat = models.FloatField(_("latitude"), validators=between(-90, 90))
    lon = models.FloatField(_("longitude"), validators=between(-180, 180))
    radius_m = models.PositiveIntegerField(
        _("within (m)"), default=400, validators=between(*EVENT_RADII)
    )
    arriving = models.PositiveIntegerField(
        _("more riders arriving"), default=0, validators=between(0, MOST_RIDERS)
    )
    leaving = models.PositiveIntegerField(
        _("more riders leaving"), default=0, validators=between(0, MOST_RIDERS)
    )

    def __str__(self) -> str:
        return _("Event: %(name)s") % {"name": self.note} if self.note else str(_("Event"))

    def covers(self, station: Station) -> bool:
        """Whether the event's riders use the station."""
        is_open = station.kind == Station.Kind.PUBLIC and not (station.closed or station.incomplete)
        return is_open and lies_near(station, (self.lat, self.lon), self.radius_m / 1000)

    def clean(self) -> None:
        super().clean()
        if not (self.arriving or self.leaving):
            raise ValidationError(_("Say how many more riders arrive, or leave."))


def bikes_in_words(count: int, kind: str) -> str:
    """A goal's bound: "6 e-bikes", or the bare number where both kinds count."""
    if not kind:
        return str(count)
    one, many = bike_kinds.KIND_WORDS[bike_kinds.BikeKind(kind)].alone
    return (one if count == 1 else many) % {"n": count}


class Goal(Order):
    """A station's stock, to be reached by the start of the period and kept until its end."""

    LONGEST = dt.timedelta(days=2)

    station = models.ForeignKey(Station, models.CASCADE, related_name="goals")
    least = models.PositiveSmallIntegerField(
        _("at least"), null=True, blank=True, validators=between(0, MOST_DOCKS)
    )
    most = models.PositiveSmallIntegerField(
        _("at most"), null=True, blank=True, validators=between(0, MOST_DOCKS)
    )
    bike_kind = models.CharField(_("kind of bike"), max_length=8, choices=BikeKind, blank=True)

    def __str__(self) -> str:
        if self.most is None:
            words = _("Goal: at least %(least)s at %(station)s")
        elif self.least is None:
            words = _("Goal: at most %(most)s at %(station)s")
        else:
            words = _("Goal: %(least)s to %(most)s at %(station)s")
        least, most = (bikes_in_words(n or 0, self.bike_kind) for n in (self.least, self.most))
        least = least if self.most is None else str(self.least)
        return words % {"least": least, "most": most, "station": self.station}

    @staticmethod
    def usual_end(starts_at: dt.datetime) -> dt.datetime:
        return starts_at + dt.timedelta(minutes=30)

    def clean(self) -> None:
        super().clean()
        if self.least is None and self.most is None:
            raise ValidationError(_("Give the fewest bikes, the most, or both."))
        if self.least is not None and self.most is not None and self.least > self.most:
            raise ValidationError({"most": _("That is below the fewest bikes. Correct one.")})
        docks = self.station.docks or 0 if self.station_id else None
        if docks is not None and (self.least or 0) > docks:
            message = f"The station has {counted(docks, 'dock')}. Ask for fewer bikes."
            raise ValidationError({"least": message})


class District(Revising):
    """The group of stations, or the area, that a truck is kept to."""

    carrier = models.OneToOneField(Carrier, models.CASCADE, related_name="district")
    group = models.CharField(_("group"), max_length=100, blank=True)
    area = models.JSONField(_("area"), default=list, blank=True, validators=[validate_area])

    def __str__(self) -> str:
        return self.group or str(_("an area"))

    def revised_part(self) -> tuple[int, int]:
        return self.carrier.system_id, Part.NEWS

    def covers(self, station: Station) -> bool:
        return station.is_in(self.group) if self.group else _lies_in(station, self.area)

    def clean(self) -> None:
        if bool(self.group) == bool(self.area):
            raise ValidationError(_("Give either a group of stations or an area."))
