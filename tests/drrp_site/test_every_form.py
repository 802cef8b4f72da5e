"""Every form of the site is sent twice, and has one effect.

The forms are read from the pages of every route. If a new one is refused, give it what it needs in
`TYPED`; if it shows only in some state, bring that about in `town` or `pages_of`.
"""

import inspect
import re
import socket
from contextlib import contextmanager
from copy import deepcopy
from itertools import chain
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from django import forms
from django.conf import settings
from django.contrib import admin
from django.contrib.auth.models import User
from django.core import mail
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test import Client, RequestFactory
from django.urls import resolve, reverse

from drrp_site.accounts.links import password_link
from drrp_site.setup.imports.uploads import save_uploads
from drrp_site.setup.welcome import welcome_path
from ingest.models import Feed
from planning.pages.orders import TABS
from stations import clock
from tests.drrp_site.access.routes import all_routes, rows_of
from tests.factories import DATE, PASSWORD, make_member, make_station, make_system, make_town
from tests.page_forms import forms_of
from tests.planned import DAWN, fill_town, plan_town

pytestmark = pytest.mark.filterwarnings("ignore:The default scheme")  # of the admin's URL fields

PAGES = [route for route in all_routes() if not route.name.startswith(("admin:", "api:"))]
PLAUSIBLE = {
    "number": "1",
    "date": str(DATE),
    "time": "09:00",
    "email": "town-manager@example.com",
    "password": PASSWORD,
    "file": SimpleUploadedFile("stations.csv", b"id,name\n1,Quay\n"),
}
# What a person would type, for the routes whose names match. None stands for the first choice.
TYPED = {
    "login": {"username": "town-manager"},
    "tell|add_stop": {"station": "H1", "least": "1", "leaving": "5", "work": "pickup"},
    "add_shift": {"ends": "17:00"},
    "day_kind": {"kind": "off"},
    "contract": {"group-North": "2"},
    "station_list": {"change": "close", "stations": None},
    "admin:.*(feed|router)_add|router": {"url": "http://127.0.0.1/"},
    "webhooks": {"url": "https://receiver.invalid/"},
    "webhook": {"url": ""},
    "add_address_source": {"url": "http://127.0.0.1/{date}.csv"},
    "add_folder_source": {"folder": str(Path(__file__).parent)},
    "admin:stations_crewmove_add": {"picked_up": "1"},
    "admin:stations_system_add": {"timezone": "UTC"},
    "admin:auth_user_.*": {
        "username": "new",
        "email": "",
        "password1": PASSWORD,
        "password2": PASSWORD,
    },
    "data_check": {"docks": "10"},
    "correct_columns|import_run": {"column_0": "started_at"},
}
UPLOADS = [
    ("failed", {}),
    ("succeeded", {"files": []}),
    ("failed", {"option": "mapping", "header": ["a"]}),
    ("failed", {"option": "date_order"}),
]


