import datetime as dt
import secrets
from collections.abc import Collection
from typing import Any, Self

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.models import Carrier, ContractRule, Station, System
from stations.models.packing import columns_of, pack, unpack
from stations.signals import stations_merging

from .runs import Run


def new_stop_key() -> str:
    return secrets.token_hex(6)


class Plans(models.QuerySet["Plan"]):
    def in_force(self, date: dt.date) -> "Plans":
        """At most one for each system."""
        return self.filter(date=date, state=Plan.State.PUBLISHED)


class Plan(models.Model):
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
    # What edits leave for the next replans: a call for one, and {station pk: until, ISO 8601}.
    replan_due = models.TextField(_("why a replan is due"), blank=True)
    avoided = models.JSONField(_("stations to stay away from"), default=dict, blank=True)
    # Whether it decides on swaps and collections; where it does not, crews use their own sense.
    has_upkeep = models.BooleanField(_("plans swaps and collections"), default=False)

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


class Route(models.Model):
    """A truck's whole day in one version, with the shift that it was planned for."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="routes")
    carrier = models.ForeignKey(Carrier, models.RESTRICT, related_name="routes")
    start_station = models.ForeignKey(Station, models.RESTRICT, related_name="+")
    end_station = models.ForeignKey(
        Station, models.RESTRICT, null=True, blank=True, related_name="+"
    )
    starts_at = models.DateTimeField(_("shift starts"))
    ends_at = models.DateTimeField(_("shift ends"))
    breaks = models.JSONField(
        _("breaks"), default=list, blank=True
    )  # of {"start", "end"}, ISO 8601
    start_load = models.PositiveSmallIntegerField(_("bikes on board at the start"), default=0)
    start_broken = models.PositiveSmallIntegerField(_("broken bikes at the start"), default=0)
    start_batteries = models.PositiveSmallIntegerField(_("batteries at the start"), default=0)
    distance_km = models.FloatField(_("kilometres"), default=0)
    is_out = models.BooleanField(_("taken out of service"), default=False)
    # Stops that are no rows of their own; see `packing`.
    dropped_stops = models.BinaryField(null=True)  # found pointless between replans
    packed_stops = models.BinaryField(null=True)  # all of them, once the version is old

    class Meta:
        ordering = ["carrier_id"]
        constraints = [
            models.UniqueConstraint(name="route_one_a_carrier", fields=["plan", "carrier"])
        ]

    def __str__(self) -> str:
        return f"{self.carrier} on {self.plan}"

    @classmethod
    def from_db(
        cls, db: str | None, field_names: Collection[str], values: Collection[Any], **options: Any
    ) -> Self:
        """Packed stops are read as if they had been prefetched, so `stops.all()` gives them."""
        route = super().from_db(db, field_names, values, **options)
        if route.__dict__.get("packed_stops"):
            stops = Stop.objects.filter(route=route)
            vars(stops).update(
                _result_cache=route.unpacked(route.packed_stops), _prefetch_done=True
            )
            vars(route)["_prefetched_objects_cache"] = {"stops": stops}
        return route

    def unpacked(self, packed: bytes | memoryview | None) -> list["Stop"]:
        """Without any whose station has since been deleted."""
        stops = unpack(Stop, packed)
        stations = Station.objects.in_bulk({stop.station_id for stop in stops})
        stops = [stop for stop in stops if stop.station_id in stations]
        for stop in stops:
            stop.route, stop.station = self, stations[stop.station_id]
        return stops

    @property
    def dropped(self) -> list["Stop"]:
        return self.unpacked(self.dropped_stops) if self.dropped_stops else []

    @property
    def break_times(self) -> list[tuple[dt.datetime, dt.datetime]]:
        read = dt.datetime.fromisoformat
        return [(read(pause["start"]), read(pause["end"])) for pause in self.breaks]


class Stop(models.Model):
    class State(models.TextChoices):
        PLANNED = "planned", _("Planned")
        ARRIVED = "arrived", _("Arrived")
        DONE = "done", _("Done")
        SKIPPED = "skipped", _("Skipped")

    route = models.ForeignKey(Route, models.CASCADE, related_name="stops", db_index=False)
    position = models.PositiveIntegerField(_("position"))
    # The id that drivers' apps know. A stop keeps it from version to version.
    key = models.CharField(_("id"), max_length=16, default=new_stop_key)
    station = models.ForeignKey(Station, models.RESTRICT, related_name="+")
    arrival = models.DateTimeField(_("arrival"))
    departure = models.DateTimeField(_("departure"))
    drive_seconds = models.PositiveIntegerField(_("seconds to drive here"), default=0)
    drive_km = models.FloatField(_("kilometres to here"), default=0)
    pickup = models.PositiveSmallIntegerField(_("pick up"), default=0)
    dropoff = models.PositiveSmallIntegerField(_("drop off"), default=0)
    target = models.PositiveIntegerField(_("target stock"), null=True, blank=True)
    swap = models.PositiveSmallIntegerField(_("batteries to swap"), default=0)
    collect = models.PositiveSmallIntegerField(_("broken bikes to collect"), default=0)
    load_after = models.PositiveSmallIntegerField(_("load after"))
    broken_after = models.PositiveSmallIntegerField(_("broken bikes on board after"), default=0)
    batteries_after = models.PositiveSmallIntegerField(_("batteries on board after"), default=0)
    state = models.CharField(_("state"), max_length=8, choices=State, default=State.PLANNED)
    pinned = models.BooleanField(_("pinned"), default=False)
    hands_over = models.BooleanField(_("the next crew takes over"), default=False)
    # The planner's count, where live load and stock have changed `pickup` or `dropoff` since.
    planned_bikes = models.PositiveSmallIntegerField(_("bikes planned"), null=True, blank=True)

    # What the dispatcher who added it said.
    note = models.CharField(_("note for the driver"), max_length=200, blank=True)
    held_until = models.DateTimeField(_("other stops stay away until"), null=True, blank=True)

    # What the driver reported.
    arrived_at = models.DateTimeField(_("really arrived"), null=True, blank=True)
    finished_at = models.DateTimeField(_("really done or skipped"), null=True, blank=True)
    moved = models.PositiveSmallIntegerField(_("bikes really moved"), null=True, blank=True)
    swapped = models.PositiveSmallIntegerField(_("really swapped"), null=True, blank=True)
    collected = models.PositiveSmallIntegerField(_("really collected"), null=True, blank=True)
    skip_reason = models.TextField(_("why it was skipped"), blank=True)

    # Why the stop is there: what would happen at its station without it.
    flat_known = models.PositiveSmallIntegerField(_("flat batteries known there"), default=0)
    broken_known = models.PositiveSmallIntegerField(_("broken bikes known there"), default=0)
    saves = models.FloatField(_("failures saved at the station"), default=0)
    trouble_at = models.DateTimeField(_("likely empty or full by"), null=True, blank=True)
    serves_goal = models.BooleanField(_("serves a goal"), default=False)
    fine_avoided = models.FloatField(_("fine avoided"), default=0)
    fine_kind = models.CharField(
        _("under the rule"), max_length=8, choices=ContractRule.Kind, blank=True
    )

    class Meta:
        ordering = ["position"]
        constraints = [
            models.UniqueConstraint(name="stop_position_unique", fields=["route", "position"]),
            models.UniqueConstraint(name="stop_key_unique", fields=["key", "route"]),
            models.CheckConstraint(name="stop_goes_one_way", condition=Q(pickup=0) | Q(dropoff=0)),
            models.CheckConstraint(
                name="stop_departs_after_arrival", condition=Q(departure__gte=F("arrival"))
            ),
        ]

    def __str__(self) -> str:
        return f"Stop {self.position + 1} at {self.station}"

    @property
    def bikes(self) -> int:
        return self.pickup + self.dropoff

    @property
    def at_depot(self) -> bool:
        return self.station_id is not None and self.station.kind == Station.Kind.DEPOT

    @property
    def tasks_went_unseen(self) -> bool:
        """It was done with no word of its swaps or collections, as an app without them does."""
        is_silent = self.swapped is None and self.collected is None
        return self.state == self.State.DONE and bool(self.swap or self.collect) and is_silent

    @property
    def is_reported(self) -> bool:
        return self.state != self.State.PLANNED

    @property
    def load_change(self) -> int:
        """What the truck takes on here: as reported once the stop is finished, else as planned."""
        bikes = self.bikes if self.moved is None else self.moved
        return bikes if self.pickup else -bikes


@receiver(stations_merging)
def move_packed_stops(keep: Station, drop: Station, **_: Any) -> None:
    routes = Route.objects.filter(plan__system=keep.system_id)
    for field in ("dropped_stops", "packed_stops"):
        for pk, packed in routes.exclude(**{field: None}).values_list("pk", field).iterator():
            if drop.pk in columns_of(packed).get("station_id", ()):
                stops = unpack(Stop, packed)
                for stop in (stop for stop in stops if stop.station_id == drop.pk):
                    stop.station_id = keep.pk
                Route.objects.filter(pk=pk).update(**{field: pack(stops)})
