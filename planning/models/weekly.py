import datetime as dt

from django.db import models
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.models import System

from .addresses import LONGEST_ADDRESS


def monday_of(date: dt.date) -> dt.date:
    return date - dt.timedelta(days=date.weekday())


class WeeklyReport(models.Model):
    """One version of the report on a week from Monday to Sunday. It never changes."""

    system = models.ForeignKey(System, models.CASCADE, related_name="weekly_reports")
    week = models.DateField(_("week from"))
    version = models.PositiveSmallIntegerField(_("version"), default=1)
    # Stored in words, so that later changes of names, units or fines leave it as it was sent.
    content = models.JSONField(editable=False)
    made_at = models.DateTimeField(default=clock.now, editable=False)

    class Meta:
        ordering = ["-week", "-version"]
        constraints = [
            models.UniqueConstraint(
                name="weekly_report_version_unique", fields=["system", "week", "version"]
            )
        ]

    def __str__(self) -> str:
        return f"Report on the week of {self.week}, version {self.version}"


class ReportMail(models.Model):
    """A weekly report's mail to one address: waiting, sent, or else given up."""

    report = models.ForeignKey(WeeklyReport, models.CASCADE, related_name="mails")
    address = models.CharField(_("address"), max_length=LONGEST_ADDRESS)
    # When to try sending it next; empty once it has gone or was given up.
    mail_due_at = models.DateTimeField(null=True, default=clock.now, editable=False)
    failing_since = models.DateTimeField(null=True, editable=False)
    error = models.TextField(_("error"), blank=True)
    sent_at = models.DateTimeField(_("sent"), null=True, blank=True)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(name="report_mailed_once", fields=["report", "address"])
        ]

    def __str__(self) -> str:
        return f"Mail to {self.address}"

    @property
    def state(self) -> str:
        return "sent" if self.sent_at else "waiting" if self.mail_due_at else "failed"
