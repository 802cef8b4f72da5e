"""Mails weekly reports. Each address gets a mail of its own, so none sees or holds up another."""

import datetime as dt
import logging
from collections import defaultdict
from smtplib import SMTPRecipientsRefused, SMTPResponseException

from django.conf import settings
from django.core.mail import EmailMultiAlternatives
from django.db import transaction
from django.db.models import Q, QuerySet
from django.template.loader import render_to_string
from django.urls import reverse

from planning.models import ReportMail, Schedule, WeeklyReport
from planning.models.addresses import addresses_in
from stations import units
from stations.access import MANAGERS
from stations.models import System
from stations.plurals import some_of

from .mail import has_mail_server, mail_each, staff_addresses
from .notices import notify

logger = logging.getLogger(__name__)

TELL_STAFF_AFTER = dt.timedelta(minutes=30)
GIVE_UP_AFTER = dt.timedelta(days=3)
NO_MAIL_SERVER = "No mail server is set. An administrator sets one with DRRP_EMAIL_URL."
NOBODY_TO_MAIL = "No manager has an e-mail address, and the schedule's settings list no other."


def recipients(system: System) -> list[str]:
    """The addresses of the managers, and then the further ones of the schedule, each once."""
    further = addresses_in(Schedule.of(system).report_recipients)
    found: dict[str, str] = {}
    for address in (*staff_addresses(system, MANAGERS), *further):
        found.setdefault(address.lower(), address)
    return list(found.values())


def unmailed(report: WeeklyReport, once_a_week: bool = False) -> list[str]:
    """The recipients to whom this version has not gone and is not on its way.

    With `once_a_week`, any other version of the week's report counts as well.
    """
    mails = _mails_of_week(report) if once_a_week else report.mails.all()
    known = {mail.address.lower() for mail in mails if mail.state != "failed"}
    return [address for address in recipients(report.system) if address.lower() not in known]


@transaction.atomic
def queue_mail(report: WeeklyReport, once_a_week: bool = False) -> list[str]:
    """Have the scheduler mail a report to those who lack it, and give their addresses."""
    WeeklyReport.objects.select_for_update().get(pk=report.pk)
    addresses = unmailed(report, once_a_week)
    # An attempt that was given up, or an older version that still waits, gives way.
    superseded = Q(report=report) | Q(mail_due_at__isnull=False)
    _mails_of_week(report).filter(superseded, address__in=addresses).delete()
    ReportMail.objects.bulk_create(ReportMail(report=report, address=each) for each in addresses)
    return addresses


def _mails_of_week(report: WeeklyReport) -> QuerySet[ReportMail]:
    return ReportMail.objects.filter(report__system=report.system, report__week=report.week)


def reports_due(now: dt.datetime) -> QuerySet[ReportMail]:
    return ReportMail.objects.filter(mail_due_at__lte=now)


class Unsendable(ValueError):
    """Raised for a mail that trying again would not help."""


def mail_reports(now: dt.datetime, only: WeeklyReport | None = None) -> None:
    """Send the mails that are due, and tell staff of those that fail for long or for good."""
    due = reports_due(now).filter(report=only) if only else reports_due(now)
    troubled: dict[WeeklyReport, list[ReportMail]] = defaultdict(list)
    due = due.select_related("report__system")
    for mail, error in mail_each(due, now, _message, sent_at=now, error=""):
        if error is None:
            continue
        row = ReportMail.objects.filter(pk=mail.pk)
        mail.error, since = _cause(error), mail.failing_since or now
        logger.error("A weekly report could not be mailed to %s. %s", mail.address, mail.error)
        row.update(error=mail.error, failing_since=since)
        if _is_final(error) or now - since >= GIVE_UP_AFTER:
            mail.mail_due_at = None
            row.update(mail_due_at=None)
        if mail.mail_due_at is None or now - since >= TELL_STAFF_AFTER:
            troubled[mail.report].append(mail)
    for report, mails in troubled.items():
        _tell_staff(report, [mail for mail in mails if mail.mail_due_at], given_up=False)
        _tell_staff(report, [mail for mail in mails if not mail.mail_due_at], given_up=True)


def _is_final(error: Exception) -> bool:
    if isinstance(error, SMTPRecipientsRefused):  # SMTP's codes below 500 ask for another try
        return all(code >= 500 for code, _words in error.recipients.values())
    return isinstance(error, ValueError) and not isinstance(error, OSError)


def _cause(error: Exception) -> str:
    match error:
        case Unsendable():
            return str(error)
        case SMTPRecipientsRefused():
            code, words = next(iter(error.recipients.values()))
            return f"The mail server refused the address ({code} {_text(words)}). Check it."
        case SMTPResponseException():
            answer = f"{error.smtp_code} {_text(error.smtp_error)}"
            return f"The mail server answered “{answer}”. Check DRRP_EMAIL_URL and DRRP_EMAIL_FROM."
        case OSError():
            return f"The mail server cannot be reached ({error}). Check DRRP_EMAIL_URL."
    return f"The mail could not be written ({error}). Check the address and DRRP_EMAIL_FROM."


def _text(answer: bytes | str) -> str:
    text = answer.decode(errors="replace") if isinstance(answer, bytes) else answer
    return " ".join(text.replace("\0", "").split())


def _tell_staff(report: WeeklyReport, mails: list[ReportMail], given_up: bool) -> None:
    if not mails:
        return
    outlook = "A manager can mail it again from its page." if given_up else "DRRP keeps trying."
    notify(
        report.system,
        f"The report for {report.content['period']} could not be mailed to "
        f"{some_of(mail.address for mail in mails)}. {mails[0].error} {outlook}",
        key=f"report mail {mails[0].pk} {'given up' if given_up else 'late'}",
    )


def _message(mail: ReportMail) -> EmailMultiAlternatives:
    report = mail.report
    system = report.system
    if not has_mail_server():
        raise Unsendable(NO_MAIL_SERVER)
    if mail.address.lower() not in map(str.lower, recipients(system)):
        raise Unsendable("The address was taken off the list before the mail could go.")
    link = ""
    if settings.DRRP_URL and mail.address in staff_addresses(system, MANAGERS):
        page = reverse("weekly_report", args=[system.slug, report.week])
        link = f"{settings.DRRP_URL}{page}?version={report.version}"
    earlier = _mails_of_week(report).filter(report__version__lt=report.version)
    is_correction = earlier.filter(address=mail.address, sent_at__isnull=False).exists()
    subject = "[{system}] Weekly report, {period}".format_map(report.content)
    message = EmailMultiAlternatives(
        # A header must hold no line break.
        subject=" ".join(subject.split()) + (" (corrected)" if is_correction else ""),
        body=written(report, "txt", link, is_correction),
        to=[mail.address],
        headers={"Auto-Submitted": "auto-generated"},  # so that no absence notes come back
    )
    message.attach_alternative(written(report, "html", link, is_correction), "text/html")
    return message


def written(report: WeeklyReport, form: str, link: str = "", is_correction: bool = False) -> str:
    """The whole report as "txt" or "html", needing no other file."""
    context = {"report": report, "link": link, "is_correction": is_correction}
    with units.override(report.system.units):
        return render_to_string(f"weekly/mail.{form}", report.content | context)
