"""Keeps a form that was opened before a change from undoing that change.

A form's page carries what its fields showed when it was opened. If they would show something else
by the time it is sent, it is refused once, and says what changed. It comes back with the present
values in the fields that the person left alone, and with theirs in the others.
Only the form's own fields are compared. A program that sends no such record is not checked.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, NamedTuple

from django import forms
from django.core import signing
from django.core.exceptions import ObjectDoesNotExist, ValidationError
from django.db import transaction
from django.db.models import Model
from django.http import Http404, HttpRequest
from django.utils import timezone
from django.utils.choices import flatten_choices
from django.utils.datastructures import MultiValueDict
from django.utils.html import format_html
from django.utils.translation import gettext as _

from .audit import as_text

AS_OPENED = "as_opened"  # the name of the hidden input
_SALT = "drrp.stale-forms"
_KEY_FIELDS = forms.ModelChoiceField, forms.models.InlineForeignKeyField

Texts = list[list[str]]  # what a browser sends for each input of a field
Row = dict[str, list[str]]  # the same for one row of a formset, by the inputs' own names
Data = MultiValueDict[str, str]


class ShownField(NamedTuple):
    """One field as a page showed it."""

    label: str  # which names its unit, if it has one
    scale: float  # what the stored figure is multiplied by to be shown
    texts: Texts


def show_in_unit(field: forms.Field, label: Any, scale: float) -> None:
    """Note that a field shows its stored figure times `scale`, in the unit that `label` names."""
    field.label = label
    vars(field)["scale"] = scale


@contextmanager
def editing(request: HttpRequest, row: Model | None) -> Iterator[None]:
    """On a POST, read the row afresh and keep others from writing it until its form is saved."""
    if request.method != "POST":
        yield
        return
    with transaction.atomic():
        if row and row.pk:
            try:
                locked = type(row)._base_manager.select_for_update(no_key=True)
                row.refresh_from_db(from_queryset=locked)
            except ObjectDoesNotExist:
                raise Http404 from None
        yield


class RefusesStale(forms.BaseForm):
    """A mixin for a form whose initial values are the stored ones, on a POST as on a GET.

    partials/form_errors.html and the admin's change form write its hidden input.
    """

    compared_fields: Sequence[str] | None = None  # if others only choose what is edited

    def as_opened(self) -> str:
        name, value = self.add_prefix(AS_OPENED), _signed(_shown(self))
        return format_html('<input type="hidden" name="{}" value="{}">', name, value)

    def full_clean(self) -> None:
        opened = _unsigned(self.data.get(self.add_prefix(AS_OPENED)))
        changes = []
        if opened is not None:
            self.data = data = _copy(self.data)
            changes = _bring_up_to_date(self, opened, data)
        super().full_clean()
        if changes:
            self.add_error(None, _refusal(changes))
            for field in self:
                if isinstance(field.field.widget, forms.PasswordInput) and field.data:
                    self.add_error(field.name, _("Type this again: it is never sent back."))


class RowsRefuseStale(forms.BaseInlineFormSet[Any, Any, Any]):
    """A formset that refuses stale data like `RefusesStale`, and notices rows that came or went."""

    def __init__(self, data: Any = None, files: Any = None, **options: Any) -> None:
        super().__init__(data, files, **options)
        self._stored = type(self)(**options) if self.is_bound else self
        self._changes: list[str] = []
        opened = _unsigned(self.data.get(self.add_prefix(AS_OPENED)))
        if opened is not None:
            self.data = self._renumbered(opened)

    @cached_property
    def management_form(self) -> Any:
        form = super().management_form
        rows = {str(row.instance.pk): _shown(row) for row in self._stored.initial_forms}
        record = _signed(rows)
        form.fields[AS_OPENED] = forms.Field(widget=forms.HiddenInput, initial=record)
        form.data = {**dict(form.data.items()), self.add_prefix(AS_OPENED): record}
        return form

    def clean(self) -> None:
        if self._changes:
            raise _refusal(self._changes)
        super().clean()

    def _renumbered(self, opened: dict[str, Any]) -> Data:
        """The data for the rows that are stored by now, and then for those that the person adds."""
        sent = self._sent_rows()
        meta = self.get_queryset().model._meta
        pk, kind = meta.pk.name, meta.verbose_name
        by_pk = {row[pk][0]: row for row in sent if row.get(pk, [""])[0]}
        added = [row for row in sent if not row.get(pk, [""])[0]]
        data = _copy(self.data)
        for name in [name for name in data if name.startswith(f"{self.prefix}-")]:
            del data[name]
        for form in self._stored.initial_forms:
            key, names = str(form.instance.pk), {"kind": kind, "row": form.instance}
            _put_row(form.prefix, by_pk.pop(key, {}), data)
            data[form.add_prefix(pk)] = key
            if key in opened:
                changes = _bring_up_to_date(form, opened[key], data)
                self._changes += [f"{form.instance}: {change}" for change in changes]
            else:
                self._changes.append(_("The %(kind)s “%(row)s” was added.") % names)
                for field in _compared(form):
                    _put(field, _present(field).texts, data)
        for key, row in by_pk.items():
            self._changes.append(_("One %(kind)s was deleted.") % {"kind": kind})
            if "DELETE" not in row and self._was_edited(row, opened.get(key, {})):
                added.append({k: v for k, v in row.items() if k != pk})
        stored = len(self._stored.initial_forms)
        for number, row in enumerate(added, stored):
            _put_row(self.add_prefix(number), row, data)
        data[self.add_prefix("INITIAL_FORMS")] = str(stored)
        data[self.add_prefix("TOTAL_FORMS")] = str(stored + len(added))
        return data

    def _sent_rows(self) -> list[Row]:
        rows: dict[str, Row] = defaultdict(dict)
        for name, texts in _copy(self.data).lists():
            if found := re.fullmatch(re.escape(f"{self.prefix}-") + r"(\d+)-(.+)", name):
                rows[found[1]][found[2]] = texts
        return list(rows.values())

    def _was_edited(self, row: Row, opened: dict[str, Any]) -> bool:
        blank = self._stored.empty_form
        _put_row(blank.prefix, row, data := Data())
        return any(
            not _is_same(field, _get(field, data), ShownField(*opened[field.name]).texts)
            for field in _compared(blank)
            if field.name in opened
        )


def _bring_up_to_date(form: forms.BaseForm, opened: dict[str, Any], data: Data) -> list[str]:
    """Correct the data for what has changed since the form was opened, and say what that is."""
    is_stored = not isinstance(form, forms.ModelForm) or form.instance.pk is not None
    changes, in_other_units = [], []
    for field in (field for field in _compared(form) if field.name in opened):
        then, now, typed = ShownField(*opened[field.name]), _present(field), _get(field, data)
        has_new_unit = then.label != now.label
        has_new_value = is_stored and not _is_same(field, then.texts, now.texts)
        if not has_new_unit and (not has_new_value or _is_same(field, typed, now.texts)):
            continue
        if _is_same(field, typed, then.texts):
            _put(field, now.texts, data)
        elif then.scale != now.scale:
            _put(field, _scaled(field, typed, now.scale / then.scale), data)
        if has_new_value:
            words = _("“%(label)s” was %(then)s, and is now %(now)s.")
            if has_new_unit:
                words = _("“%(label)s” was %(then)s, and “%(new)s” is now %(now)s.")
            values = {"then": _in_words(field, then.texts), "now": _in_words(field, now.texts)}
            changes.append(words % {"label": then.label, "new": now.label, **values})
        else:
            in_other_units.append(f"“{now.label}”")
    if in_other_units:
        changes.append(_("The units have changed for %s.") % ", ".join(in_other_units))
    return changes


def _refusal(changes: list[str]) -> ValidationError:
    cause = _("Nothing was saved, since something has changed after you opened this form.")
    remedy = _("It is now up to date, with what you entered. Check it, and save again.")
    return ValidationError([cause, *changes, remedy])


def _compared(form: forms.BaseForm) -> Iterator[forms.BoundField]:
    """The fields that show a value which can be changed. A secret's field shows none."""
    for field in (form[name] for name in getattr(form, "compared_fields", None) or form.fields):
        is_key = field.is_hidden and isinstance(field.field, _KEY_FIELDS)
        is_secret = isinstance(field.field.widget, forms.PasswordInput)
        if not (is_key or is_secret or field.field.disabled):
            yield field


