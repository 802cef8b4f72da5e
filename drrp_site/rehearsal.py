"""Live service on an outside clock: `drrp rehearse`. docs/rehearsal.md has the messages."""

import datetime as dt
from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import attrgetter
from typing import Any

from django.db import transaction
from rest_framework import serializers

from ingest.errors import ImportRefused
from ingest.feeds.storing import store_documents
from ingest.importing import import_files
from ingest.models import Feed
from planning.api.drivers import ReportSerializer
from planning.engine.errors import PlanningError
from planning.jobs.claims import claim
from planning.jobs.inline import execute_inline
from planning.jobs.retention import tidy
from planning.jobs.schedule import start_due_runs
from planning.models import Report, Run, Schedule, Stop
from planning.services.documents import Document, plan_document, route_document
from planning.services.loading.directory import directory_of
from planning.services.loading.routes import ONE_DAY, published_routes, with_stops
from planning.services.reports import checked_report, stored_reports, take_reports
from planning.services.versions.next_stops import refresh_next_stops
from stations import clock
from stations.models import System
from stations.readings import LONG_AGO
from stations.revisions import Part, Revision, revision_of

UPKEEP_EVERY = dt.timedelta(hours=1)


class UnreadableMessage(Exception):
    """Nothing of the message was taken."""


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
        self._now = self._kept_up_at = LONG_AGO
        self._sent: dict[dt.date, object] = {}  # the open stops
        # Each date's plan and its routes' documents by truck, as they were at that revision.
        self._routes: dict[dt.date, tuple[int, dict[int, Document]]] = {}
        self._revision, self._reader = Revision(), ReportSerializer()

    def answer(self, message: object) -> Document:
        """What live service would refuse is named under `errors`; the rest is taken."""
        now, files, feeds, reports = self._read(message)
        if self._now == LONG_AGO:
            # It was switched on by the real clock. Here it has been on since the first midnight.
            date = now.astimezone(self.system.zone).date()
            self.schedule.enabled_at = dt.datetime.combine(date, dt.time(), self.system.zone)
        self._now = now
        with clock.set_to(self._now):
            errors = [*self._import(files), *self._store(feeds)]
            with transaction.atomic():
                errors += self._record(reports)
                refresh_next_stops(self.system, self._now)
            errors += self._do_what_is_due()
            return {"plans": list(self._changed_plans())} | ({"errors": errors} if errors else {})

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

    def _import(self, files: list[str]) -> Iterator[str]:
        try:
            if files:
                import_files(self.system.slug, files)
        except ImportRefused as refusal:
            yield f"Files: {refusal}"

    def _store(self, feeds: dict[str, Any]) -> Iterator[str]:
        try:
            if feeds:
                store_documents(self.system, feeds)
        except ImportRefused as refusal:
            yield f"Feeds: {refusal}"

    def _record(self, said: list[dict[str, Any]]) -> Iterator[str]:
        carriers = {truck.name: truck for truck in directory_of(self.system).carriers.values()}
        new: dict[tuple[str, str], Report] = {}
        for report in said:
            name = str(report.get("carrier"))
            try:
                if name not in carriers:
                    raise PlanningError(
                        f"There is no such truck. Choose from {', '.join(carriers)}."
                    )
                fields = self._reader.run_validation(report)
                which = name, fields["client_id"]
                if which not in new and not stored_reports(carriers[name].pk, fields["client_id"]):
                    new[which] = checked_report(carriers[name], rehearsed=True, **fields)
            except serializers.ValidationError as error:
                yield f"Report {report.get('id')!r} of {name}: {_described(error)}"
            except PlanningError as error:
                yield f"Report {report.get('id')!r} of {name}: {error}"
        if new:
            take_reports(self.system, list(new.values()), refresh=False)

    def _do_what_is_due(self) -> Iterator[str]:
        while run := self._claim_due_run():
            if error := execute_inline(run).error:
                yield f"{run}: {error}"
        if self._now - self._kept_up_at >= UPKEEP_EVERY:
            self._kept_up_at = self._now
            tidy(self.system, self._now)

    @transaction.atomic
    def _claim_due_run(self) -> Run | None:
        """In one transaction, so that no worker or scheduler on the real clock gets in between.

        Notices are marked as mailed there too.
        """
        start_due_runs(self.system, self._now, self.schedule)
        self.system.notices.exclude(mail_due_at=None).update(mail_due_at=None)
        queued = self.system.runs.filter(state=Run.State.QUEUED, kind__in=self.inputs)
        if (run := queued.order_by("pk").first()) is None:
            return None
        queued.filter(pk=run.pk).update(inputs=self.inputs[run.kind] | run.inputs)
        return claim(run.pk)

    def _changed_plans(self) -> Iterator[Document]:
        """The plans whose open stops have changed. Yesterday's may have a night shift under way."""
        revision, yesterday = revision_of(self.system.pk), self.system.service_date() - ONE_DAY
        changed = [pk for pk, number in revision.items() if number != self._revision[pk]]
        fleet = directory_of(self.system).carriers if Part.SET_UP in changed else changed
        self._revision = revision
        routes = with_stops(published_routes(self.system, yesterday, dt.date.max, fleet))
        for plan, its_routes in groupby(routes, attrgetter("plan")):
            version, documents = self._routes.get(plan.date, (None, {}))
            documents = documents if version == plan.pk else {}
            documents |= {route.carrier_id: route_document(route) for route in its_routes}
            self._routes[plan.date] = plan.pk, documents
            in_order = [documents[pk] for pk in sorted(documents)]
            open_stops = [
                (route["carrier"], stop)
                for route in in_order
                for stop in route["stops"]
                if stop["state"] == Stop.State.PLANNED
            ]
            if self._sent.get(plan.date) != open_stops:
                self._sent[plan.date] = open_stops
                yield plan_document(self.system.plans.get(pk=plan.pk), in_order)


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
