"""Notices tell staff of trouble. Each shows on the site at once, and the scheduler mails it."""

import datetime as dt
import logging
import textwrap

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import Exists, Q, QuerySet
from django.urls import reverse

from planning.models import Notice, Plan, Run
from planning.services.webhooks.events import announce_notice
from stations import clock
from stations.access import DISPATCHERS
from stations.models import System
from stations.revisions import revise

from .mail import mail_each, staff_addresses

logger = logging.getLogger(__name__)

# Notices whose key starts so ask for a plan's approval, and lapse once it is given.
APPROVAL_KEY = "approval"
CURRENT_FOR = dt.timedelta(days=1)


def notify(system: System, text: str, *, key: str = "", run: Run | None = None) -> Notice:
    """Give a system's staff a notice. Of several calls with one `key`, only the first does."""
    if key and (given := system.notices.filter(key=key).first()):
        return given  # without the write lock that a transaction takes on SQLite
    with transaction.atomic():
        if key:
            notice, is_new = system.notices.get_or_create(
                key=key, defaults={"text": text, "run": run}
            )
        else:
            notice, is_new = system.notices.create(text=text, run=run), True
        if is_new:
            announce_notice(notice)
    return notice


def current_notices(system: System) -> QuerySet[Notice]:
    recent = system.notices.filter(dismissed_at=None, created_at__gte=clock.now() - CURRENT_FOR)
    waiting = system.plans.filter(state=Plan.State.WAITING, date__gte=system.service_date())
    return recent.filter(~Q(key__startswith=APPROVAL_KEY) | Exists(waiting))


def dismiss_notice(notice: Notice, user: User | None) -> None:
    Notice.objects.filter(pk=notice.pk, dismissed_at=None).update(
        dismissed_at=clock.now(), dismissed_by=user
    )
    revise(*notice.revised_part())


def mail_due(now: dt.datetime) -> QuerySet[Notice]:
    return Notice.objects.filter(mail_due_at__lte=now, created_at__gte=now - CURRENT_FOR)


def mail_notices(now: dt.datetime) -> None:
    for _notice, error in mail_each(mail_due(now).select_related("system"), now, _message):
        if error:
            logger.error("A notice could not be mailed: %s. Check DRRP_EMAIL_URL.", error)


def _message(notice: Notice) -> EmailMessage:
    system = notice.system
    body = notice.text
    if settings.DRRP_URL:
        body += f"\n\n{settings.DRRP_URL}{reverse('board', args=[system.slug])}"
    return EmailMessage(
        # Shortening also folds line breaks, which a header must not hold.
        subject=textwrap.shorten(f"[{system.name}] {notice.text}", 100, placeholder=" …"),
        body=body,
        to=staff_addresses(system, DISPATCHERS),
    )
