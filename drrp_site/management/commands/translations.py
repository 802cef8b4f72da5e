import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from pkgutil import resolve_name
from tempfile import NamedTemporaryFile
from typing import IO, Any

from babel.messages import Catalog, extract, frontend, pofile
from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.utils.translation import to_locale
from django.utils.translation.template import templatize

LOCALE = settings.SITE_DIR / "locale"
EXTRACT = "extract --no-location --sort-output -k gettext_lazy -k gettext_noop -k ngettext_noop:1,2"
UPDATE = "update -w 100 --init-missing -N --ignore-obsolete --ignore-pot-creation-date"


class Command(BaseCommand):
    help = "In a checkout: add new strings to each language's .po file, and compile it."
    requires_system_checks = []

    def handle(self, *args: Any, **options: Any) -> None:
        faults = []
        with NamedTemporaryFile() as strings:
            sources = "-F", LOCALE / "babel.cfg", settings.SITE_DIR.parent
            _pybabel(EXTRACT, "-o", strings.name, *sources)
            for language, _name in settings.LANGUAGES:
                if language != settings.LANGUAGE_CODE:
                    translated = _update(to_locale(language), strings.name)
                    faults += [f"{language}: {fault}" for fault in _faults(translated)]
        if faults:
            remedy = f"Fix these in {LOCALE}, and run this command again."
            raise CommandError("\n".join([*faults, remedy]))
        self.stdout.write(f"All {len(translated)} strings are translated and compiled.")


def _pybabel(command: str, *arguments: str | Path) -> None:
    frontend.CommandLineInterface().run(["pybabel", "-q", *command.split(), *map(str, arguments)])


def _update(locale: str, strings: str) -> Catalog:
    where = "-d", LOCALE, "-D", "django", "-l", locale
    _pybabel(UPDATE, "-i", strings, *where)
    _pybabel("compile", *where)
    with (LOCALE / locale / "LC_MESSAGES" / "django.po").open("rb") as file:
        return pofile.read_po(file)


def _faults(translated: Catalog) -> Iterator[str]:
    """The faults that Babel lets pass: a missing translation, and a placeholder that is lost."""
    for message in filter(lambda message: message.id, translated):
        english, forms = _forms(message.id), _forms(message.string or "")
        if message.fuzzy or not all(forms):
            yield f"No translation of “{english[0]}”."
        elif _placeholders(forms) != _placeholders(english):
            yield f"The translation of “{english[0]}” has other placeholders."


def _forms(text: str | Sequence[str]) -> Sequence[str]:
    return [text] if isinstance(text, str) else text


def _placeholders(forms: Sequence[str]) -> set[str]:
    return set(re.findall(r"%\(\w+\)\w|{\w+}", " ".join(forms)))


def template_strings(file: IO[bytes], *arguments: Any, **options: Any) -> Iterator[Any]:
    """Babel's extractor for a Django template, which `babel.cfg` names."""
    lines = templatize(file.read().decode()).splitlines()
    source = "\n".join(map(str.strip, lines))  # near enough to Python for its tokenizer
    return extract.extract_python(io.BytesIO(source.encode()), *arguments, **options)


def choice_labels(file: object, keywords: object, tags: object, options: Any) -> Iterator[Any]:
    """Babel's extractor for the labels of one class of choices, without the rest of its file."""
    return ((0, None, str(label), []) for label in resolve_name(options["of"]).labels)
