import gettext
import io
import shutil

import pytest
from django.core.management import CommandError, call_command
from django.utils.translation import trans_real

from drrp_site.management.commands import translations
from planning.models import Closure
from planning.services.crews.messages import warn_crew
from tests.factories import make_member
from tests.planning.days import at, store_routes

DRIVER, PRINTOUT = "/systems/town/driver/", "/systems/town/board/print/"
LOGIN = "/accounts/login/"
LOCALE = translations.LOCALE


@pytest.fixture
def dispatcher(town, client, clock):
    store_routes(town)
    clock(at("05:02"))
    client.force_login(make_member(town, "dispatcher"), "django.contrib.auth.backends.ModelBackend")
    return client


def entries(mo):
    found = gettext.GNUTranslations(io.BytesIO(mo))._catalog
    return {key: text for key, text in found.items() if key}


@pytest.fixture
def locale(tmp_path, monkeypatch):
    """A copy of the translations, on which the command works."""
    monkeypatch.setattr(translations, "LOCALE", shutil.copytree(LOCALE, tmp_path / "locale"))
    return translations.LOCALE


def test_every_string_is_translated_and_compiled(locale):
    call_command("translations")

    for language in ("fr", "es"):
        name = f"{language}/LC_MESSAGES/django.mo"
        shipped, compiled = ((folder / name).read_bytes() for folder in (LOCALE, locale))
        assert entries(shipped) == entries(compiled), "Run `drrp translations`."


def test_a_new_string_and_a_wrong_placeholder_are_faults(locale):
    french = locale / "fr/LC_MESSAGES/django.po"
    text = french.read_text().replace('msgid "Dispatcher"', 'msgid "No longer in use"')
    french.write_text(text.replace('"{load} à bord"', '"{charge} à bord"'))

    with pytest.raises(CommandError) as refusal:
        call_command("translations")

    assert str(refusal.value).splitlines()[:-1] == [
        "fr: No translation of “Dispatcher”.",
        "fr: The translation of “{load} on board” has other placeholders.",
    ]
    assert "No longer in use" not in french.read_text()


def test_a_new_language_gets_its_file(locale, settings):
    settings.LANGUAGES = [("en", "English"), ("de", "German")]

    with pytest.raises(CommandError, match="de: No translation of “Dispatcher”"):
        call_command("translations")

    assert (locale / "de/LC_MESSAGES/django.mo").exists()


def test_the_pages_use_no_string_from_a_file_that_is_not_searched(town, dispatcher, monkeypatch):
    asked, translate = set(), trans_real.DjangoTranslation.gettext
    monkeypatch.setattr(
        trans_real.DjangoTranslation,
        "gettext",
        lambda self, text: asked.add(text) or translate(self, text),
    )
    for address in (f"{DRIVER}?truck={town.carriers.first().pk}", PRINTOUT, LOGIN):
        assert dispatcher.get(address, headers={"Accept-Language": "es"}).status_code == 200

    known = trans_real.translation("es")._catalog
    formats = {text for text in asked if "_FORMAT" in text or text.isupper()}
    assert "Pick up %(n)s" in asked
    assert {text for text in asked - formats if not known.get(text)} == set()


def test_only_translated_pages_follow_the_browser(town, dispatcher):
    def page(address):
        return dispatcher.get(address, headers={"Accept-Language": "fr-CA, en;q=0.5"}).text

    assert "Prendre 5" in page(PRINTOUT)
    assert "Mot de passe oublié" in page(LOGIN)
    assert "Pick up 5" in page("/systems/town/board/")
    assert (
        'Method \\"POST\\" not allowed'
        in dispatcher.post("/api/v1/systems/", headers={"Accept-Language": "fr"}).text
    )


def test_a_warning_of_a_closure_is_in_the_drivers_language(town, dispatcher):
    truck, station = town.carriers.first(), town.stations.get(code="H1")
    period = {"starts_at": at("05:00"), "ends_at": at("06:00")}
    for note, to in [("", "trucks"), ("<Road> works", "trucks"), ("Flood", "riders")]:
        closure = Closure.objects.create(system=town, station=station, note=note, to=to, **period)
        warn_crew(truck, station, closure, None)

    page = dispatcher.get(f"{DRIVER}?truck={truck.pk}", headers={"Accept-Language": "es"}).text

    assert "No vaya a Home 1: está cerrada a los camiones" in page
    assert "No vaya a Home 1: &lt;Road&gt; works" in page
    assert "Home 1 está cerrada al público (Flood)" in page


def test_a_persons_choice_overrides_the_browser(db, client):
    chosen = client.post("/accounts/language/", {"language": "es", "next": LOGIN})
    page = client.get(chosen.url, headers={"Accept-Language": "fr"})
    assert '<html lang="es">' in page.text
    assert "¿Olvidó su contraseña?" in page.text
