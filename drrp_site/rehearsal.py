"""Runs live service on an outside clock, for `drrp rehearse`. See docs/server/rehearsal.md."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from django.db import transaction
from rest_framework import serializers

from ingest.errors import ImportRefused
from ingest.feeds.storing import store_documents
from ingest.importing import import_files
from ingest.models import Feed
from planning.api.drivers import REPORTS
from planning.engine.support.errors import PlanningError
from planning.jobs.claims import claim
from planning.jobs.inline import execute_inline
from planning.jobs.retention import tidy
from planning.jobs.schedule import start_due_runs
from planning.models import Report, Run, Schedule
from planning.services.crews.estimates import estimate_work
from planning.services.reports import checked_report, take_reports
from planning.services.versions.next_stops import refresh_next_stops
from planning.services.webhooks.outbox import muted
from stations import clock
from stations.directory import directory_of
from stations.models import System
from stations.readings import LONG_AGO
from stations.revisions import Part, revision_of

from .plan_feed import PlanFeed


class UnreadableMessage(Exception):
    """A line of input cannot be read, so nothing of it was taken."""


class RehearsalAnswer(NamedTuple):
    plans: list[str]  # their documents, as JSON
    errors: list[str]

    def as_json(self) -> str:
        errors = f', "errors": {json.dumps(self.errors)}' if self.errors else ""
        return f'{{"plans": [{", ".join(self.plans)}]{errors}}}'


class Rehearsal:
    def __init__(
        self, system: System, schedule: Mapping[str, Any], inputs: Mapping[str, dict[str, Any]]
    ) -> None:
        """`schedule` replaces settings, unsaved. `inputs` are for the runs of each kind."""
        _require_rehearsable(system)
        self.system, self.inputs = system, inputs
        self.schedule = Schedule.of(system)
        for name, value in schedule.items():
            setattr(self.schedule, name, value)
        self._now, self._tidied_on = LONG_AGO, dt.date.min
        self._news, self._plans = -1, PlanFeed(system)

    def answer(self, message: object) -> RehearsalAnswer:
        """Take in one message, do what is due, and give the changed plans and what was refused."""
        now, files, feeds, reports = self._read(message)
        if self._now == LONG_AGO:
            # It was switched on by the real clock. Here it has been on since the first midnight.
            date = now.astimezone(self.system.zone).date()
            self.schedule.enabled_at = dt.datetime.combine(date, dt.time(), self.system.zone)
        self._now = now
        with clock.set_to(self._now), muted():
            errors = list(self._store(files, feeds))
            with transaction.atomic():
                errors += self._record(reports)
                estimate_work(self.system, self._now)
                fitted = refresh_next_stops(self.system, self._now)
            errors += self._do_what_is_due()
            return RehearsalAnswer(list(self._plans.changed_plans(fitted)), errors)

    def _read(self, message: object) -> tuple[dt.datetime, list[str], dict[str, Any], list[Any]]:
        if not isinstance(message, dict):
            raise UnreadableMessage("Give one JSON object a line.")
        now = _moment(message.get("now"))
        if now < self._now:
            raise UnreadableMessage(f"The clock cannot go back from {self._now.isoformat()}.")
        files, feeds = message.get("files") or [], message.get("feeds") or {}
        reports = message.get("reports") or []
        if not (isinstance(files, list) and all(isinstance(file, str) for file in files)):
            raise UnreadableMessage("Give “files” as a list of paths.")
        if not isinstance(feeds, dict):
            raise UnreadableMessage("Give “feeds” as an object of GBFS files by their names.")
        if not (isinstance(reports, list) and all(isinstance(said, dict) for said in reports)):
            raise UnreadableMessage("Give “reports” as a list of objects.")
        return now, files, feeds, reports

    def _store(self, files: list[str], feeds: dict[str, Any]) -> Iterator[str]:
        try:
            if files:
                import_files(self.system.slug, files)
        except ImportRefused as refusal:
            yield f"Files: {refusal}"
        try:
            if feeds:
                store_documents(self.system, feeds)
        except ImportRefused as refusal:
            yield f"Feeds: {refusal}"

    def _record(self, said: list[dict[str, Any]]) -> Iterator[str]:
        carriers = {truck.name: truck for truck in directory_of(self.system).carriers.values()}
        new: list[Report] = []
        by_id: dict[str, dict[str, Report]] = {name: {} for name in carriers}
        for report in said:
            name = str(report.get("carrier"))
            try:
                if name not in carriers:
                    raise PlanningError(
                        f"There is no such truck. Choose from {', '.join(carriers)}."
                    )
                fields = REPORTS.run_validation(report)
                earlier = by_id[name]
                taken, is_new = checked_report(carriers[name], earlier, rehearsed=True, **fields)
                if is_new:
                    new.append(earlier.setdefault(taken.client_id, taken))
            except serializers.ValidationError as error:
                yield f"Report {report.get('id')!r} of {name}: {_described(error)}"
            except PlanningError as error:
                yield f"Report {report.get('id')!r} of {name}: {error}"
        if new:
            take_reports(self.system, new, refresh=False)

    def _do_what_is_due(self) -> Iterator[str]:
        while run := self._claim_due_run():
            if error := execute_inline(run).error:
                yield f"{run}: {error}"
        if self._tidied_on != (today := self.system.service_date()):  # ages count in whole days
            self._tidied_on = today
            tidy(self.system, self._now)

    @transaction.atomic
    def _claim_due_run(self) -> Run | None:
        """Queue the runs that are due, and claim the first. Notices are marked as mailed.

        One transaction keeps a worker or scheduler on the real clock from getting in between.
        """
        start_due_runs(self.system, self._now, self.schedule)
        # Runs and notices raise this part of the revision.
        news, self._news = self._news, revision_of(self.system.pk, Part.NEWS).number()
        if news == self._news:
            return None
        self.system.notices.exclude(mail_due_at=None).update(mail_due_at=None)
        queued = self.system.runs.filter(state=Run.State.QUEUED, kind__in=self.inputs)
        if (run := queued.order_by("pk").first()) is None:
            return None
        queued.filter(pk=run.pk).update(inputs=self.inputs[run.kind] | run.inputs)
        return claim(run.pk)


def _require_rehearsable(system: System) -> None:
    remedy = "Import its files into another system, and rehearse that."
    if Feed.objects.filter(system=system).exists():
        raise PlanningError(f"{system} has a feed address, so it is in real service. {remedy}")
    if Report.objects.filter(carrier__system=system, rehearsed=False).exists():
        raise PlanningError(f"{system} has drivers' reports from real service. {remedy}")


def _moment(text: Any) -> dt.datetime:
    try:
        moment = dt.datetime.fromisoformat(text)
    except (TypeError, ValueError):
        moment = None
    if moment is None or moment.tzinfo is None or not 2000 <= moment.year < 2200:
        raise UnreadableMessage(
            f"“now” cannot be {text!r}. Give a time with an offset, like 2025-06-02T08:05:00-04:00."
        )
    return moment


def _described(error: serializers.ValidationError) -> str:
    faults = serializers.as_serializer_error(error)
    return " ".join(f"“{key}”: {' '.join(map(str, texts))}" for key, texts in faults.items())
