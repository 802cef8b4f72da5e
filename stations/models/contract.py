"""What the operator owes the city."""

import datetime as dt

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, RegexValidator
from django.db import models
from django.db.models import Q
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from stations import units
from stations.audit import Audited
from stations.plurals import counted
from stations.ranges import between

from .system import System
from .upkeep import BikeKind

EVERY_DAY = "1234567"
LONGEST_ALLOWANCE = 12 * 60  # minutes
HIGHEST_FINE = 1_000_000
WIDEST_CLUSTER = 5000  # metres
MOST_NEIGHBOURS = 20
RIDER_WEIGHTS = (0.1, 20)
NONE_OF_KIND = {
    BikeKind.ELECTRIC.value: _("no e-bike"),
    BikeKind.CLASSIC.value: _("no classic bike"),
}

validate_weekdays = RegexValidator("^[1-7]+$", _("Give digits from 1 (Monday) to 7 (Sunday)."))


class ContractRule(Audited):
    """A rule that fines each of its stations for the minutes of an outage beyond those allowed."""

    audit_kind = "contract"

    class Kind(models.TextChoices):
        STATION = "station", _("A station is empty or full")
        PAIR = "pair", _("A station and its nearest neighbour are both empty, or both full")
        CLUSTER = "cluster", _("A station and all around it are empty, or all full")

    system = models.ForeignKey(System, models.CASCADE, related_name="contract_rules")
    kind = models.CharField(_("an outage is when"), max_length=8, choices=Kind)
    bike_kind = models.CharField(
        _("only for the kind of bike"),
        max_length=8,
        choices=BikeKind,
        blank=True,
        help_text=_("A station is then out while it has none of that kind, and never when full."),
    )
    radius_m = models.PositiveIntegerField(
        _("cluster's radius (m)"),
        default=0,
        validators=[MaxValueValidator(WIDEST_CLUSTER)],
        help_text=_("As the crow flies."),
    )
    min_neighbours = models.PositiveSmallIntegerField(
        _("cluster's fewest neighbours"),
        default=0,
        validators=[MaxValueValidator(MOST_NEIGHBOURS)],
        help_text=_("So many nearest stations belong to a cluster, however far they are."),
    )
    group = models.CharField(
        _("only for the group"), max_length=100, blank=True, help_text=_("Empty for all stations.")
    )
    weekdays = models.CharField(
        _("days of the week"), max_length=7, default=EVERY_DAY, validators=[validate_weekdays]
    )
    starts = models.TimeField(_("from"), default=dt.time(0))
    ends = models.TimeField(
        _("until"),
        default=dt.time(0),
        help_text=_("A time at or before the start means the next day."),
    )
    allowed_minutes = models.PositiveSmallIntegerField(
        _("minutes allowed"),
        default=0,
        validators=[MaxValueValidator(LONGEST_ALLOWANCE)],
        help_text=_("In a row. The fine runs from then on."),
    )
    cost_per_hour = models.FloatField(
        _("fine for an hour"),
        validators=between(0, HIGHEST_FINE),
        help_text=_("For each station in breach."),
    )

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(
                name="contract_fine_in_range", condition=Q(cost_per_hour__range=(0, HIGHEST_FINE))
            ),
        ]

    def __str__(self) -> str:
        """A short name that tells a contract's rules apart: by their fines, if by nothing else."""
        terms, fine = self._terms(), self.cost_per_hour
        rules = self.system.contract_rules.all() if self.pk else ()
        others = (rule for rule in rules if rule.pk != self.pk and rule.cost_per_hour != fine)
        if not any(rule._terms() == terms for rule in others):
            return terms
        return f"{terms}, {units.current().money(fine, 2 if fine % 1 else 0)} an hour"

    @property
    def outage(self) -> str:
        """When a station is out under this rule, in words."""
        if not self.bike_kind:
            return self.get_kind_display()
        words: dict[str, str] = {
            self.Kind.STATION: gettext("A station has %(none)s"),
            self.Kind.PAIR: gettext("A station and its nearest neighbour both have %(none)s"),
            self.Kind.CLUSTER: gettext("A station and all around it have %(none)s"),
        }
        return words[self.kind] % {"none": NONE_OF_KIND[self.bike_kind]}

    def _terms(self) -> str:
        shown, is_all_day = units.current(), self.starts == self.ends == dt.time(0)
        parts = (
            self.kind.capitalize(),
            str(NONE_OF_KIND.get(self.bike_kind, "")),
            f"within {shown.short_distance(self.radius_m / 1000)}" if self.radius_m else "",
            f"at least {counted(self.min_neighbours, 'neighbour')}" if self.min_neighbours else "",
            self.group,
            "" if self.weekdays == EVERY_DAY else weekday_names(self.weekdays),
            "" if is_all_day else shown.hours(self.starts, self.ends),
            f"{self.allowed_minutes} min",
        )
        return ", ".join(filter(None, parts))

    def clean(self) -> None:
        is_sized = bool(self.radius_m or self.min_neighbours)
        if self.kind == self.Kind.CLUSTER and not is_sized:
            raise ValidationError({"radius_m": _("A cluster needs a radius. Give one above 0.")})
        if self.kind != self.Kind.CLUSTER and is_sized:
            message = _("Only a cluster has a radius and fewest neighbours. Leave them out.")
            raise ValidationError({"radius_m": message})


class GroupPriority(Audited):
    """A weight by which the riders of a group of stations count for more, or less, than others."""

    audit_kind = "contract"

    system = models.ForeignKey(System, models.CASCADE, related_name="group_priorities")
    group = models.CharField(_("group"), max_length=100)
    rider_weight = models.FloatField(
        _("each rider counts as"),
        default=1,
        validators=between(*RIDER_WEIGHTS),
        help_text=_("With 2, a failure there costs twice the system's value of a failure."),
    )

    class Meta:
        ordering = ["group"]
        verbose_name_plural = "group priorities"
        constraints = [
            models.UniqueConstraint(name="priority_one_a_group", fields=["system", "group"]),
            models.CheckConstraint(
                name="priority_in_range", condition=Q(rider_weight__range=RIDER_WEIGHTS)
            ),
        ]

    def __str__(self) -> str:
        return f"{self.group}: × {self.rider_weight:g}"


def weekday_names(weekdays: str) -> str:
    """Weekdays' digits as names: a range if three or more follow each other, and else a list."""
    digits = "".join(day for day in EVERY_DAY if day in weekdays)  # a refused form may hold others
    names = [str(WEEKDAYS_ABBR[int(digit) - 1]) for digit in digits]
    is_range = len(digits) > 2 and digits in EVERY_DAY
    return f"{names[0]}–{names[-1]}" if is_range else " ".join(names)
