"""Forms' lengths, which are stored in metres and typed in feet where a system uses miles."""

import math
from typing import Any

from django import forms

from stations.stale_forms import show_in_unit
from stations.units import FEET_PER_MILE, KM_PER_MILE

FEET_PER_METRE = FEET_PER_MILE / KM_PER_MILE / 1000


class FeetField(forms.IntegerField):
    def clean(self, value: Any) -> int:
        return round(super().clean(value) / FEET_PER_METRE)


def ask_in_feet(form: forms.ModelForm[Any], name: str, limits: tuple[int, int]) -> None:
    """Make a form's field of metres show and take feet. `limits` are in metres."""
    in_metres = form.fields[name]
    form.initial[name] = round(getattr(form.instance, name) * FEET_PER_METRE)
    form.fields[name] = FeetField(
        help_text=in_metres.help_text,
        min_value=math.ceil(limits[0] * FEET_PER_METRE),
        max_value=math.floor(limits[1] * FEET_PER_METRE),
    )
    show_in_unit(form.fields[name], str(in_metres.label).replace("(m)", "(ft)"), FEET_PER_METRE)
