"""Every address in the URL configuration, and rows to fill in its parts."""

from typing import NamedTuple

from django.urls import URLResolver, get_resolver, reverse

from planning.jobs.runs import run_folder
from planning.models import Stop
from stations.models import Shift
from tests.drrp_site.access.rules import RULES
from tests.factories import DATE


class Route(NamedTuple):
    name: str
    parts: tuple[str, ...]
    view: object

    def address(self, rows):
        named = RULES[self.name].values
        return reverse(self.name, kwargs={part: rows[named.get(part, part)] for part in self.parts})


def all_routes(resolver=None, namespace="", parts=()):
    for entry in (resolver or get_resolver()).url_patterns:
        inner = (*parts, *entry.pattern.regex.groupindex)
        if isinstance(entry, URLResolver):
            prefix = f"{entry.namespace}:" if entry.namespace else ""
            yield from all_routes(entry, namespace + prefix, inner)
        else:
            yield Route(f"{namespace}{entry.name}", inner, entry.callback)


# These name one row among all systems', whereas a date or a station's code means one in each.
OWN_ROWS = {"order_id", "pk", "shift_pk", "carrier_id", "run_id"}


def rows_of(system):
    """Values for addresses' parts, in a system made by `fill_town`."""
    carrier = system.carriers.first()
    study = system.runs.create(
        kind="experiments",
        state="failed",
        result={"studies": [{"table": "a.csv", "chart": "a.svg"}]},
    )
    (run_folder(study) / "a.csv").write_text("a\n")
    file = {"name": "a.csv", "header": ["a"], "columns": {}, "kind": "trips"}
    upload = system.runs.create(kind="import", state="failed", result={"files": [file]})
    return {
        "slug": system.slug,
        "date": DATE,
        "version": 1,
        "extension": "csv",
        "code": "H1",
        "kind": "backtest",
        "name": "a.csv",
        "number": 0,
        "key": "expired",
        "uidb64": "MQ",
        "token": "expired",
        "api token": system.tokens.last().pk,
        "carrier_id": carrier.pk,
        "closure": system.closures.first().pk,
        "event": system.events.first().pk,
        "goal": system.goals.first().pk,
        "form of order": "ban",
        "kind of order": "goal",
        "rule": system.contract_rules.first().pk,
        "import": system.imports.first().pk,
        "source": system.file_sources.get().pk,
        "pull": system.file_sources.get().pulls.get().pk,
        "mapping": system.column_mappings.first().pk,
        "member": system.memberships.first().pk,
        "message": carrier.messages.get().pk,
        "notice": system.notices.first().pk,
        "run_id": system.runs.filter(kind="plan").first().pk,
        "shift_pk": Shift.objects.get(carrier=carrier).pk,
        "station": system.stations.first().pk,
        "stop_id": Stop.objects.filter(route__plan__system=system).first().key,
        "study": study.pk,
        "upload": upload.pk,
        "webhook": system.webhooks.first().pk,
        "delivery": system.webhooks.first().deliveries.first().pk,
        "report run": system.runs.create(kind="weekly_report", state="failed", date=DATE).pk,
        "weekly report": system.weekly_reports.get().pk,
    }
