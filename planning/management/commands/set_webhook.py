import time
from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import transaction

from planning.jobs.due_deliveries import lacks_worker
from planning.jobs.webhooks import send_next
from planning.models import Delivery, Webhook
from planning.models.webhooks import SUBSCRIBABLE
from planning.services.webhooks import managing
from stations.commands import SystemCommand, find_system

EVENTS = [each.value for each in SUBSCRIBABLE]
NO_WORKER = (
    "No worker serves the webhooks queue, so events wait. Run `drrp serve`, or give a worker "
    "`--queue webhooks`."
)


class Command(SystemCommand):
    help = "Add or change a webhook. A new secret is printed once, alone on standard output."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME", help="what the webhook is called")
        parser.add_argument("url", nargs="?", metavar="URL", help="none for the stored one")
        parser.add_argument(
            "--event",
            action="append",
            dest="events",
            choices=EVENTS,
            help="send only this event; may be repeated (default for a new webhook: all)",
        )
        parser.add_argument("--authorization", help="the header's value, if needed")
        parser.add_argument("--rotate", action="store_true", help="make a new secret")
        parser.add_argument("--test", action="store_true", help="send a test from this process")
        state = parser.add_mutually_exclusive_group()
        state.add_argument("--pause", action="store_true", help="let its events wait")
        state.add_argument("--resume", action="store_true", help="send what waits, and go on")
        state.add_argument("--remove", action="store_true", help="forget it and its deliveries")

    def handle(self, *args: Any, **options: Any) -> None:
        system, name = find_system(options["system"]), options["name"].strip()
        webhook = system.webhooks.filter(name=name).first()
        if webhook is None and (options["remove"] or not options["url"]):
            known = ", ".join(system.webhooks.values_list("name", flat=True))
            choice = f" Or choose from: {known}." if known else ""
            raise CommandError(
                f"{system} has no such webhook. Give a name and an address to add one.{choice}"
            )
        if webhook and options["remove"]:
            webhook.delete()
            self.stderr.write("The webhook and its deliveries are removed.", style_func=str)
            return
        is_new = webhook is None
        webhook = webhook or Webhook(system=system, name=name, events=EVENTS)
        _change(webhook, options)
        if is_new or options["rotate"]:
            self.stdout.write(webhook.secret)
        state = webhook.get_state_display().lower()
        told = f"{webhook} ({webhook.server}) is {state}, for {', '.join(webhook.events)}."
        self.stderr.write(told, style_func=str)
        if lacks_worker():  # a test would pass all the same, since this process sends it
            self.stderr.write(NO_WORKER, style_func=str)
        if options["test"]:
            self.stderr.write(_tested(webhook), style_func=str)


@transaction.atomic
def _change(webhook: Webhook, options: dict[str, Any]) -> None:
    is_new, server = webhook.pk is None, webhook.server
    webhook.url = (options["url"] or webhook.url).strip()
    webhook.events = [event for event in EVENTS if event in (options["events"] or webhook.events)]
    if options["authorization"] is not None:
        webhook.authorization = options["authorization"]
    try:
        webhook.clean_fields()
    except ValidationError as error:
        labels = {field.name: field.verbose_name for field in Webhook._meta.fields}
        faults = (
            f"Check the {labels[name]}: {said[0]}" for name, said in error.message_dict.items()
        )
        raise CommandError(" ".join(faults)) from None
    if options["authorization"] is None and webhook.server != server:
        webhook.authorization = ""  # it was meant for another server
    managing.save_webhook(webhook)
    if options["rotate"] and not is_new:
        managing.rotate_secret(webhook)
    if options["pause"]:
        managing.pause(webhook)
    if options["resume"]:
        managing.resume(webhook)
    webhook.refresh_from_db()


def _tested(webhook: Webhook) -> str:
    test = managing.queue_test(webhook)
    while test.state == Delivery.State.WAITING:
        if not send_next(webhook.pk):  # a worker has the claim, and may send the test itself
            time.sleep(0.2)
        test.refresh_from_db()
    attempt = test.attempts[-1]
    status = f" (HTTP {attempt.status})" if attempt.status else ""
    if attempt.error:
        raise CommandError(f"The test failed{status}. {attempt.error}")
    return f"The test was delivered{status}."
