"""The guided path from a new system to its first plan, and to a comparison with its crews."""

from dataclasses import dataclass

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from planning.models import Run
from planning.pages.manager import study_findings
from planning.pages.manager.study_records import Records
from planning.services.results.totals import trip_period
from stations.models import Station, System
from stations.readings import has_readings

from .stations.forms import INCOMPLETE


@dataclass(frozen=True)
class Step:
    label: str
    text: str
    url: str
    done: bool
    lacks: str = ""


def data_summary(system: System) -> dict[str, object]:
    public = system.stations.filter(kind=Station.Kind.PUBLIC)
    return {
        "stations": public.count(),
        "ready": public.exclude(INCOMPLETE).count(),
        "trucks": system.carriers.filter(active=True).count(),
        "trips": trip_period(system),
        "last_move": system.crew_moves.order_by("at").values_list("at", flat=True).last(),
    }


def comparison_summary(system: System) -> dict[str, object]:
    """Whether the system can be compared with its crews, and its latest comparison."""
    run = system.runs.filter(kind=Run.Kind.COMPARISON).defer("log").first()
    return {
        "is_possible": bool(Records.of(system).readings),
        "run": run,
        "days": run and study_findings.days(run),
        "headline": run and study_findings.headline(run),
    }


def steps_of(request: HttpRequest, system: System) -> list[Step]:
    planned = system.plans.exists()
    lacks = _lacking_data(system)
    checked = planned or request.session.get(_checked(system), False)
    return [
        Step(
            _("Data"),
            _("Give your GBFS address, or drop in a station list and a few weeks of trips."),
            reverse("imports", args=[system.slug]),
            not lacks,
            lacks,
        ),
        Step(
            _("Trucks"),
            _("Say how many bikes each holds, where it starts and when it works."),
            reverse("carriers", args=[system.slug]),
            system.carriers.filter(active=True).exists(),
        ),
        Step(
            _("Data check"),
            _("See whether anything in the data would make a plan worse."),
            reverse("data_check", args=[system.slug]),
            checked,
        ),
        Step(
            _("First plan"),
            _("Routes for one day, learned from the days before it."),
            reverse("setup", args=[system.slug]),
            planned,
        ),
    ]


def _lacking_data(system: System) -> str:
    has_stations = system.stations.exclude(INCOMPLETE).exists()
    if system.trips.exists() or has_readings(system):
        return "" if has_stations else _("Still needed: a station list or a feed, for the docks.")
    if has_stations:
        return _("Still needed: past trips, or a GBFS feed.")
    return _("Needed: a GBFS feed, or trips and stations.")


def note_data_check(request: HttpRequest, system: System, *, passed: bool) -> None:
    request.session[_checked(system)] = passed


def _checked(system: System) -> str:
    return f"data checked {system.pk}"
