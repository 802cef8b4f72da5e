"""Reads a list of e-mail addresses, as people type it or paste it from a mail program."""

import re

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext as _

MOST_ADDRESSES = 50
LONGEST_ADDRESS = 254


def addresses_in(text: str) -> list[str]:
    """Each address in the text once, without the name of its owner. They are not checked."""
    found: dict[str, str] = {}
    for part in re.split(r"[,;\n]", re.sub(r'"[^"]*"\s*<', " <", text)):
        words = re.findall(r"[^\s<>]+", part)
        if "<" in part:
            words = [word for word in words if "@" in word] or words
        for address in (word.removeprefix("mailto:") for word in words):
            found.setdefault(address.lower(), address)
    return list(found.values())


def validate_addresses(text: str) -> None:
    addresses = addresses_in(text)
    if len(addresses) > MOST_ADDRESSES:
        raise ValidationError(
            _("Give at most %(most)d addresses. For more, use a mailing list."),
            params={"most": MOST_ADDRESSES},
        )
    for address in addresses:
        if not _is_address(address):
            raise ValidationError(
                _("“%(text)s” is no e-mail address. Write each as name@example.org."),
                params={"text": address},
            )


def _is_address(text: str) -> bool:
    try:
        validate_email(text)
    except ValidationError:
        return False
    return len(text) <= LONGEST_ADDRESS
