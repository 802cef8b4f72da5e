"""Breaches of the contract and their fines: by month, and in a month by rule and station."""

import datetime as dt

from django.core.paginator import Paginator
from django.db.models import prefetch_related_objects
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from planning.services.results import breaches
from stations import clock
from stations.access import VIEWERS, SystemRequest, for_roles
from stations.bike_kinds import KINDS_UNKNOWN
from stations.directory import directory_of
from stations.models import System
from stations.readings import latest_readings
from stations.spreadsheets import sheet_response

from .results import STATIONS_A_PAGE, measuring


@for_roles(VIEWERS)
def contract_results(request: SystemRequest, system: System) -> HttpResponse:
    prefetch_related_objects([system], "contract_rules")  # a rule's name looks at the others
    months = breaches.by_month(system)
    month = next(iter(months), None)
    if asked := request.GET.get("month"):
        month = next((month for month in months if f"{month:%Y-%m}" == asked), None)
        if month is None:
            raise Http404
    context = measuring(system) | {"has_contract": system.contract_rules.exists()}
    context |= kinds_note(system)
    if month and (sheet := SHEETS.get(request.GET.get("csv", ""))):
        return sheet(system, month)
    if month:
        stations = Paginator(breaches.by_station(system, month), STATIONS_A_PAGE)
        context |= {
            "months": months,
            "month": month,
            "rules": breaches.by_rule(system, month),
            "page": stations.get_page(request.GET.get("page")),
        }
    return render(request, "manager/results_contract.html", context)


def kinds_note(system: System) -> dict[str, str]:
    """A page's warning, if a rule names a kind of bike that no plan or reading can tell."""
    if not any(rule.bike_kind for rule in system.contract_rules.all()):
        return {}
    if not directory_of(system).has_kinds:
        return {"kinds_note": f"Plans leave out the rules for one kind of bike. {KINDS_UNKNOWN}"}
    if all(reading.ebikes is None for reading in latest_readings(system, clock.now()).values()):
        note = _(
            "The latest status readings do not count e-bikes. Without such counts, no breach of a "
            "rule for one kind of bike can be seen."
        )
        return {"kinds_note": note}
    return {}


def _stations_sheet(system: System, month: dt.date) -> HttpResponse:
    header = ["month", "station_id", "name", "rule", "breaches", "breach_minutes", "fine"]
    rows = (
        (
            *(f"{month:%Y-%m}", each.station.code, each.station.name, str(each.rule)),
            *(each.breaches, round(each.minutes, 1), f"{each.fine:.2f}"),
        )
        for each in breaches.by_station(system, month)
    )
    return sheet_response(f"{system.slug}-fines-{month:%Y-%m}.csv", header, rows)


def _breaches_sheet(system: System, month: dt.date) -> HttpResponse:
    def local(moment: dt.datetime) -> str:
        return moment.astimezone(system.zone).isoformat(timespec="seconds")

    header = ["station_id", "name", "rule", "outage", "outage_since", "fined_from"]
    names = {rule.pk: str(rule) for rule in system.contract_rules.all()}
    listed = breaches.in_month(system, month).select_related("station", "rule")
    rows = (
        (
            *(each.station.code, each.station.name, names[each.rule_id], each.side),
            *(local(each.outage_since), local(each.fined_from), round(each.minutes, 1)),
            f"{each.fine:.2f}",
        )
        for each in listed.order_by("fined_from", "station", "rule")
    )
    name = f"{system.slug}-breaches-{month:%Y-%m}.csv"
    return sheet_response(name, [*header, "breach_minutes", "fine"], rows)


SHEETS = {"stations": _stations_sheet, "breaches": _breaches_sheet}
