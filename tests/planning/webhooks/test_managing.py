"""Webhooks on their pages, by command, and through a backup."""

import io
import re
import threading
from pathlib import Path

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.urls import reverse

from planning.jobs.notices import notify
from planning.jobs.presence import check_in
from planning.models import Delivery, Process, Webhook
from stations.stale_forms import _unsigned
from tests.factories import make_member
from tests.page_forms import forms_of
from tests.planning.webhooks.receiver import KEY, add_webhook, answering, send_due
from tests.visitor import Visitor

HEADER = "Bearer header-of-the-receiver"


@pytest.fixture
def administrator(system):
    return Visitor(User.objects.create_superuser("administrator"), system)


@pytest.fixture
def manager(system):
    return Visitor(make_member(system, "manager"), system)


def secret_on(page):
    assert "no-store" in page["Cache-Control"]
    return re.search(r'value="(whsec_[^"]+)"', page.text)[1]


def drrp(*arguments):
    out, err = io.StringIO(), io.StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=err)
    return out.getvalue().strip(), err.getvalue()


def set_webhook(*arguments):
    return drrp("set_webhook", "--system", "town", *arguments)


def test_secrets_are_shown_once_and_nowhere_else(administrator, system, receiver):
    typed = {"name": "Ops", "url": receiver.url, "authorization": HEADER, "events": "run.failed"}
    first = secret_on(administrator.send("webhooks", **typed))
    webhook = system.webhooks.get()
    second = secret_on(administrator.send("rotate_webhook", webhook.pk))
    assert "Waiting" in administrator.send("test_webhook", webhook.pk).text
    send_due(webhook)
    assert receiver.verified(first) == receiver.verified(second) != []

    test = webhook.deliveries.get()
    pages = [administrator.open(name) for name in ("webhooks", "audit_log", "audit_sheet")]
    pages += [administrator.open("webhook", webhook.pk), administrator.open("delivery", test.pk)]
    assert "HTTP 204" in pages[-1].text
    for name, row in (("webhook", webhook), ("delivery", test)):
        pages.append(administrator.get(reverse(f"admin:planning_{name}_changelist")))
        pages.append(administrator.get(reverse(f"admin:planning_{name}_change", args=[row.pk])))
    assert {page.status_code for page in pages} == {200}
    shown = "".join(page.getvalue().decode() for page in pages)
    shown += str([_unsigned(each) for each in re.findall(r'"as_opened" value="(.*?)"', shown)])
    assert "Signing secret" in pages[1].text
    assert not [each for each in (first, second, KEY, HEADER) if each in shown]


def test_a_manager_changes_events_but_no_address(manager, webhook, receiver):
    typed = {"name": "New", "url": "https://other.invalid/", "authorization": "x"}
    manager.send("webhook", webhook.pk, events="run.failed", **typed)
    webhook.refresh_from_db()
    assert (webhook.name, webhook.events) == ("New", ["run.failed"])
    assert (webhook.url, webhook.authorization) == (receiver.url, "")


def test_an_empty_address_stays_and_a_header_follows_to_no_other_server(administrator, webhook):
    Webhook.objects.update(authorization=HEADER, failures=3)
    typed = {"name": "Ops", "events": "run.failed", "authorization": ""}
    stored = Webhook.objects.values_list("url", "authorization", "failures", "secret")
    administrator.send("webhook", webhook.pk, url="", **typed)
    assert stored.get() == (webhook.url, HEADER, 3, webhook.secret)
    administrator.send("webhook", webhook.pk, url=" https://other.invalid/in ", **typed)
    assert stored.get() == ("https://other.invalid/in", "", 0, webhook.secret)


