import datetime as dt
import socket

import pytest
from django.contrib.auth.models import User
from django.utils import timezone

from planning.jobs.notices import current_notices, dismiss_notice, mail_notices, notify
from tests import factories


def test_dispatchers_and_managers_of_the_system_are_mailed_once(town, mailoutbox, settings):
    settings.DRRP_URL = "https://drrp.example.com"
    for role in ("viewer", "driver", "dispatcher", "manager"):
        factories.make_member(town, role)
    factories.make_member(factories.make_system("other"), "manager")

    for _ in range(2):
        notify(town, "No plan was ready.\nBcc: nobody@example.com", key="night")
        mail_notices(timezone.now())

    [mail] = mailoutbox
    assert mail.recipients() == ["town-dispatcher@example.com", "town-manager@example.com"]
    assert mail.subject == "[Town] No plan was ready. Bcc: nobody@example.com"
    assert "https://drrp.example.com/systems/town/" in mail.body


def test_administrators_are_mailed_for_a_system_without_staff(town, mailoutbox):
    User.objects.create_superuser("admin", "admin@example.com")
    notify(town, "No plan was ready.")

    mail_notices(timezone.now())

    assert mailoutbox[0].to == ["admin@example.com"]


def test_mail_that_could_not_be_sent_goes_later(town, mailoutbox, settings):
    factories.make_member(town, "manager")
    notify(town, "No plan was ready.")
    working_backend = settings.EMAIL_BACKEND
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.EMAIL_HOST, settings.EMAIL_PORT = deaf.getsockname()
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        mail_notices(timezone.now())
    settings.EMAIL_BACKEND = working_backend

    mail_notices(timezone.now())
    assert not mailoutbox
    mail_notices(timezone.now() + dt.timedelta(minutes=6))
    assert len(mailoutbox) == 1


@pytest.mark.parametrize("ending", ["dismissed", "aged"])
def test_a_notice_shows_until_dismissed_or_a_day_old(town, ending):
    notice = notify(town, "No plan was ready.")
    assert list(current_notices(town)) == [notice]

    if ending == "dismissed":
        dismiss_notice(notice, None)
    else:
        town.notices.update(created_at=timezone.now() - dt.timedelta(hours=25))

    assert not current_notices(town)
