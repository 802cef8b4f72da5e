"""Whatever is sent to the API or typed into a form, the answer is never a 500.

The runs are seeded and short. DRRP_TEST_EFFORT=20 tries twenty times as many cases.
"""

import json
import os
import re
from html.parser import HTMLParser
from urllib.parse import quote, urlencode, urljoin

import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.cache import cache
from django.db import transaction
from django.test import Client
from django.urls import reverse
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from ingest.models import Feed
from stations import clock
from stations.admin import scope
from tests.drrp_site.access.routes import all_routes, rows_of
from tests.planned import DAWN, fill_town
from tests.releases.surface import openapi_schema

EFFORT = int(os.environ.get("DRRP_TEST_EFFORT", 1))
# These would have the server fetch an address, end the test's session, or miss its workers.
LEFT_OUT = re.compile("feed|router|/roads|oidc|logout|accounts/password|healthz")

AWKWARD = st.sampled_from(
    [
        *("", " ", "0", "-1", "0.5", "1e308", "1e-320", "nan", "inf", "150000", "9" * 30, "٣", "²"),
        *("\0", "\r\n", "%", "<b>", "=1+1", "x" * 5000, "[]", "{}", "null", "[[1e999]]", "on"),
        *("0001-01-01", "9999-12-31", "2025-02-30", "24:00", "00:00", "9999-12-31T23:59"),
        *("0001-01-01T00:00", "2025-03-09T02:30"),
    ]
)


def examples(count):
    options = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
    limited = settings(max_examples=count * EFFORT, phases=[Phase.generate], **options)
    return lambda test: seed(EFFORT)(limited(test))


class Sender(Client):
    """An administrator whose requests leave nothing behind, and who notes each 500."""

    def __init__(self):
        super().__init__(raise_request_exception=False)
        self.force_login(User.objects.create_superuser("administrator"))
        self.faults, self.statuses = {}, set()

    def attempt(self, method, address, body="", media_type="application/x-www-form-urlencoded"):
        cache.clear()  # the throttle
        with transaction.atomic():
            response = self.generic(method, address, body, media_type)
            transaction.set_rollback(True)
        self.statuses.add(response.status_code)
        if response.status_code >= 500:
            cause = repr(response.exc_info[1]) if response.exc_info else "see the log"
            self.faults[address.partition("?")[0]] = f"{cause} from {method} {address} {body:.500}"
        return response


@pytest.fixture
def town(db, monkeypatch):
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("A request went out."))
    with clock.set_to(DAWN):
        system = fill_town("town", size=2)
        yield system


def test_the_api(town):
    import schemathesis  # slow to load

    sender, rows = Sender(), rows_of(town)
    addresses = [route.address(rows) for route in all_routes() if route.name.startswith("api:")]
    schema = schemathesis.openapi.from_dict(json.loads(json.dumps(openapi_schema(), default=str)))
    operations = [result.ok() for result in schema.get_all_operations()]
    if EFFORT == 1:  # one for each shape of input
        operations = {inputs_of(operation): operation for operation in operations}.values()
    for operation in operations:
        cases = st.one_of(*map(operation.as_strategy, schemathesis.GenerationMode))
        send_cases(sender, cases, real_parts(operation.path, addresses))
    assert not sender.faults, "\n".join(sender.faults.values())
    assert {200, 400} <= sender.statuses  # the cases got past the login


def inputs_of(operation):
    names = [parameter.name for parameter in operation.query]
    return str((names, operation.definition.raw.get("requestBody")))


def send_cases(sender, cases, real):
    """Made-up addresses only get 404, so most parts name real rows."""
    may_be_made_up = [name for name in real if name != "slug" and EFFORT > 1]

    @examples(3)
    @given(cases, st.sampled_from([None, None, *may_be_made_up]))
    def send(case, made_up):
        parts = real | {made_up: case.path_parameters.get(made_up)} if made_up else real
        path = quote(case.path.format(**parts), errors="surrogatepass")
        query = urlencode(case.query or {}, doseq=True, errors="surrogatepass")
        body = json.dumps(case.body, default=repr) if case.media_type else ""
        sender.attempt(case.method.upper(), f"{path}?{query}", body, "application/json")

    send()


def real_parts(template, addresses):
    pattern = re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", template)
    return next(filter(None, (re.fullmatch(pattern, each) for each in addresses))).groupdict()


class Forms(HTMLParser):
    """A page's forms as a browser would send them, with a plausible value in each empty field."""

    PLAUSIBLE = {"number": "1", "date": "2025-06-11", "time": "09:00", "email": "a@example.com"}

    def __init__(self, address, page):
        super().__init__()
        self.address, self.found, self._fields, self._select = address, [], {}, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name, value = given.get("name"), given.get("value")
        if tag == "form":
            self._fields = {}
            action = urljoin(self.address, given.get("action") or given.get("hx-post") or "")
            method = "POST" if "hx-post" in given else given.get("method", "get").upper()
            self.found.append((method, action, self._fields))
        elif tag == "option" and self._select:
            if "selected" in given or not self._fields[self._select]:
                self._fields[self._select] = value or ""
        elif name and tag in ("input", "select", "textarea") and name != "csrfmiddlewaretoken":
            self._select = name if tag == "select" else None
            needed = "required" in given and not self._select
            plausible = self.PLAUSIBLE.get(given.get("type"), "a") if needed else ""
            self._fields.setdefault(name, value or plausible)


def pages_of(town):
    rows = rows_of(town)
    for route in all_routes():
        if not route.name.startswith(("admin:", "api:")):
            yield route.address(rows)
    for model in admin.site._registry:
        name = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        yield from (reverse(f"{name}_changelist"), reverse(f"{name}_add"))
        if scope.belongs_to_a_system(model) and (row := model._default_manager.first()):
            yield reverse(f"{name}_change", args=[row.pk])


def is_tried(address):
    return not LEFT_OUT.search(address)


def test_the_forms(town):
    Feed.objects.all().delete()
    sender, pages, forms_on = Sender(), list(filter(is_tried, pages_of(town))), {}

    @examples(40)
    @given(st.data())
    def send(data):
        page = data.draw(st.sampled_from(pages))
        if page not in forms_on:
            shown = sender.attempt("GET", page)
            found = Forms(page, "" if shown.streaming else shown.text).found
            forms_on[page] = [form for form in found if form[2] and is_tried(form[1])]
        for method, action, fields in forms_on[page]:
            typed = st.dictionaries(
                st.sampled_from(list(fields)), AWKWARD | st.text(), min_size=1, max_size=2
            )
            values = urlencode(fields | data.draw(typed))
            if method == "GET":
                sender.attempt(method, f"{action.partition('?')[0]}?{values}")
            else:
                sender.attempt(method, action, values)

    send()
    assert not sender.faults, "\n".join(sender.faults.values())
    assert sum(map(len, forms_on.values())) >= 10
