import datetime as dt
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from stations import clock
from stations.audit import Audited
from stations.ranges import MONEY_RANGE, MOST_MONEY, between
from stations.units import ClockHours, DistanceUnit, Units, validate_currency

_known_zones = cache(available_timezones)

FARTHEST_NEXT_DOOR = 500  # metres


def validate_timezone(name: str) -> None:
    if name not in _known_zones():
        raise ValidationError(
            _("There is no time zone “%(name)s”. Give an IANA name, such as America/New_York."),
            params={"name": name},
        )


class System(Audited):
    """One operator's city, and the rules by which it is planned."""

    audit_kind = "settings"
    path_to_system = "pk"

    slug = models.SlugField(_("short name"), unique=True, help_text=_("Used in addresses."))
    name = models.CharField(_("name"), max_length=200)
    timezone = models.CharField(_("time zone"), max_length=64, validators=[validate_timezone])
    holiday_region = models.CharField(
        _("public holidays"),
        max_length=16,
        blank=True,
        help_text=_("A country code, or country and region, such as FR or US-MA."),
    )

    distance_unit = models.CharField(
        _("distances"), max_length=2, choices=DistanceUnit, default=DistanceUnit.KILOMETRES
    )
    currency = models.CharField(
        _("currency"),
        max_length=3,
        blank=True,
        validators=[validate_currency],
        help_text=_("Its code, such as EUR or USD. Changing it converts no amount."),
    )
    clock_hours = models.PositiveSmallIntegerField(
        _("clock"), choices=ClockHours, default=ClockHours.TWENTY_FOUR
    )

    opens = models.TimeField(_("service starts"), default=dt.time(5))
    closes = models.TimeField(
        _("service ends"),
        default=dt.time(0),
        help_text=_("A time at or before the start means the next day."),
    )

    speed_kmh = models.FloatField(_("truck speed (km/h)"), default=20, validators=between(1, 200))
    detour_factor = models.FloatField(
        _("detour factor"),
        default=1.3,
        validators=between(1, 10),
        help_text=_("Road distance over straight-line distance."),
    )
    parking_seconds = models.PositiveIntegerField(
        _("seconds to park"), default=240, validators=between(0, 7200)
    )
    seconds_per_bike = models.PositiveIntegerField(
        _("seconds to move a bike"), default=30, validators=between(0, 1800)
    )
    learns_times = models.BooleanField(
        _("learn driving and handling times"),
        default=True,
        help_text=_("From drivers' reports, by hour and kind of day, starting from the set ones."),
    )

    seconds_per_swap = models.PositiveSmallIntegerField(
        _("seconds to swap a battery"), default=60, validators=[MaxValueValidator(3600)]
    )
    flat_below_percent = models.PositiveSmallIntegerField(
        _("a battery is flat below (%)"),
        default=15,
        validators=between(0, 100),
        help_text=_("Nobody can ride the bike, and it blocks a dock."),
    )
    swap_below_percent = models.PositiveSmallIntegerField(
        _("swap batteries below (%)"),
        default=50,
        validators=between(0, 100),
        help_text=_("Fuller ones are left alone."),
    )
    repair_hours = models.PositiveSmallIntegerField(
        _("hours to repair a bike"),
        default=24,
        validators=[MaxValueValidator(24 * 90)],
        help_text=_("From its arrival at a depot until it can go out again."),
    )
    charging_hours = models.FloatField(
        _("hours to charge a battery"),
        default=4,
        validators=between(0.1, 48),
        help_text=_("From empty to full, in a charging dock."),
    )
    other_kind_percent = models.PositiveSmallIntegerField(
        _("riders who accept the other kind (%)"),
        default=50,
        validators=between(0, 100),
        help_text=_("Of those who want an e-bike and find only classic ones, or the reverse."),
    )
    learns_other_kind = models.BooleanField(
        _("learn how many accept the other kind"),
        default=True,
        help_text=_("From the rides taken while a kind is absent, starting from the set share."),
    )
    electric_ride_weight = models.FloatField(
        _("an e-bike ride counts as"),
        default=1,
        validators=between(0.1, 20),
        help_text=_("With 2, losing a rider who wants an e-bike costs twice as much as another."),
    )
    next_door_m = models.PositiveSmallIntegerField(
        _("next door is nearer than (m)"),
        default=100,
        validators=between(0, FARTHEST_NEXT_DOOR),
        help_text=_("Riders use such a station without minding. 0 turns it off."),
    )
    trucks_keep_loads = models.BooleanField(
        _("trucks keep their loads between shifts"),
        default=True,
        help_text=_("Turn it off if each truck is set back to its starting load every day."),
    )

    value_per_failure = models.FloatField(
        _("value of a failure"),
        default=2,
        validators=between(0.001, MOST_MONEY),
        help_text=_("What it is worth to spare one rider an empty or a full station."),
    )
    cost_per_km = models.FloatField(_("cost of a kilometre"), default=0.25, validators=MONEY_RANGE)
    cost_per_stop = models.FloatField(
        _("cost of a stop"),
        default=0.1,
        validators=MONEY_RANGE,
        help_text=_("Raise it for fewer, larger stops."),
    )
    cost_per_change = models.FloatField(
        _("cost of a changed stop"),
        default=0.6,
        validators=MONEY_RANGE,
        help_text=_("What a replan must gain to take away one of a crew's next three stops."),
    )
    cost_per_truck_day = models.FloatField(
        _("daily cost of a truck and crew"),
        default=200,
        validators=MONEY_RANGE,
        help_text=_("For the fleet-size study."),
    )
    service_level = models.FloatField(
        _("service level (%)"),
        default=90,
        validators=between(0, 100),
        help_text=_("The share of service time in which a station should have a bike and a dock."),
    )

    subscription_fee = models.FloatField(_("subscription fee"), default=80, validators=MONEY_RANGE)
    rides_per_subscription = models.FloatField(
        _("rides per subscription"),
        default=40,
        validators=between(0.1, 100_000),
        help_text=_("The fee over these rides is what a ride's first half hour earns."),
    )
    price_per_half_hour = models.FloatField(
        _("price of each further half hour"), default=2, validators=MONEY_RANGE
    )
    peak_surcharge = models.FloatField(
        _("peak surcharge"),
        default=0,
        validators=MONEY_RANGE,
        help_text=_("For rides from 07–10 h and 16–19 h."),
    )

    class Meta:
        ordering = ["name"]
        constraints = [
            models.CheckConstraint(
                name="system_trucks_move",
                condition=Q(speed_kmh__gt=0, detour_factor__gte=1),
                violation_error_message=_("The speed must be above 0, and the detour at least 1."),
            ),
            models.CheckConstraint(
                name="system_failures_have_value",
                condition=Q(value_per_failure__gt=0),
                violation_error_message=_("The value of a failure must be above 0."),
            ),
            models.CheckConstraint(
                name="system_costs_not_negative",
                condition=Q(cost_per_km__gte=0, cost_per_stop__gte=0, cost_per_truck_day__gte=0),
                violation_error_message=_("Costs cannot be negative."),
            ),
            models.CheckConstraint(
                name="system_prices_not_negative",
                condition=Q(
                    subscription_fee__gte=0,
                    rides_per_subscription__gt=0,
                    price_per_half_hour__gte=0,
                    peak_surcharge__gte=0,
                ),
                violation_error_message=_(
                    "Prices cannot be negative, and a subscription needs some rides."
                ),
            ),
            models.CheckConstraint(
                name="system_battery_levels_in_order",
                condition=Q(
                    flat_below_percent__lte=models.F("swap_below_percent"),
                    swap_below_percent__lte=100,
                ),
                violation_error_message=_(
                    "The level for a swap lies between that of a flat battery and 100."
                ),
            ),
            models.CheckConstraint(
                name="system_service_level_is_percent",
                condition=Q(service_level__range=(0, 100)),
                violation_error_message=_("The service level lies between 0 and 100."),
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def units(self) -> Units:
        return Units(self.zone, self.distance_unit, self.currency, self.clock_hours)

    def has_upkeep(self) -> bool:
        """Whether crews can swap batteries, or have a depot to bring broken bikes to."""
        depots = self.stations.filter(kind="depot", closed=False, lat__isnull=False)
        return self.carriers.filter(active=True, batteries__gt=0).exists() or depots.exists()

    def has_charging(self) -> bool:
        """Whether e-bikes charge at some open station or depot."""
        return self.stations.filter(is_charging_station=True, closed=False).exists()

    def service_date(self, moment: dt.datetime | None = None) -> dt.date:
        """The local date, or the day before while its service still runs past midnight."""
        local = (moment or clock.now()).astimezone(self.zone)
        still_yesterday = local.time() < self.closes <= self.opens
        return local.date() - dt.timedelta(days=still_yesterday)
