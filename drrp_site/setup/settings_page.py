from typing import Any

from stations.directory import directory_of

from .local_units import LocalSettingsForm

OF_KINDS = ("other_kind_percent", "electric_ride_weight", "learns_other_kind")
OF_CHARGING = ("charging_hours",)


class SettingsPageForm(LocalSettingsForm):
    """The settings, without those for two kinds of bike or for charging where there are none."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        known = directory_of(self.instance)
        for names, matter in ((OF_KINDS, known.has_kinds), (OF_CHARGING, known.has_charging)):
            # A page that is sent holds those that mattered when it was opened.
            if not (names[0] in self.data if self.is_bound else matter):
                for name in names:
                    del self.fields[name]
