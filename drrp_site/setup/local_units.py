"""Shows settings in a city's own units. They are stored in kilometres all the same."""

from contextlib import suppress
from typing import Any

from babel import Locale, UnknownLocaleError
from babel.core import get_global
from babel.numbers import get_territory_currencies
from django.utils.translation import gettext_lazy as _

from planning.pages.lengths import ask_in_feet
from stations.models import System
from stations.models.system import FARTHEST_NEXT_DOOR
from stations.stale_forms import show_in_unit
from stations.units import KM_PER_MILE, ClockHours, DistanceUnit

from .system_forms import SettingsForm

COUNTRIES_WITH_MILES = ("GB", "US")
# Each field's label in miles, and what its stored value is multiplied by to get there.
IN_MILES = {
    "speed_kmh": (_("Truck speed (mph)"), 1 / KM_PER_MILE),
    "cost_per_km": (_("Cost of a mile"), KM_PER_MILE),
}
MONEY_PREFIXES = ("cost_per_", "value_per_", "price_per_", "subscription_fee", "peak_surcharge")


def adopt_local_units(system: System) -> None:
    """Start a new system with the units of its time zone's country."""
    zone = get_global("zone_aliases").get(system.timezone, system.timezone)
    country = get_global("zone_territories").get(zone, "")
    if country in ("", "001", "ZZ"):  # zones such as UTC
        return
    system.currency = next(iter(get_territory_currencies(country)), "")
    if country in COUNTRIES_WITH_MILES:
        system.distance_unit = DistanceUnit.MILES
    with suppress(UnknownLocaleError):
        if "h" in Locale.parse(f"und_{country}").time_formats["short"].pattern.split("'")[0]:
            system.clock_hours = ClockHours.TWELVE


class LocalSettingsForm(SettingsForm):
    """The settings in local units. Figures are read in the units that the page showed."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.converted = IN_MILES if self.instance.units.in_miles else {}
        for name, (label, factor) in self.converted.items():
            show_in_unit(self.fields[name], label, factor)
            self.initial[name] = round(self.initial[name] * factor, 3)
        if self.converted:
            ask_in_feet(self, "next_door_m", (0, FARTHEST_NEXT_DOOR))
        for name, field in self.fields.items():
            if self.instance.currency and name.startswith(MONEY_PREFIXES):
                field.label = f"{field.label} ({self.instance.currency})"

    def clean(self) -> dict[str, Any] | None:
        for name in self.converted.keys() & self.cleaned_data.keys():
            typed = self.cleaned_data[name] / self.converted[name][1]
            stored = getattr(self.instance, name)  # an untouched figure must not drift by rounding
            self.cleaned_data[name] = typed if name in self.changed_data else stored
        return super().clean()
