"""Marks the engine's words for the translators. Pages translate them, since that takes Django."""

Phrase = str | tuple[str, str]  # it may have a form for one and a form for many


def gettext_noop(message: str) -> str:
    return message


def ngettext_noop(singular: str, plural: str) -> tuple[str, str]:
    return singular, plural
