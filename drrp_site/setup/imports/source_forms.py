"""The forms for a source of files, which the page and `drrp set_source` both use."""

import datetime as dt
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from django import forms
from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils.translation import gettext_lazy as _

from ingest.date_patterns import KEY, DatePattern
from ingest.models import FileSource
from ingest.pulling.asking import retry_troubled
from ingest.pulling.owed import redate_files
from planning.pages.manager.widgets import DateInput, TimeInput
from stations.models.system import validate_timezone
from stations.stale_forms import RefusesStale

from .forms import DateOrderForm, server_of
from .options import mapping_of, validate_encoding

HIDDEN = "•••"
SCHEDULE = ["first_date", "time", "delay_days", "quiet_hours", "enabled"]
OPTIONS = ["date_order", "file_timezone", "encoding", "mapping"]
# A change to one of these may get a file that was missing or refused.
REMEDIES = {"url", "secret", "forget_secret", "header", "folder", "file_names", *OPTIONS}


class SourceForm(RefusesStale, forms.ModelForm[FileSource]):
    first_date = forms.DateField(
        label=_("First date"),
        required=False,
        widget=DateInput,
        validators=[MinValueValidator(dt.date(2000, 1, 1)), MaxValueValidator(dt.date(2099, 1, 1))],
    )
    date_order = forms.ChoiceField(
        label=_("Order of dates"),
        choices=[("", _("Find it from each file")), *DateOrderForm.ORDERS.items()],
        required=False,
        help_text=_("One day's file seldom shows it, unless the year comes first."),
    )
    mapping = forms.CharField(
        label=_("Columns named by hand"),
        required=False,
        widget=forms.Textarea({"rows": 2, "placeholder": "started_at=Begin"}),
        help_text=_("One FIELD=COLUMN on each line. Remembered corrections apply anyway."),
    )

    class Meta:
        model = FileSource
        fields = ["name", *SCHEDULE, *OPTIONS]
        widgets = {
            "time": TimeInput,
            "secret": forms.PasswordInput({"autocomplete": "new-password"}),
        }
        labels = {"enabled": _("Fetch on schedule")}
        help_texts = {
            "name": _("For pages and notices, such as “Daily trips”."),
            "time": _("When the file is due, in the system's time zone."),
            "delay_days": _("With 1, a day's file is due the next day, and a month's on the 1st."),
            "quiet_hours": _(
                "Then staff are told. Only for names without a date; empty for never."
            ),
            "file_timezone": _("Only if the times are not local and do not say so, such as UTC."),
            "encoding": _("Only if the files are not Unicode, such as cp1250."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._former_pattern = self.instance.pattern
        self.initial["mapping"] = "\n".join(map("=".join, self.instance.mapping.items()))
        self.fields["encoding"].validators.append(validate_encoding)
        self.fields["file_timezone"].validators.append(validate_timezone)

    @property
    def shows_options(self) -> bool:
        return any(self[name].value() for name in OPTIONS)

    def clean_name(self) -> str:
        name = self.cleaned_data["name"]
        if self.instance.system.file_sources.exclude(pk=self.instance.pk).filter(name=name):
            raise ValidationError(_("Another source has this name."))
        return name

    def clean_mapping(self) -> dict[str, str]:
        return mapping_of(filter(str.strip, self.cleaned_data["mapping"].splitlines()))

    def _pattern(self, text: str) -> DatePattern:
        pattern = DatePattern(text)
        try:
            pattern.check()
        except ValueError as error:
            raise ValidationError(str(error)) from None
        return pattern

    def save(self, commit: bool = True) -> FileSource:
        source = super().save()
        redate_files(source, self._former_pattern)
        if REMEDIES & set(self.changed_data):
            retry_troubled(source)
        return source


class AddressSourceForm(SourceForm):
    forget_secret = forms.BooleanField(label=_("Stop sending the secret"), required=False)

    class Meta(SourceForm.Meta):
        fields = [*SourceForm.Meta.fields, "url", "secret", "header"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["url"] = _masked(self.instance.url)
        url, secret = self.fields["url"], self.fields["secret"]
        url.required = True
        url.widget.attrs |= {
            "placeholder": "https://example.org/{YYYY-MM-DD}.csv",
            "inputmode": "url",
        }
        url.help_text = _(
            "Write the date as {YYYY-MM-DD} or {YYYYMMDD} for a file each day, or as {YYYYMM} for "
            "one each month. An address without a date is fetched daily. Write {key} for any key "
            "in it, and give that as the secret, which is never shown again."
        )
        self.fields["first_date"].help_text = _("Empty to start with the latest file that is due.")
        secret.help_text = _(
            "If needed. It goes into the header, or replaces {key} in the address."
        )
        if self.instance.secret:
            secret.help_text = _("One is stored. Leave empty to keep it, for the same server.")
        else:
            del self.fields["forget_secret"]

    def clean_url(self) -> str:
        url = re.sub(r"(?i)%7B([\w./-]+)%7D", r"{\1}", self.cleaned_data["url"])  # from a browser
        url = url.partition("#")[0]
        try:
            parts = urlsplit(url)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid or not url.isprintable() or re.search("[{} ]", parts.netloc):
            raise ValidationError(
                _("Give an HTTP or HTTPS address, with any date after the server.")
            )
        if "@" in parts.netloc:
            raise ValidationError(
                _("Leave the login out. Give “Basic” and USER:PASSWORD in Base64 as the secret.")
            )
        if server_of(url) == server_of(self.instance.url):
            url = _unmasked(url, self.instance.url)
        if HIDDEN in url:
            raise ValidationError(_("Type the hidden parts of the address again."))
        self._pattern(url)
        return url

    def clean(self) -> None:
        data = self.cleaned_data
        url = data.get("url", "")
        same_server = server_of(url) == server_of(self.instance.url)
        if same_server and data.get("secret") == "" and not data.get("forget_secret"):
            data["secret"] = self.instance.secret
        if KEY in url and data.get("secret") == "":
            self.add_error("secret", _("Give the secret that replaces {key} in the address."))


def _masked(url: str) -> str:
    """The address without the fixed values of its query, any of which may be a key."""
    base, sign, query = url.partition("?")
    return base + sign + "&".join(map(_masked_value, query.split("&")))


def _masked_value(parameter: str) -> str:
    name, _sign, value = parameter.partition("=")
    if not parameter or "{" in parameter:
        return parameter
    return f"{name}={HIDDEN}" if value.strip("=") else HIDDEN


def _unmasked(url: str, stored: str) -> str:
    base, sign, query = url.partition("?")
    left, parameters = stored.partition("?")[2].split("&"), []
    for parameter in query.split("&"):
        if hidden := [each for each in left if _masked_value(each) == parameter]:
            left.remove(hidden[0])
        parameters.append(hidden[0] if hidden else parameter)
    return base + sign + "&".join(parameters)


class FolderSourceForm(SourceForm):
    class Meta(SourceForm.Meta):
        fields = [*SourceForm.Meta.fields, "folder", "file_names"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["folder"].required = True
        helps = {
            "folder": _("On the server, such as /srv/exports. DRRP changes nothing in it."),
            "file_names": _(
                "Such as *.csv, or empty for all. With a date, as in trips-{YYYY-MM-DD}.csv, staff "
                "are told of each day that is missing."
            ),
            "first_date": _("Older files are left alone. Empty to import all that are there."),
            "time": _("When a file with a date is due. Each is imported as soon as it is there."),
        }
        for name, text in helps.items():
            self.fields[name].help_text = text

    def clean_folder(self) -> str:
        folder = self.cleaned_data["folder"]
        if folder == self.instance.folder:  # one that has vanished can still be paused
            return folder
        if not Path(folder).is_absolute():
            raise ValidationError(_("Give the folder's whole path, which starts with a slash."))
        try:
            os.scandir(folder).close()
        except OSError as error:
            message = _("The server cannot read this folder: %(cause)s.")
            raise ValidationError(message, params={"cause": error.strerror}) from None
        if Path(folder).samefile(settings.DRRP_HOME):
            raise ValidationError(_("This is DRRP's own folder, with its secrets. Choose another."))
        return folder

    def clean_file_names(self) -> str:
        names = self.cleaned_data["file_names"]
        if "/" in names or KEY in names or names.count("*") > 3:
            raise ValidationError(
                _("Give a file's name, without folders and with at most three *.")
            )
        return self._pattern(names).text


def form_for(source: FileSource, is_folder: bool = False) -> type[SourceForm]:
    return FolderSourceForm if source.folder or is_folder else AddressSourceForm
