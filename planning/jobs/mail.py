"""What all the scheduler's mail shares: whom it reaches, and how each is sent once or retried."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage, get_connection
from django.db.models import Model, QuerySet

from stations import clock
from stations.models import Role, System

MAIL_AGAIN_AFTER = dt.timedelta(minutes=5)
MAIL_TIMEOUT_SECONDS = 30

Row = TypeVar("Row", bound=Model)


def has_mail_server() -> bool:
    return settings.EMAIL_BACKEND != "django.core.mail.backends.console.EmailBackend"


def staff_addresses(system: System, roles: Collection[Role]) -> list[str]:
    """The addresses of the staff with these roles, or of administrators if those have none."""
    reachable = User.objects.filter(is_active=True).exclude(email="")
    staff = reachable.filter(memberships__system=system, memberships__role__in=roles)
    return sorted({user.email for user in staff or reachable.filter(is_superuser=True)})


def mail_each(
    due: QuerySet[Row], now: dt.datetime, compose: Callable[[Row], EmailMessage], **if_sent: object
) -> Iterator[tuple[Row, Exception | None]]:
    """Mail the rows whose `mail_due_at` has come, and yield each with its error, if any."""
    for row in due.order_by("pk"):
        # Putting it off first keeps other schedulers away, and is the retry if sending fails.
        again_at = max(now, clock.now()) + MAIL_AGAIN_AFTER
        if not due.filter(pk=row.pk).update(mail_due_at=again_at):
            continue
        try:
            get_connection(timeout=MAIL_TIMEOUT_SECONDS).send_messages([compose(row)])
        except (OSError, ValueError) as error:
            yield row, error
        else:
            due.model._default_manager.filter(pk=row.pk).update(mail_due_at=None, **if_sent)
            yield row, None
