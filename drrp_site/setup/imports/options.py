"""Validators of the importer's options, for the API and for a source's form."""

from collections.abc import Iterable

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _


def validate_encoding(name: str) -> None:
    try:
        b"a".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValidationError(_("There is no such encoding. Give one like cp1252.")) from None


def mapping_of(entries: Iterable[str]) -> dict[str, str]:
    """The column of each field, from entries that are written FIELD=COLUMN."""
    from ingest.readers.columns.fields import ALL_FIELDS, SYNONYMS  # brings pandas

    mapping = {}
    for entry in entries:
        name, sign, column = (part.strip() for part in entry.partition("="))
        if not sign:
            raise ValidationError(_("Write each as FIELD=COLUMN, such as started_at=Begin."))
        if SYNONYMS.get(name, name) not in ALL_FIELDS:
            raise ValidationError(
                _("There is no field “%(name)s”. Choose from: %(fields)s."),
                params={"name": name, "fields": ", ".join(sorted(ALL_FIELDS))},
            )
        mapping[name] = column
    return mapping
