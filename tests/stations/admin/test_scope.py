"""Driven from the admin's registry, so that it covers each model as it is added."""

import pytest
from django.apps import apps
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from ingest.models import Feed, FileSource, Pull
from stations.admin import scope
from stations.models import Carrier, HiddenBatch, Membership, RevisionPart, Router
from tests.factories import make_member
from tests.planned import fill_town
from tests.stations.admin.pages import url

ADMINS = admin.site._registry
SCOPED = [
    model
    for model in ADMINS
    if scope.belongs_to_a_system(model) and model not in (Feed, FileSource, Pull, Router)
]
MANAGERS_ONLY = {"auditentry", "columnmapping", "import", "membership", "token"}
MANAGERS_ONLY |= {"delivery", "reportmail", "webhook"}


def row_of(model, system):
    row = scope.within(model._default_manager.all(), [system.pk]).first()
    assert row, f"Give `fill_town` a {model.__name__}."
    return row


def test_every_model_is_in_the_admin():
    inlined = {inline.model for model_admin in ADMINS.values() for inline in model_admin.inlines}
    ours = {
        model
        for app in ("stations", "ingest", "planning")
        for model in apps.get_app_config(app).get_models()
    }
    assert ours - ADMINS.keys() - inlined == {HiddenBatch, RevisionPart}  # mere bookkeeping


@pytest.mark.parametrize("role", ["viewer", "dispatcher", "manager"])
def test_staff_see_their_system_and_nothing_of_another(client, log_in, town, elsewhere, role):
    log_in(role)
    for model in SCOPED:
        own, foreign = row_of(model, town), row_of(model, elsewhere)
        listing = client.get(url(model, "changelist"))
        if role != "manager" and model._meta.model_name in MANAGERS_ONLY:
            assert (
                listing.status_code == client.get(url(model, "change", own.pk)).status_code == 403
            )
            continue
        assert {scope.system_id_of(row) for row in listing.context["cl"].result_list} == {town.pk}
        detail = client.get(url(model, "change", own.pk))
        assert detail.status_code == 200
        for page in [
            listing,
            client.get(url(model, "changelist"), {"q": "e"}),
            client.get(url(model, "add")),
            detail,
            client.get(url(model, "delete", own.pk)),
        ]:
            assert page.status_code in (200, 403)
            assert "elsewhere" not in page.text.lower(), model
        for page in ("change", "history", "delete"):
            assert client.get(url(model, page, foreign.pk)).status_code in (302, 403), model


def test_only_superusers_reach_feeds_and_what_serves_every_system(client, log_in, admin_user):
    pages = [url(model, "changelist") for model in ADMINS if model not in SCOPED]

    log_in("manager")
    assert {client.get(page).status_code for page in pages} == {403}
    client.force_login(admin_user)
    assert {client.get(page).status_code for page in pages} == {200}


def test_managing_one_system_gives_no_say_in_another(client, log_in, town, elsewhere):
    Membership.objects.create(user=log_in("viewer"), system=elsewhere, role="manager")

    for model in SCOPED:
        row = row_of(model, town)
        for page in ("change", "delete"):
            answer = client.post(url(model, page, row.pk), {"post": "yes"})
            assert answer.status_code in (302, 403), model
        selection = {"action": "delete_selected", "_selected_action": row.pk, "post": "yes"}
        client.post(url(model, "changelist"), selection)
        assert row_of(model, town) == row


def test_suggestions_come_from_the_users_own_systems(client, log_in, elsewhere):
    log_in("manager")
    field = {"app_label": "stations", "model_name": "carrier", "field_name": "start_station"}

    found = client.get(reverse("admin:autocomplete"), field | {"term": "H1"}).json()

    assert [row["text"] for row in found["results"]] == ["town H1"]


def test_rows_of_two_systems_cannot_be_tied_together(client, admin_user, town, elsewhere):
    member = {"system": town.pk, "user": admin_user.pk, "role": "driver"}
    member["carrier"] = row_of(Carrier, elsewhere).pk

    client.force_login(admin_user)
    assert "the same system" in client.post(url(Membership, "add"), member).text
    client.force_login(make_member(town, "manager"))
    refused = client.post(url(Membership, "add"), member).context["adminform"].form
    assert {"user", "carrier"} <= refused.errors.keys()


def test_query_counts_do_not_grow_with_the_rows(client, town):
    def queries(system):
        client.force_login(make_member(system, "manager"))
        counts = {}
        for model in SCOPED:
            pages = [url(model, "changelist"), url(model, "change", row_of(model, system).pk)]
            client.get(pages[1])  # fills Django's cache of content types
            with CaptureQueriesContext(connection) as captured:
                assert {client.get(page).status_code for page in pages} == {200}
            counts[model] = len(captured)
        return counts

    assert queries(fill_town("large", size=3)) == queries(town)
