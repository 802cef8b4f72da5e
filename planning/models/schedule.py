import datetime as dt
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.models import System

from .runs import LONGEST_TIME_LIMIT, Method


class Schedule(models.Model):
    """What happens in a system without anybody asking. Times are on the system's own clock."""

    system = models.OneToOneField(System, models.CASCADE, related_name="schedule")
    enabled = models.BooleanField(_("plan and replan automatically"), default=True)
    # Nights before this moment were not missed, so a system is not planned the moment it appears.
    enabled_at = models.DateTimeField(default=clock.now, editable=False)

    nightly_time = models.TimeField(
        _("nightly plan at"),
        default=dt.time(3),
        help_text=_("Local time. It plans the next day of service to start."),
    )
    nightly_method = models.CharField(
        _("nightly method"), max_length=16, choices=Method, default=Method.AUTO
    )
    nightly_time_limit = models.FloatField(_("nightly time limit (s)"), default=120)
    needs_approval = models.BooleanField(
        _("a day's plan waits for approval"),
        default=False,
        help_text=_("Drivers see it only once a dispatcher has published it."),
    )

    replan_minutes = models.PositiveSmallIntegerField(
        _("minutes between replans"),
        default=30,
        help_text=_("With 0, only a dispatcher or a truck in trouble starts a replan."),
    )
    replan_method = models.CharField(
        _("replanning method"), max_length=16, choices=Method, default=Method.AUTO
    )
    replan_time_limit = models.FloatField(_("replanning time limit (s)"), default=20)
    replans_need_approval = models.BooleanField(_("replans wait for approval"), default=False)

    poll_seconds = models.PositiveSmallIntegerField(_("seconds between feed polls"), default=60)
    keep_status_days = models.PositiveSmallIntegerField(
        _("days to keep every status reading"),
        default=14,
        help_text=_(
            "Of older ones, one an hour stays, and those at which a station "
            "became or ceased to be empty, full or closed."
        ),
    )
    thinned_until = models.DateTimeField(null=True, editable=False)

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="schedule_time_limits_in_range",
                condition=Q(nightly_time_limit__gt=0, nightly_time_limit__lte=LONGEST_TIME_LIMIT)
                & Q(replan_time_limit__gt=0, replan_time_limit__lte=LONGEST_TIME_LIMIT),
                violation_error_message=_("A time limit must be above 0 and at most six hours."),
            ),
            models.CheckConstraint(
                name="schedule_polls_politely",
                condition=Q(poll_seconds__gte=10),
                violation_error_message=_("Leave at least 10 seconds between polls."),
            ),
            models.CheckConstraint(
                name="schedule_keeps_recent_status",
                condition=Q(keep_status_days__gte=2),
                violation_error_message=_("Keep every reading for at least two days."),
            ),
        ]

    def __str__(self) -> str:
        return f"Schedule of {self.system}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.enabled and Schedule.objects.filter(pk=self.pk, enabled=False).exists():
            self.enabled_at = clock.now()
        super().save(*args, **kwargs)

    @classmethod
    def of(cls, system: System) -> "Schedule":
        return cls.objects.get_or_create(system=system)[0]

    def nightly_moment(self, date: dt.date) -> dt.datetime:
        """When `date` is planned: the last nightly time before its service starts.

        A time that the clock shows twice means the first; one that it skips, an hour later.
        """
        if self.nightly_time >= self.system.opens:
            date -= dt.timedelta(days=1)
        return dt.datetime.combine(date, self.nightly_time, self.system.zone).astimezone(dt.UTC)