def _shown(form: forms.BaseForm) -> dict[str, ShownField]:
    return {field.name: _present(field) for field in _compared(form)}


def _present(field: forms.BoundField) -> ShownField:
    label, widget = str(field.label), field.field.widget
    if isinstance(field.field, forms.DateTimeField | forms.SplitDateTimeField):
        label += f" ({timezone.get_current_timezone_name()})"
    value = field.field.prepare_value(field.initial)
    if isinstance(widget, forms.MultiWidget):
        texts = list(map(_texts, widget.widgets, widget.decompress(value) or []))
    else:
        texts = [_texts(widget, value)]
    return ShownField(label, getattr(field.field, "scale", 1), texts)


def _texts(widget: forms.Widget, value: Any) -> list[str]:
    if isinstance(widget, forms.CheckboxInput):
        return ["on"] if value else []
    text = widget.format_value(value)
    return text if isinstance(text, list) else [text or ""]


def _names(field: forms.BoundField) -> list[str]:
    return [field.html_name + end for end in getattr(field.field.widget, "widgets_names", [""])]


def _get(field: forms.BoundField, data: Data) -> Texts:
    return [data.getlist(name) for name in _names(field)]


def _put(field: forms.BoundField, texts: Texts, data: Data) -> None:
    for name, some in zip(_names(field), texts, strict=False):
        if some:
            data.setlist(name, some)
        else:
            data.pop(name, None)


