"""The settings pages as keys and values, for the command line."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import transaction

from planning.models import Schedule
from stations.models import System

from .system_forms import RetentionForm, ScheduleForm, SettingsForm

YES, NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


def settings_of(system: System) -> dict[str, str]:
    """Every setting of a system and its schedule, written as `configure` reads it."""
    return {field.name: _text(field) for form in _forms(system) for field in form}


@transaction.atomic
def configure(system: System, changes: Mapping[str, str]) -> None:
    """Store all of the changes or none. Raises ValidationError."""
    settings = settings_of(system)
    if unknown := [key for key in changes if key not in settings]:
        raise ValidationError(
            f"There is no setting {unknown[0]!r}. Choose from {', '.join(settings)}."
        )
    changed = [
        form for form in _forms(system, {**settings, **changes}) if form.fields.keys() & changes
    ]
    if faults := [fault for form in changed for fault in _faults(form)]:
        raise ValidationError(faults)
    for form in changed:
        form.save()


def _forms(system: System, data: dict[str, str] | None = None) -> list[forms.ModelForm[Any]]:
    schedule = Schedule.of(system)  # one for both forms, or the second would undo the first
    pages: list[forms.ModelForm[Any]] = [
        SettingsForm(data, instance=system),
        ScheduleForm(data, instance=schedule),
        RetentionForm(data, instance=schedule),
    ]
    for form in pages if data else ():
        for field in form:
            if isinstance(field.field, forms.BooleanField):
                form.data = {**form.data, field.name: _truth(field.name, form.data[field.name])}
    return pages


def _truth(key: str, text: str) -> bool:
    """Read true or false strictly. A checkbox would take nearly any text for a tick, even "no"."""
    if text.lower() not in (*YES, *NO):
        raise ValidationError(f"{key}={text}: Give true or false.")
    return text.lower() in YES


def _text(field: forms.BoundField) -> str:
    value = field.value()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(field.field, forms.TimeField) and value is not None:
        return str(value).removesuffix(":00")
    return "" if value is None else str(value)


def _faults(form: forms.ModelForm[Any]) -> list[str]:
    return [
        str(message) if key == NON_FIELD_ERRORS else f"{key}={form.data[key]}: {message}"
        for key, messages in form.errors.items()
        for message in messages
    ]