@pytest.fixture
def town(db, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.locmem.EmailBackend"
    cache.clear()
    with clock.set_to(DAWN), socket.socket() as deaf:  # nobody answers the feed's polls
        deaf.bind(("127.0.0.1", 0))
        system = fill_town("town", size=2)
        Feed.objects.update(url=f"http://127.0.0.1:{deaf.getsockname()[1]}/gbfs.json")
        yield system


class Walker:
    """Sends each form that it meets twice, and then takes back what the form did."""

    def __init__(self):
        self.client = Client(enforce_csrf_checks=True, headers={"Origin": "http://testserver"})
        self.tried, self.done, self.refused, self.doubled = set(), set(), {}, []

    def visit(self, address):
        page = self.client.get(address, follow=True)
        for form in forms_of(page) if page.status_code == 200 else ():
            for each in ways_to_send(form, page) if form.method == "POST" and form.buttons else ():
                self.send_twice(each)

    def send_twice(self, form, is_confirmation=False):
        route = resolve(urlsplit(form.action).path)
        choice = form.values.get("action") or route.kwargs.get("kind"), sorted(form.values)
        key = f"{route.view_name} {choice}"
        if key in self.tried:
            return
        self.refused.pop(key, None)  # it may succeed for another row
        with self.taken_back():
            first, effects = self.send(form)
            if effects:
                self.tried.add(key)
                self.done.add(route.view_name)
                second, more = self.send(form)
                if more or where_to(second) != where_to(first):
                    self.doubled.append((key, more or where_to(second)[:2]))
            elif "_selected_action" in form.values and not is_confirmation:
                for question in (f for f in forms_of(first) if "_selected_action" in f.values):
                    self.send_twice(filled(next(question.by_each_button()), first), True)
            else:
                self.refused[key] = re.findall("errorlist.*?<li>(.*?)<", first.text)

    def send(self, form):
        """The answer, and its effects: writes, mail, uploads and the choice of a language."""
        writes, mail.outbox = [], []

        def note(execute, sql, *args):
            if re.match("INSERT|UPDATE|DELETE", sql) and "_submission" not in sql:
                writes.append(sql[:60])
            return execute(sql, *args)

        before = self.outside_the_database()
        with connection.execute_wrapper(note):
            response = form.send(self.client)
        effects = [*writes, *mail.outbox, *(before ^ self.outside_the_database())]
        return response, [] if is_refusal(response) else effects

    def outside_the_database(self):
        language = self.client.cookies.get(settings.LANGUAGE_COOKIE_NAME)
        return {language and language.value, *Path(settings.MEDIA_ROOT).glob("imports/*")}

    @contextmanager
    def taken_back(self):
        cookies = deepcopy(self.client.cookies)
        with transaction.atomic():
            yield
            transaction.set_rollback(True)
        self.client.cookies = cookies


def is_refusal(response):
    return response.status_code == 200 and bool(re.search("errorlist|notice error", response.text))


def where_to(response):
    headers = [response.get(name) for name in ("Location", "HX-Redirect", "HX-Trigger")]
    return response.status_code, headers, response.content


def ways_to_send(form, page):
    if "select_across" in form.values:  # a list in the admin
        rows = form.choices.get("_selected_action", [])[:2]
        actions = filter(None, form.choices["action"]) if rows else ()
        return [form.typed(action=action, index="0", _selected_action=rows) for action in actions]
    ways = [filled(each, page) for each in form.by_each_button()]
    return ways[:1] if form.action.startswith("/admin/") else ways  # they differ in the next page


def filled(form, page):
    name = resolve(urlsplit(form.action).path).view_name
    values = {}
    for field, kind in form.blanks.items():
        if not any(form.values[field]):
            offered = list(filter(None, form.choices.get(field, [])))
            values[field] = offered[0] if offered else PLAUSIBLE.get(kind, "new")
    if name.endswith("_add") and name.startswith("admin:"):
        values |= dict(admin_values(page.context["adminform"].form))
    for pattern, typed in TYPED.items():
        if re.fullmatch(pattern, name):
            for field in typed.keys() & form.values.keys():
                values[field] = form.choices[field][0] if typed[field] is None else typed[field]
    return form.typed(**values)


def admin_values(form):
    """The admin's inputs tell neither their types nor the rows to choose from."""
    for name, field in form.fields.items():
        if isinstance(field, forms.ModelChoiceField) and (field.required or "station" in name):
            yield name, field.queryset.order_by("pk").last().pk
        elif isinstance(field, forms.SplitDateTimeField) and field.required:
            yield from ((f"{name}_0", str(DATE)), (f"{name}_1", "09:00"))
        elif isinstance(field, forms.DateField | forms.TimeField) and field.required:
            yield name, PLAUSIBLE["date" if isinstance(field, forms.DateField) else "time"]


def pages_of(town):
    rows = rows_of(town)
    yield from (route.address(rows) for route in PAGES if not route.name.startswith("oidc"))
    yield from (reverse("tell", args=["town", kind]) for kind in TABS)
    for kind in ("comparison", "backtest", "fleet_study", "experiments"):
        yield reverse("new_study", args=["town", kind])
    yield reverse("run", args=["town", rows["study"]])  # which failed
    for state, result in UPLOADS:
        inputs = {"paths": save_uploads([PLAUSIBLE["file"]]), "dry_run": True}
        run = town.runs.create(kind="import", state=state, inputs=inputs, result=result)
        yield reverse("import_run", args=["town", run.pk])
    town.webhooks.update(state="active")
    yield reverse("webhook", args=["town", rows["webhook"]])
    town.imports.update(state="done")
    yield reverse("import_record", args=["town", rows["import"]])
    plan_town(town, publish_now=False)
    yield reverse("board", args=["town"]) + "?version=2"
    station = make_station(town, "N", "No docks", 3, 3, docks=None, group="North")
    yield from (reverse(name, args=["town"]) for name in ("data_check", "contract"))
    yield reverse("setup", args=[make_town("unplanned", pairs=1, trucks=1).slug])
    spare = town.carriers.create(name="Spare", capacity=1, start_station=station)
    yield reverse("edit_carrier", args=["town", spare.pk])


def admin_pages(administrator):
    """The admin's pages with forms. One list stands for all whose only action is deletion."""
    bare = make_system("bare")  # it has none of the rows that a system has only one of
    station = make_station(bare, "B", "Bare", 0, 0)
    bare.carriers.create(name="Bare", capacity=1, start_station=station)
    request = RequestFactory().get("/")
    request.user = administrator
    yield reverse("admin:auth_user_password_change", args=[User.objects.first().pk])
    yield reverse("admin:password_change")
    yield reverse("admin:stations_trip_changelist")
    for model, pages in admin.site._registry.items():
        name = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        row = model._default_manager.order_by("pk").first()
        if pages.actions:
            yield reverse(f"{name}_changelist")
        if pages.has_add_permission(request):
            yield reverse(f"{name}_add")
        if row and pages.has_change_permission(request, row):
            yield reverse(f"{name}_change", args=[row.pk])
        if row and pages.has_delete_permission(request, row):
            yield reverse(f"{name}_delete", args=[row.pk])


def takes_a_form(route):
    if view_class := getattr(route.view, "view_class", None):
        return hasattr(view_class, "post")
    return bool(re.search(r"POST|posted\(|_save_or_show", inspect.getsource(route.view)))


def test_every_form_sent_twice_has_one_effect(town):
    walker, manager = Walker(), make_member(town, "manager")
    for address in (welcome_path(), reverse("login"), reverse("password_reset")):
        walker.visit(address)
    administrator = User.objects.create_superuser("administrator", password=PASSWORD)
    walker.visit(password_link(manager, administrator))
    walker.client.force_login(administrator, "django.contrib.auth.backends.ModelBackend")
    for address in chain(pages_of(town), admin_pages(administrator)):
        walker.visit(address)

    assert not walker.doubled
    assert not walker.refused
    assert not {route.name for route in PAGES if takes_a_form(route)} - walker.done
