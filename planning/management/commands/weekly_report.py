from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from planning.engine.support.errors import PlanningError
from planning.jobs import weekly_mail
from planning.jobs.mail import has_mail_server
from planning.models import WeeklyReport
from planning.services.weekly.making import make_report
from planning.services.weekly.weeks import last_week
from stations import clock
from stations.commands import SystemCommand, date_argument, find_system, progress_bar


class Command(SystemCommand):
    help = "Make and store the report on a past week, and print it or mail it."
    expected_errors = (PlanningError,)

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--week",
            type=date_argument,
            metavar="DATE",
            help="any day of the week, as YYYY-MM-DD (default: last week)",
        )
        instead = parser.add_mutually_exclusive_group()
        instead.add_argument("--html", action="store_true", help="print it as HTML")
        instead.add_argument("--mail", action="store_true", help="mail it to those who lack it")

    def handle(self, *args: Any, **options: Any) -> None:
        system = find_system(options["system"])
        if options["mail"] and not has_mail_server():
            raise CommandError(weekly_mail.NO_MAIL_SERVER)
        if options["mail"] and not weekly_mail.recipients(system):
            raise CommandError(weekly_mail.NOBODY_TO_MAIL)
        with progress_bar(options["verbosity"]) as progress:
            report, _is_new = make_report(system, options["week"] or last_week(system), progress)
        if options["mail"]:
            self._mail(report)
        else:
            self.stdout.write(weekly_mail.written(report, "html" if options["html"] else "txt"))

    def _mail(self, report: WeeklyReport) -> None:
        weekly_mail.queue_mail(report)
        had = list(report.mails.exclude(sent_at=None).values_list("pk", flat=True))
        weekly_mail.mail_reports(clock.now(), only=report)
        for mail in report.mails.all():
            sent = "Has it already." if mail.pk in had else "Sent."
            waits = " The scheduler will try it." if mail.mail_due_at else ""
            self.stdout.write(f"{mail.address}: {sent if mail.sent_at else mail.error + waits}")
        if weekly_mail.unmailed(report) or report.mails.exclude(mail_due_at=None).exists():
            raise CommandError("The report has not gone to everyone.")
