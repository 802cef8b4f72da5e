import datetime as dt

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from stations import units
from stations.audit import Audited
from stations.ranges import COUNT_RANGE, MOST_BATTERIES

from .contract import EVERY_DAY, validate_weekdays
from .stations import Station
from .system import System


class Carrier(Audited):
    """A truck. With no shift it works the whole service day; with no end station, ends anywhere."""

    audit_kind = "truck"
    is_cached = True

    system = models.ForeignKey(System, models.CASCADE, related_name="carriers")
    name = models.CharField(_("name"), max_length=200)
    capacity = models.PositiveSmallIntegerField(_("capacity"), default=20, validators=COUNT_RANGE)
    start_load = models.PositiveSmallIntegerField(
        _("bikes on board at the start"), default=0, validators=COUNT_RANGE
    )
    batteries = models.PositiveSmallIntegerField(
        _("batteries"),
        default=0,
        blank=True,
        validators=[MaxValueValidator(MOST_BATTERIES)],
        help_text=_("How many charged batteries it holds. It takes them on at a depot."),
    )
    start_station = models.ForeignKey(
        Station, models.RESTRICT, related_name="+", verbose_name=_("starts at")
    )
    end_station = models.ForeignKey(
        Station, models.RESTRICT, null=True, blank=True, related_name="+", verbose_name=_("ends at")
    )
    # ISO dates on which its weekly shifts do not hold.
    days_off = models.JSONField(_("days off"), default=list, blank=True, editable=False)
    active = models.BooleanField(_("in the fleet"), default=True)
    sends_reports = models.BooleanField(
        _("the crew reports its stops"),
        default=True,
        help_text=_("Turn it off for a crew with a printout. It is then taken to follow its plan."),
    )

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(
                name="carrier_name_unique",
                fields=["system", "name"],
                violation_error_message=_("The system already has a truck of that name."),
            ),
            models.CheckConstraint(
                name="carrier_holds_bikes",
                condition=Q(capacity__gte=1) | Q(batteries__gte=1),
                violation_error_message=_("A truck must hold at least one bike or battery."),
            ),
            models.CheckConstraint(
                name="carrier_load_fits",
                condition=Q(start_load__lte=F("capacity")),
                violation_error_message=_("A truck cannot start with more bikes than it holds."),
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def dates_off(self) -> list[dt.date]:
        return [dt.date.fromisoformat(text) for text in self.days_off]

    def shifts_on(self, date: dt.date) -> list["Shift"]:
        """The truck's shifts on a date: the dated ones, or else the weekly ones, bar days off."""
        shifts = list(self.shifts.all())
        weekly = [] if date in self.dates_off else [s for s in shifts if s.repeats_on(date)]
        return [shift for shift in shifts if shift.date == date] or weekly

    def clean(self) -> None:
        self.batteries = self.batteries or 0
        for field in ("start_station", "end_station"):
            station = getattr(self, field, None)
            if station and self.system_id and station.system_id != self.system_id:
                raise ValidationError({field: _("Choose a station of the truck's own system.")})


class Shift(Audited):
    """Working hours, which belong to the date on which they start."""

    audit_kind = "truck"
    path_to_system = "carrier__system"

    carrier = models.ForeignKey(Carrier, models.CASCADE, related_name="shifts")
    starts = models.TimeField(_("starts"))
    ends = models.TimeField(_("ends"), help_text=_("A time before the start means the next day."))
    weekdays = models.CharField(
        _("days of the week"),
        max_length=7,
        default=EVERY_DAY,
        validators=[validate_weekdays],
        help_text=_("1 is Monday: 12345 means working days."),
    )
    date = models.DateField(
        _("only on"),
        null=True,
        blank=True,
        help_text=_("Shifts with a date replace the weekly ones on that date."),
    )

    class Meta:
        ordering = ["starts"]
        constraints = [models.CheckConstraint(name="shift_has_weekdays", condition=~Q(weekdays=""))]

    def __str__(self) -> str:
        return units.current().hours(self.starts, self.ends)

    def audit_name(self) -> str:
        return f"Shift {self} of {self.carrier}"

    def repeats_on(self, date: dt.date) -> bool:
        return self.date is None and str(date.isoweekday()) in self.weekdays


class Break(Audited):
    audit_kind = "truck"
    path_to_system = "shift__carrier__system"

    shift = models.ForeignKey(Shift, models.CASCADE, related_name="breaks")
    starts = models.TimeField(_("starts"))
    ends = models.TimeField(_("ends"))

    class Meta:
        ordering = ["starts"]
        constraints = [
            models.CheckConstraint(
                name="break_has_length",
                condition=~Q(starts=F("ends")),
                violation_error_message=_("A break must end at another time than it starts."),
            )
        ]

    def __str__(self) -> str:
        return units.current().hours(self.starts, self.ends)

    def audit_name(self) -> str:
        return f"Break {self} of {self.shift.carrier}"
