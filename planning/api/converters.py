"""Converters that match dates, file extensions and stations' ids in the API's addresses."""

import datetime as dt

from django.urls.converters import StringConverter

from planning.exports import FORMATS


class DateConverter:
    regex = "[0-9]{4}-[0-9]{2}-[0-9]{2}"

    def to_python(self, value: str) -> dt.date:
        return dt.date.fromisoformat(value)

    def to_url(self, value: dt.date | str) -> str:
        return str(value)


class ExtensionConverter(StringConverter):
    regex = "|".join(FORMATS)


class CodeConverter(StringConverter):
    """An operator's id for a station, which may hold any text, slashes included."""

    regex = "[^\\x00]+"