def _put_row(prefix: str | None, row: Row, data: Data) -> None:
    for name, texts in row.items():
        data.setlist(f"{prefix}-{name}", texts)


def _copy(data: Any) -> Data:
    return Data(dict(data.lists()))


def _value(field: forms.BoundField, texts: Texts) -> Any:
    """The value that a field's texts stand for, so that 90 equals 90.0. Bad texts stay as typed."""
    _put(field, texts, data := Data())
    typed = field.field.widget.value_from_datadict(data, MultiValueDict(), field.html_name)
    with suppress(ValidationError):
        return field.field.to_python(typed)
    return typed


def _is_same(field: forms.BoundField, one: Texts, other: Texts) -> bool:
    return one == other or bool(_value(field, one) == _value(field, other))


def _scaled(field: forms.BoundField, texts: Texts, factor: float) -> Texts:
    digits = 3 if isinstance(field.field, forms.FloatField) else None
    with suppress(TypeError, ValueError, OverflowError):  # the field says that it is no number
        return [[as_text(round(_value(field, texts) * factor, digits))]]
    return texts


def _in_words(field: forms.BoundField, texts: Texts) -> str:
    value = _value(field, texts)
    values = value if isinstance(value, list) else [value]
    if isinstance(field.field, forms.ChoiceField) and not isinstance(value, Model):
        choices: Iterator[tuple[Any, Any]] = flatten_choices(field.field.widget.choices)
        labels = {str(key): label for key, label in choices}
        values = [labels.get(each, each) for each in values]
    words = ", ".join(as_text(each) for each in values if each not in (None, ""))
    return f"“{words}”" if words else _("empty")


def _signed(record: dict[str, Any]) -> str:
    return signing.Signer(salt=_SALT).sign_object(record, compress=True)


def _unsigned(text: str | None) -> dict[str, Any] | None:
    with suppress(signing.BadSignature):
        return signing.Signer(salt=_SALT).unsign_object(text or "")
    return None
