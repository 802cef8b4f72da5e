"""Keeps a checkout's translations in step with its pages, with no need for GNU gettext."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog, extract, mofile, pofile
from django.conf import settings
from django.utils import translation
from django.utils.translation.template import templatize

from planning.models import Plan
from stations.models import Role

ROOT = Path(__file__).resolve().parents[1]
LOCALE = ROOT / "drrp_site" / "locale"

# Where the words of the pages that languages.py names come from. Includes are followed.
TEMPLATES = (
    "driver/*",
    "board/printout.html",
    "registration/*",
    "partials/topbar.html",
    "[45]0*.html",
)
MODULES = (
    "planning/pages/wording.py",
    "planning/services/message_words.py",
    "planning/stop_tasks.py",
    "drrp_site/accounts/oidc.py",
    "drrp_site/accounts/passwords.py",
    "drrp_site/accounts/views.py",
    "drrp_site/templatetags/design.py",
)
CHOICES = (Role, Plan.State)

INCLUDED = re.compile(r"""{% (?:include|extends) ["']([^"']+)["']""")
KEYWORDS = extract.DEFAULT_KEYWORDS | {"gettext_lazy": None, "gettext_noop": None}


def languages() -> list[str]:
    return [code for code, _name in settings.LANGUAGES if code != settings.LANGUAGE_CODE]


def po_path(language: str) -> Path:
    return LOCALE / translation.to_locale(language) / "LC_MESSAGES" / "django.po"


def strings_in_use() -> Catalog:
    strings = Catalog()
    for source in _sources():
        found = extract.extract("python", io.BytesIO(source.encode()), KEYWORDS)
        for _line, text, _comments, context in found:
            strings.add(text, context=context)
    with translation.override(None):
        for label in (label for choices in CHOICES for label in choices.labels):
            strings.add(str(label))
    return strings


def catalogue(language: str, strings: Catalog) -> Catalog:
    """The language's file as it should be: with every string in use, and no other."""
    path = po_path(language)
    locale = translation.to_locale(language)
    if path.exists():
        translated = pofile.read_po(io.BytesIO(path.read_bytes()))
    else:
        translated = Catalog(locale, project="DRRP", header_comment="", fuzzy=False)
    translated.update(strings, no_fuzzy_matching=True, update_creation_date=False)
    return translated


def faults(translated: Catalog) -> Iterator[str]:
    """A translation must exist, and fill in nothing that its page does not give it."""
    for message in filter(lambda message: message.id, translated):
        english, forms = _forms(message.id), _forms(message.string or "")
        if message.fuzzy or not all(forms):
            yield f"No translation of “{english[0]}”."
        elif _placeholders(forms) != _placeholders(english):
            yield f"The translation of “{english[0]}” has other placeholders."


def compiled(translated: Catalog) -> bytes:
    out = io.BytesIO()
    mofile.write_mo(out, translated)
    return out.getvalue()


def store(language: str, translated: Catalog) -> None:
    path = po_path(language)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        pofile.write_po(file, translated, width=100, sort_output=True, ignore_obsolete=True)
    path.with_suffix(".mo").write_bytes(compiled(translated))


def _sources() -> Iterator[str]:
    """As Python, or near enough for its tokenizer."""
    for pattern in MODULES:
        yield from (path.read_text("utf-8") for path in sorted(ROOT.glob(pattern)))
    folder = ROOT / "templates"
    waiting = {path for pattern in TEMPLATES for path in folder.glob(pattern)}
    done = set()
    while waiting:
        done.add(path := waiting.pop())
        text = path.read_text("utf-8")
        waiting |= {folder / name for name in INCLUDED.findall(text)} - done
        yield "\n".join(line.strip() for line in templatize(text).splitlines())


def _forms(text: str | tuple[str, ...] | list[str]) -> list[str]:
    return [text] if isinstance(text, str) else list(text)


def _placeholders(forms: list[str]) -> set[str]:
    return {name for form in forms for name in re.findall(r"%\(\w+\)\w|{\w+}", form)}
