import datetime as dt
from functools import reduce
from operator import or_

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from planning.engine.model.bike_kinds import Split
from planning.engine.model.cargo import Cargo
from planning.engine.model.loads import FLAT
from planning.engine.model.places import DEPOT, STATION, Place
from planning.engine.model.scope import Scope
from planning.engine.model.tasks import (
    DOCK_FLAT,
    DROPOFF,
    PICKUP,
    TAKE_FLAT,
    UPKEEP_TASKS,
    Task,
    Work,
    asks_for_upkeep,
    upkeep_reported,
    work_of,
)
from stations.models import BikeKind, Carrier, ContractRule, Station
from stations.sql import QuickToLoad

from .cargo_columns import AFTER_STOP, cargo_in
from .plans import Route, new_stop_key


class StopFields(QuickToLoad):
    """The columns of a stop, whether it is on its route or has been dropped from it."""

    class State(models.TextChoices):
        PLANNED = "planned", _("Planned")
        ARRIVED = "arrived", _("Arrived")
        DONE = "done", _("Done")
        SKIPPED = "skipped", _("Skipped")

    route = models.ForeignKey(Route, models.CASCADE, related_name="%(class)ss", db_index=False)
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
    # Of `pickup` or `dropoff`. Null leaves the kinds to the crew, and the next is then a guess.
    electric = models.PositiveSmallIntegerField(_("of which e-bikes"), null=True, blank=True)
    expected_electric = models.PositiveSmallIntegerField(_("e-bikes expected"), default=0)
    pickup_flat = models.PositiveSmallIntegerField(_("flat bikes to take"), default=0)
    dropoff_flat = models.PositiveSmallIntegerField(_("flat bikes to dock"), default=0)
    load_after = models.PositiveSmallIntegerField(_("load after"))
    broken_after = models.PositiveSmallIntegerField(_("broken bikes on board after"), default=0)
    batteries_after = models.PositiveSmallIntegerField(_("batteries on board after"), default=0)
    electric_after = models.PositiveSmallIntegerField(_("e-bikes on board after"), default=0)
    flat_after = models.PositiveSmallIntegerField(_("flat bikes on board after"), default=0)
    state = models.CharField(_("state"), max_length=8, choices=State, default=State.PLANNED)
    pinned = models.BooleanField(_("pinned"), default=False)
    hands_over = models.BooleanField(_("the next crew takes over"), default=False)
    # The planner's count, where live load and stock have changed `pickup` or `dropoff` since.
    planned_bikes = models.PositiveSmallIntegerField(_("bikes planned"), null=True, blank=True)
    # Likewise for `electric`, and for the flat bikes to take or to dock.
    planned_electric = models.PositiveSmallIntegerField(_("e-bikes planned"), null=True, blank=True)
    planned_flat = models.PositiveSmallIntegerField(_("flat bikes planned"), null=True, blank=True)
    lacks_room = models.BooleanField(_("a pick-up that is cut to nothing"), default=False)

    # What the dispatcher who added it said.
    note = models.CharField(_("note for the driver"), max_length=200, blank=True)
    held_until = models.DateTimeField(_("other stops stay away until"), null=True, blank=True)

    # What the driver reported.
    arrived_at = models.DateTimeField(_("really arrived"), null=True, blank=True)
    finished_at = models.DateTimeField(_("really done or skipped"), null=True, blank=True)
    moved = models.PositiveSmallIntegerField(_("bikes really moved"), null=True, blank=True)
    swapped = models.PositiveSmallIntegerField(_("really swapped"), null=True, blank=True)
    collected = models.PositiveSmallIntegerField(_("really collected"), null=True, blank=True)
    electric_moved = models.PositiveSmallIntegerField(_("e-bikes moved"), null=True, blank=True)
    flat_moved = models.PositiveSmallIntegerField(_("flat bikes moved"), null=True, blank=True)
    skip_reason = models.TextField(_("why it was skipped"), blank=True)

    # What the feed showed of the work, where the driver's app did not say.
    electric_estimated = models.PositiveSmallIntegerField(null=True, editable=False)
    flat_estimated = models.PositiveSmallIntegerField(null=True, editable=False)

    # Why the stop is there: what would happen at its station without it.
    flat_known = models.PositiveSmallIntegerField(_("flat batteries known there"), default=0)
    broken_known = models.PositiveSmallIntegerField(_("broken bikes known there"), default=0)
    cause_is_guessed = models.BooleanField(_("flat or broken is a guess"), default=False)
    saves = models.FloatField(_("failures saved at the station"), default=0)
    trouble_at = models.DateTimeField(_("likely empty or full by"), null=True, blank=True)
    serves_goal = models.BooleanField(_("serves a goal"), default=False)
    fine_avoided = models.FloatField(_("fine avoided"), default=0)
    fine_kind = models.CharField(
        _("under the rule"), max_length=8, choices=ContractRule.Kind, blank=True
    )
    fine_bike_kind = models.CharField(
        _("for having none of"), max_length=8, choices=BikeKind, blank=True
    )

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"Stop {self.position + 1} at {self.station}"

    def fields(self) -> dict[str, object]:
        """The row's values by column, without its primary key."""
        return {field.attname: getattr(self, field.attname) for field in self._meta.fields[1:]}


