import datetime as dt
from typing import Any

from django.db import models
from django.db.models import Q
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from stations import clock
from stations.audit import Audited
from stations.models import System
from stations.ranges import between

from .addresses import addresses_in, validate_addresses
from .runs import LONGEST_TIME_LIMIT, Method

LONGEST_RETENTION = 3650  # days


def _days_kept(
    label: StrOrPromise, default: int, least: int, help_text: StrOrPromise = ""
) -> "models.PositiveSmallIntegerField[int, int]":
    return models.PositiveSmallIntegerField(
        label, default=default, validators=between(least, LONGEST_RETENTION), help_text=help_text
    )


class Schedule(Audited):
    """The settings for what a system does unasked. Times are on the system's own clock."""

    audit_kind = "settings"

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
    nightly_time_limit = models.FloatField(
        _("nightly time limit (s)"), default=120, validators=between(0, LONGEST_TIME_LIMIT)
    )
    needs_approval = models.BooleanField(
        _("a day's plan waits for approval"),
        default=False,
        help_text=_("Drivers see it only once a dispatcher has published it."),
    )

    replan_minutes = models.PositiveSmallIntegerField(
        _("minutes between replans"),
        default=30,
        validators=between(0, 1440),
        help_text=_("With 0, only a dispatcher or a truck in trouble starts a replan."),
    )
    replan_method = models.CharField(
        _("replanning method"), max_length=16, choices=Method, default=Method.AUTO
    )
    replan_time_limit = models.FloatField(
        _("replanning time limit (s)"), default=20, validators=between(0, LONGEST_TIME_LIMIT)
    )
    replans_need_approval = models.BooleanField(_("replans wait for approval"), default=False)

    weekly_report = models.BooleanField(_("make and mail a report every week"), default=False)
    # Weeks before this moment were not missed, so switching it on mails no backlog.
    report_enabled_at = models.DateTimeField(default=clock.now, editable=False)
    report_weekday = models.PositiveSmallIntegerField(
        _("weekly report on"),
        choices=[(day + 1, name) for day, name in WEEKDAYS.items()],
        default=1,
        help_text=_("It covers the week before, from Monday to Sunday."),
    )
    report_time = models.TimeField(
        _("weekly report at"),
        default=dt.time(8),
        help_text=_("Local time. Leave time for Sunday's trips to be imported."),
    )
    report_recipients = models.TextField(
        _("further recipients"),
        blank=True,
        validators=[validate_addresses],
        help_text=_("E-mail addresses, such as the city's. They need no login."),
    )

    poll_seconds = models.PositiveSmallIntegerField(
        _("seconds between feed polls"), default=60, validators=between(0, 3600)
    )
    keep_status_days = _days_kept(
        _("days to keep every status reading"),
        default=14,
        least=0,
        help_text=_(
            "Of older ones, one an hour stays, and those at which a station "
            "became or ceased to be empty, full or closed."
        ),
    )
    thinned_until = models.DateTimeField(null=True, editable=False)
    packed_until = models.DateTimeField(null=True, editable=False)  # always empty since 0.3.0

    retention = models.BooleanField(_("delete old records each night"), default=True)
    keep_versions_days = _days_kept(
        _("superseded plan versions"), 7, 2, _("Each day's first and last published plans stay.")
    )
    keep_positions_days = _days_kept(_("trucks' positions"), 7, 2)
    keep_reports_days = _days_kept(
        _("drivers' other reports"), 30, 14, _("Each stop keeps what was reported of it.")
    )
    keep_runs_days = _days_kept(_("runs"), 90, 7, _("Studies stay, with their results."))
    keep_logs_days = _days_kept(_("runs' logs"), 14, 1)
    keep_notices_days = _days_kept(_("notices and messages"), 90, 7)
    keep_deliveries_days = _days_kept(
        _("webhooks' deliveries"), 14, 7, _("Those that still wait are deleted too.")
    )
    keep_caches_days = _days_kept(
        _("stored forecasts and caches"), 14, 2, _("Older days' boards show no forecast.")
    )
    keep_logins_days = _days_kept(
        _("records of logins"), 90, 7, _("Systems share these, so the longest time holds.")
    )
    keep_audit_days = _days_kept(_("audit log"), 730, 90)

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

    def audit_name(self) -> str:
        return "Schedule and retention"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.enabled and Schedule.objects.filter(pk=self.pk, enabled=False).exists():
            self.enabled_at = clock.now()
        if self.weekly_report and Schedule.objects.filter(pk=self.pk, weekly_report=False).exists():
            self.report_enabled_at = clock.now()
        self.report_recipients = ", ".join(addresses_in(self.report_recipients))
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

    def report_moment(self, monday: dt.date) -> dt.datetime:
        """When the report on the week from `monday` is due, in the week after."""
        date = monday + dt.timedelta(days=6 + self.report_weekday)
        return dt.datetime.combine(date, self.report_time, self.system.zone).astimezone(dt.UTC)
