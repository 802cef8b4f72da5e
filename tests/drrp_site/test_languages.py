import gettext
import io

import pytest
from babel.messages import Catalog
from django.utils.translation import trans_real

from drrp_site import catalogues
from planning.models import Closure
from planning.services.crews.messages import warn_crew
from tests.factories import make_member
from tests.planning.days import at, store_routes
from tests.planning.jobs.conftest import clock  # noqa: F401

DRIVER, PRINTOUT = "/systems/town/driver/", "/systems/town/board/print/"
LOGIN = "/accounts/login/"


@pytest.fixture
def dispatcher(town, client, clock):  # noqa: F811
    store_routes(town)
    clock(at("05:02"))
    client.force_login(make_member(town, "dispatcher"), "django.contrib.auth.backends.ModelBackend")
    return client


def entries(mo):
    found = gettext.GNUTranslations(io.BytesIO(mo))._catalog
    return {key: text for key, text in found.items() if key}


@pytest.mark.parametrize("language", catalogues.languages())
def test_every_string_is_translated_and_compiled(language):
    translated = catalogues.catalogue(language, catalogues.strings_in_use())
    shipped = catalogues.po_path(language).with_suffix(".mo").read_bytes()

    assert not list(catalogues.faults(translated)), "Run `drrp translations`."
    assert entries(shipped) == entries(catalogues.compiled(translated)), "Run `drrp translations`."


def test_a_new_string_and_a_wrong_placeholder_are_faults():
    strings = Catalog()
    strings.add("A new string")
    strings.add("{load} on board")
    translated = catalogues.catalogue("fr", strings)
    translated["{load} on board"].string = "{charge} à bord"

    assert list(catalogues.faults(translated)) == [
        "No translation of “A new string”.",
        "The translation of “{load} on board” has other placeholders.",
    ]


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
    assert "Pick up %(bikes)s" in asked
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
