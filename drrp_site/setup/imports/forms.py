import re
from collections import Counter
from typing import Any, Generic, TypeVar

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from ingest.models import ColumnMapping, Feed
from planning.models import Webhook
from stations.models import Router, System
from stations.models.system import validate_timezone
from stations.stale_forms import RefusesStale

from .wording import KINDS, field_label

Server = TypeVar("Server", Feed, Router, Webhook)


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class ManyFilesField(forms.FileField):
    widget = ManyFilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        return [super(ManyFilesField, self).clean(file) for file in data or [None]]


class UploadForm(forms.Form):
    uploads = ManyFilesField(
        allow_empty_file=True,  # the importer says which file it is
        max_length=200,
        error_messages={"required": _("Choose at least one file.")},
    )
    file_timezone = forms.CharField(
        label=_("Time zone of the files"),
        required=False,
        validators=[validate_timezone],
        help_text=_(
            "Only if trips or readings are not in local time and do not say so, such as UTC."
        ),
    )


class AddressForm(RefusesStale, forms.ModelForm[Server], Generic[Server]):
    """The address of a server that DRRP reaches, and the header that it may ask for."""

    forget_authorization = forms.BooleanField(label=_("Stop sending the header"), required=False)

    class Meta:
        widgets = {"authorization": forms.PasswordInput({"autocomplete": "new-password"})}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.authorization:
            self.fields["authorization"].help_text = _("One is stored. Leave empty to keep it.")
        else:
            del self.fields["forget_authorization"]

    def clean(self) -> None:
        """Keep the stored header if none was typed, unless the address now names another server."""
        data = self.cleaned_data
        same_server = server_of(data.get("url", "")) == server_of(self.instance.url)
        if same_server and data.get("authorization") == "" and not data.get("forget_authorization"):
            data["authorization"] = self.instance.authorization


def server_of(url: str) -> list[str]:
    return re.split("[/?#]", url)[:3]


class DateOrderForm(forms.Form):
    ORDERS = {
        "dmy": _("Day first: 03/04 is the 3rd of April"),
        "mdy": _("Month first: 03/04 is March the 4th"),
        "ymd": _("Year first: 25/03/04 is in March 2025"),
    }

    date_order = forms.ChoiceField(
        label=_("How are the dates written?"),
        choices=ORDERS,
        widget=forms.RadioSelect,
    )


class ColumnsForm(forms.Form):
    """Asks what each column of one header holds. The system remembers what was changed."""

    def __init__(
        self, *args: Any, header: list[str], columns: dict[str, str], kind: str = ""
    ) -> None:
        from ingest.readers.columns.fields import ALL_FIELDS, FIELDS_BY_KIND  # brings pandas

        super().__init__(*args)
        self.header = header
        groups = [
            (KINDS[each], [(name, field_label(name)) for name in FIELDS_BY_KIND[each]])
            for each in sorted(FIELDS_BY_KIND, key=lambda each: each != kind)
        ]
        understood = {header.index(head): name for name, head in columns.items() if head in header}
        for at, heading in enumerate(header):
            name = understood.get(at, "")
            self.fields[f"column_{at}"] = forms.ChoiceField(
                label=heading or _("Column %(number)d") % {"number": at + 1},
                choices=[
                    ("", _("Not read") if columns else _("Recognise it if possible")),
                    *([(name, field_label(name))] if name and name not in ALL_FIELDS else []),
                    *groups,
                ],
                initial=name,
                required=False,
            )

    def clean(self) -> None:
        if not self.has_changed():
            raise ValidationError(_("Change what at least one column holds."))
        uses = Counter(self.cleaned_data.values())
        for key, name in list(self.cleaned_data.items()):
            if name and uses[name] > 1:
                self.add_error(key, _("Two columns cannot hold the same thing."))

    def remember(self, system: System) -> None:
        from ingest.readers.columns.fields import ALL_FIELDS
        from ingest.readers.columns.mappings import signature

        mapping, _is_new = ColumnMapping.objects.get_or_create(
            system=system,
            signature=signature(self.header),
            defaults={"header": self.header, "columns": {}},
        )
        changed = {self._column(key): self[key] for key in self.changed_data}
        kept = {name: column for name, column in mapping.columns.items() if column not in changed}
        dropped = {field.initial: "" for field in changed.values()}
        named = {field.data: column for column, field in changed.items()}
        mapping.columns = {
            name: column for name, column in (kept | dropped | named).items() if name in ALL_FIELDS
        }
        mapping.save()

    def _column(self, key: str) -> str:
        """A column's heading, or its number if the heading is empty or not unique."""
        at = int(key.removeprefix("column_"))
        heading = self.header[at]
        return heading if heading and self.header.count(heading) == 1 else f"#{at + 1}"
