import datetime as dt
import secrets
from functools import cached_property, reduce
from operator import or_
from typing import TYPE_CHECKING

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from planning.engine.model.scope import Scope
from stations import clock
from stations.models import Carrier, Station, System
from stations.revisions import Part, Revising
from stations.sql import QuickToLoad

from .cargo_columns import AT_START, cargo_in
from .runs import Run

if TYPE_CHECKING:
    from .stops import Stop


def new_stop_key() -> str:
    return secrets.token_hex(6)


SCOPES = {"has_upkeep": Scope.UPKEEP, "has_kinds": Scope.KINDS, "has_charging": Scope.CHARGING}


class Plans(models.QuerySet["Plan"]):
    def in_force(self, date: dt.date) -> "Plans":
        """The published plans of a date, of which each system has at most one."""
        return self.filter(date=date, state=Plan.State.PUBLISHED)


class Plan(QuickToLoad, Revising):
    """One version of a day's routes. A replan or an edit makes the next version."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting for approval")
        PUBLISHED = "published", _("Published")
        SUPERSEDED = "superseded", _("Superseded")

    system = models.ForeignKey(System, models.CASCADE, related_name="plans")
    date = models.DateField(_("service date"))
    version = models.PositiveIntegerField(_("version"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.WAITING)
    run = models.ForeignKey(Run, models.SET_NULL, null=True, blank=True, related_name="plans")
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    created_at = models.DateTimeField(default=clock.now, editable=False)
    published_at = models.DateTimeField(null=True, blank=True)
    reason = models.TextField(_("why this version"), blank=True)
    notes = models.JSONField(_("notes"), default=list, blank=True)
    unmet_goals = models.JSONField(_("goals not met, and why"), default=list, blank=True)
    based_on = models.ForeignKey(
        "self", models.SET_NULL, null=True, blank=True, related_name="+", verbose_name=_("revises")
    )
    # What edits leave for the next replans: a call for one; {station pk: until when, in ISO 8601,
    # once for each stop removed there}; and the pins that cannot be made for now, as `Pin.as_json`.
    replan_due = models.TextField(_("why a replan is due"), blank=True)
    avoided = models.JSONField(_("stations to stay away from"), default=dict, blank=True)
    suspended_pins = models.JSONField(_("suspended pins"), default=list, blank=True)
    # Whether it decides on swaps and collections; where it does not, crews use their own sense.
    has_upkeep = models.BooleanField(_("plans swaps and collections"), default=False)
    has_kinds = models.BooleanField(_("tells e-bikes from classic ones"), default=False)
    has_charging = models.BooleanField(_("takes flat bikes to be charged"), default=False)

    method = models.CharField(_("method"), max_length=16)
    backend = models.CharField(_("solver back end"), max_length=16, blank=True)
    fallback_reason = models.TextField(_("reason for the back end"), blank=True)
    profit = models.FloatField(_("profit in the paper's model"), null=True, blank=True)
    profit_bound = models.FloatField(_("bound on that profit"), null=True, blank=True)
    seconds = models.FloatField(_("seconds to solve"), default=0)

    # The kind of day that it expects and what its demand rests on, as the plan document has it.
    demand = models.JSONField(_("demand"), default=dict, blank=True)
    expected_from = models.DateTimeField(_("expectations count from"))
    expected_failures = models.FloatField(_("failures expected"))
    expected_failures_without = models.FloatField(_("failures expected without trucks"))

    objects = Plans.as_manager()

    class Meta:
        ordering = ["-date", "-version"]
        constraints = [
            models.UniqueConstraint(
                name="plan_version_unique", fields=["system", "date", "version"]
            ),
            models.UniqueConstraint(
                name="plan_one_published_a_day",
                fields=["system", "date"],
                condition=Q(state="published"),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.date}, version {self.version}"

    def revised_part(self) -> tuple[int, int]:
        return self.system_id, Part.VERSIONS

    @property
    def scope(self) -> Scope:
        """What the plan decides beside moving bikes, and so which tasks and loads are shown."""
        return reduce(or_, (s for name, s in SCOPES.items() if getattr(self, name)), Scope.BIKES)

    @scope.setter
    def scope(self, scope: Scope) -> None:
        for name, part in SCOPES.items():
            setattr(self, name, part in scope)


class Route(QuickToLoad):
    """A truck's whole day in one version, with the shift that it was planned for."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="routes")
    carrier = models.ForeignKey(Carrier, models.RESTRICT, related_name="routes")
    start_station = models.ForeignKey(Station, models.RESTRICT, related_name="+")
    end_station = models.ForeignKey(
        Station, models.RESTRICT, null=True, blank=True, related_name="+"
    )
    starts_at = models.DateTimeField(_("shift starts"))
    ends_at = models.DateTimeField(_("shift ends"))
    # Each break is {"start", "end"}, in ISO 8601.
    breaks = models.JSONField(_("breaks"), default=list, blank=True)
    start_load = models.PositiveSmallIntegerField(_("bikes on board at the start"), default=0)
    start_broken = models.PositiveSmallIntegerField(_("broken bikes at the start"), default=0)
    start_batteries = models.PositiveSmallIntegerField(_("batteries at the start"), default=0)
    start_electric = models.PositiveSmallIntegerField(_("e-bikes at the start"), default=0)
    start_flat = models.PositiveSmallIntegerField(_("flat bikes at the start"), default=0)
    distance_km = models.FloatField(_("kilometres"), default=0)
    is_out = models.BooleanField(_("taken out of service"), default=False)
    # Always null. They remain for programs that name them.
    dropped_stops = models.BinaryField(null=True)
    packed_stops = models.BinaryField(null=True)

    start_cargo = cargo_in(AT_START)

    class Meta:
        ordering = ["carrier_id"]
        constraints = [
            models.UniqueConstraint(name="route_one_a_carrier", fields=["plan", "carrier"])
        ]

    def __str__(self) -> str:
        return f"{self.carrier} on {self.plan}"

    @cached_property
    def stop_list(self) -> list["Stop"]:
        """The route's stops in driving order, fetched from the database once and then kept.

        Everyone who holds this route object shares the list. Query `stops` to see later changes.
        """
        return list(self.stops.all())

    @property
    def dropped(self) -> list["Stop"]:
        """The stops that were taken off the route between replans, as they had nothing to do."""
        return [row.as_stop() for row in self.droppedstops.select_related("station")]

    @property
    def break_times(self) -> list[tuple[dt.datetime, dt.datetime]]:
        read = dt.datetime.fromisoformat
        return [(read(pause["start"]), read(pause["end"])) for pause in self.breaks]