def test_a_stale_form_does_not_undo_a_change(manager, webhook):
    page = manager.open("webhook", webhook.pk)
    (form,) = (form for form in forms_of(page) if "events" in form.values)
    Webhook.objects.update(events=["run.failed"])
    assert form.typed(name="New").send(manager).context["form"].errors
    assert Webhook.objects.values_list("name", "events").get() == ("Ops", ["run.failed"])


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"url": "ftp://receiver.invalid/"}, "https://"),
        ({"url": "receiver.invalid/in"}, "https://"),
        ({"url": "https://user:word@receiver.invalid/"}, "Authorization header"),
        ({"url": "https://receiver.invalid:99999/"}, "name and port"),
        ({"url": "https://receiver..invalid/"}, "name and port"),
        ({"authorization": "two\nlines"}, "one line"),
        ({"name": "Ops"}, "Another webhook"),
        ({"events": []}, "at least one"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(administrator, webhook, typed, cause):
    good = {"name": "New", "url": "https://receiver.invalid/", "events": "run.failed"}
    page = administrator.send("webhooks", **good | typed)
    assert cause in page.context["form"].errors.as_text()
    assert Webhook.objects.count() == 1


def test_pausing_sending_again_and_removing(administrator, manager, webhook, receiver):
    for _ in range(2):
        assert "Paused" in manager.send("pause_webhook", webhook.pk).text
    notify(webhook.system, "Held")
    delivery = webhook.deliveries.get()
    assert "When the webhook is resumed" in manager.open("delivery", delivery.pk).text
    assert send_due(webhook) == 0

    receiver.answer = answering(500)
    manager.send("resume_webhook", webhook.pk)
    assert send_due(webhook) == 1
    receiver.answer = answering(204)
    assert "Queued 1 delivery" in manager.send("send_undelivered", webhook.pk).text
    assert send_due(webhook) == 1
    manager.send("send_again", delivery.pk)
    assert send_due(webhook) == 1
    assert receiver.header("webhook-id") == [delivery.message_id] * 3
    listed = [manager.open("webhook", webhook.pk, state=s) for s in ("delivered", "failed")]
    assert [len(page.context["page"]) for page in listed] == [1, 0]

    administrator.send("delete_webhook", webhook.pk)
    assert not Delivery.objects.exists()
    assert manager.send("send_again", delivery.pk).status_code == 404


def test_the_command_adds_tests_rotates_and_removes(system, receiver):
    secret, said = set_webhook("Ops", receiver.url, "--event", "run.failed", "--test")
    assert receiver.verified(secret)[0]["data"] == {"system": "town", "webhook": "Ops"}
    assert "delivered (HTTP 204)" in said
    assert KEY not in said
    assert set_webhook("Ops", receiver.url, "--pause")[0] == ""
    assert set_webhook("Ops", "--rotate")[0] == Webhook.objects.get().secret != secret
    assert Webhook.objects.values_list("state", "events").get() == ("paused", ["run.failed"])

    receiver.answer = answering(404)
    for arguments, cause in (
        (["Ops", "--test"], "HTTP 404.*Check the address"),
        (["Ops", "nowhere"], "Check the address"),
        (["Opps", "--resume"], "choose from: Ops"),
    ):
        with pytest.raises(CommandError, match=cause):
            set_webhook(*arguments)
    set_webhook("Ops", "--remove")
    assert not Webhook.objects.exists()


def test_the_command_says_if_no_worker_would_send_events(system, receiver):
    check_in(Process.Role.WORKER, ["plans", "imports", "studies"])
    assert "--queue webhooks" in set_webhook("Ops", receiver.url, "--test")[1]
    Process.objects.update(queues=["imports", "webhooks"])
    assert "worker" not in set_webhook("Ops")[1]


def test_the_manuals_receiver_takes_a_test_and_refuses_another_secret(system, monkeypatch):
    manual = Path(__file__).parents[3] / "docs/server/webhooks.md"
    code = re.search(r"```python\n(.*?)```", manual.read_text(encoding="utf-8"), re.DOTALL)[1]
    # The test keeps the server, on a port that is free, in place of serving for ever.
    code = re.sub(r"\nHTTPServer\(.*", "\nserver = HTTPServer(('127.0.0.1', 0), Receiver)", code)
    webhook, made = add_webhook(system), {}
    monkeypatch.setenv("WEBHOOK_SECRET", webhook.secret)
    exec(code, made)
    with made["server"] as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            url = f"http://127.0.0.1:{server.server_port}/"
            assert "delivered" in set_webhook("Ops", url, "--test")[1]
            with pytest.raises(CommandError, match="HTTP 401"):
                set_webhook("Other", url, "--test")
        finally:
            server.shutdown()


@pytest.mark.django_db(transaction=True)
def test_a_restored_copy_sends_nothing_until_it_is_resumed(webhook, receiver, tmp_path, settings):
    settings.DRRP_HOME = tmp_path
    notify(webhook.system, "Before the backup")
    drrp("backup", tmp_path / "backup.zip")
    assert "Paused 1 webhook" in drrp("restore", tmp_path / "backup.zip", "--replace")[0]
    assert send_due(webhook) == 0

    set_webhook("Ops", "--resume")
    assert send_due(webhook) == len(receiver.verified(webhook.secret)) == 1