class Stop(StopFields):
    # Not stored: its time has come, and its crew sends no reports, so it is taken as made.
    is_presumed = False
    cargo_after = cargo_in(AFTER_STOP)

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

    @property
    def bikes(self) -> int:
        return self.pickup + self.dropoff

    @property
    def picks_up(self) -> bool:
        return self.lacks_room or self.pickup > 0

    @property
    def planned_change(self) -> int:
        """The bikes that the planner meant the truck to take on here; negative for a drop-off."""
        bikes = self.bikes if self.planned_bikes is None else self.planned_bikes
        return bikes if self.picks_up else -bikes

    @property
    def planned_work(self) -> Work:
        """The tasks as the planner gave them, before they were fitted."""
        work = work_of(self) | {self.move.key: abs(self.planned_change)}
        return work if self.planned_flat is None else work | {self.flat_task.key: self.planned_flat}

    @property
    def ordered_electric(self) -> int | None:
        """The e-bikes that the planner named, before the stop was fitted."""
        return self.electric if self.planned_electric is None else self.planned_electric

    @property
    def at_depot(self) -> bool:
        return self.station_id is not None and self.station.kind == Station.Kind.DEPOT

    @property
    def place(self) -> Place:
        place = DEPOT if self.at_depot else STATION
        charges = self.station_id is not None and self.station.is_charging_station
        return place._replace(charges=True) if charges else place

    @property
    def split(self) -> Split:
        """The e-bikes among the bikes that are moved: as reported, estimated or else planned."""
        if self.finished_at is None:
            return Split.of(self)
        known = self.electric_estimated if self.electric_moved is None else self.electric_moved
        if known is None:
            known = round(Split.of(self).electric * abs(self.load_change) / (self.bikes or 1))
        return Split(known)

    @property
    def move(self) -> Task:
        return PICKUP if self.picks_up else DROPOFF

    @property
    def flat_task(self) -> Task:
        docks = self.dropoff_flat or (not self.pickup_flat and self.place.charges)
        return DOCK_FLAT if docks else TAKE_FLAT

    @property
    def has_upkeep(self) -> bool:
        return asks_for_upkeep(self)

    @property
    def unseen_scope(self) -> Scope:
        """The upkeep of which the stop was done with no word, as by an app that shows none."""
        if self.state != self.State.DONE or not self.has_upkeep:
            return Scope.BIKES
        asked = {task.scope for task in UPKEEP_TASKS if getattr(self, task.key)}
        told = {task.scope for task in UPKEEP_TASKS if getattr(self, task.reported) is not None}
        return reduce(or_, asked - told, Scope.BIKES)

    @property
    def tasks_went_unseen(self) -> bool:
        return bool(self.unseen_scope)

    @property
    def work(self) -> Work:
        """The stop's tasks: as reported once it is finished, and until then as planned."""
        upkeep = upkeep_reported(self, self.place) if self.finished_at else work_of(self)
        if self.flat_estimated and self.flat_moved is None:
            upkeep[self.flat_task.key] = self.flat_estimated
        return {**upkeep, self.move.key: abs(self.load_change)}

    @property
    def is_reported(self) -> bool:
        return self.state != self.State.PLANNED

    @property
    def is_begun(self) -> bool:
        return self.is_presumed or self.state != self.State.PLANNED

    @property
    def was_visited(self) -> bool:
        """Whether the truck went there, once the stop is begun."""
        return self.state != self.State.SKIPPED or self.arrived_at is not None

    @property
    def reported_at(self) -> dt.datetime:
        """The time of the stop's last report, or else of its planned arrival."""
        return self.finished_at or self.arrived_at or self.arrival

    @property
    def load_change(self) -> int:
        """The bikes that the truck takes on here: as reported if finished, else as planned."""
        bikes = self.bikes if self.moved is None else self.moved
        return bikes if self.picks_up else -bikes

    def began_at(self, done_at: dt.datetime) -> dt.datetime:
        """When the crew came, if it was done then: as it reported, or by the planned duration."""
        return min(self.arrived_at or done_at - (self.departure - self.arrival), done_at)

    def leaves(self, carrier: Carrier, cargo: Cargo) -> Cargo:
        """The cargo with which a truck leaves: by the report if it is finished, else the plan."""
        if self.state == self.State.SKIPPED:
            return cargo
        return cargo.worked(carrier, self.work, self.place, self.split)[1]

    def ask_for(self, bikes: int, electric: int | None = None) -> None:
        """Change the counts that the driver is told, and remember the planner's."""
        planned, picks_up = abs(self.planned_change), self.picks_up
        self.pickup, self.dropoff = (bikes, 0) if picks_up else (0, bikes)
        self.planned_bikes = None if bikes == planned else planned
        self.lacks_room = picks_up and not bikes
        if (ordered := self.ordered_electric) is not None:
            self.electric = min(ordered if electric is None else electric, bikes)
            self.planned_electric = None if self.electric == ordered else ordered

    def ask_for_flat(self, bikes: int) -> None:
        """Change how many flat bikes are to be taken or docked, and remember the planner's."""
        if bikes != self.pickup_flat + self.dropoff_flat:
            key = self.flat_task.key
            planned = self.planned_work.get(key, 0)
            setattr(self, key, bikes)
            self.planned_flat = None if bikes == planned else planned

    def keep_counts(self) -> None:
        """Make the counts that the driver is told the planned ones, unless they are cut to none."""
        if self.bikes:
            self.planned_bikes = self.planned_electric = None
        if self.pickup_flat or self.dropoff_flat:
            self.planned_flat = None

    def take_remarks(self, earlier: "Stop") -> None:
        """Take over a dispatcher's note and hold from the same stop in an earlier version."""
        self.note = earlier.note
        if earlier.held_until:
            self.held_until = self.departure + (earlier.held_until - earlier.departure)

    def fit_to(self, carrier: Carrier, cargo: Cargo) -> Cargo:
        """Cut an open stop's counts to what the truck can give or take; returns the cargo after."""
        self.cargo_after = after = self.leaves(carrier, cargo)
        if self.is_begun:
            return after
        if self.pickup_flat or self.dropoff_flat:
            self.ask_for_flat(abs(after[FLAT.index] - cargo[FLAT.index]))
        if (possible := abs(after.bikes - cargo.bikes)) < self.bikes:
            self.ask_for(possible, abs(after.electric - cargo.electric))
        return after


class DroppedStop(StopFields):
    """A stop that was taken off its route between replans. Its driver may still report on it."""

    class Meta:
        ordering = ["pk"]
        indexes = [
            models.Index(name="dropped_stop_by_route", fields=["route"]),
            models.Index(name="dropped_stop_by_key", fields=["key"]),
        ]

    def as_stop(self) -> Stop:
        stop = Stop(**self.fields())
        stop.route, stop.station = self.route, self.station
        return stop
