"""A system keeps a manager, whichever page is used."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.urls import reverse

from stations.models import Membership
from tests.factories import make_member, make_system
from tests.page_forms import form_with
from tests.visitor import Visitor

REFUSAL = "Town would be left without a manager"


@pytest.fixture
def town(db):
    return make_system()


def managers(system):
    return system.memberships.filter(role="manager", user__is_active=True)


def edit(client, row, **typed):
    meta = row._meta
    page = client.get(reverse(f"admin:{meta.app_label}_{meta.model_name}_change", args=[row.pk]))
    return (
        form_with("username" if isinstance(row, User) else "role", page)
        .typed(**typed)
        .send(client, follow=True)
    )


def delete(client, row):
    address = reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_delete", args=[row.pk])
    return client.post(address, {"post": "yes"}, follow=True)


def delete_selected(client, *rows):
    address = reverse(f"admin:{rows[0]._meta.app_label}_{rows[0]._meta.model_name}_changelist")
    asked = {"action": "delete_selected", "post": "yes", "_selected_action": [r.pk for r in rows]}
    return client.post(address, asked, follow=True)


def idle_user():
    return User.objects.create(username="idle", is_active=False)


def inline(client, member, name, value):
    return edit(client, member.user, **{f"memberships-0-{name}": value})


WAYS = {
    "role": lambda client, member: edit(client, member, role="viewer"),
    "person": lambda client, member: edit(client, member, user=idle_user().pk),
    "delete": delete,
    "delete selected": delete_selected,
    "deactivate": lambda client, member: edit(client, member.user, is_active=[]),
    "delete login": lambda client, member: delete(client, member.user),
    "delete selected logins": lambda client, member: delete_selected(client, member.user),
    "inline role": lambda client, member: inline(client, member, "role", "viewer"),
    "inline delete": lambda client, member: inline(client, member, "DELETE", "on"),
    "staff role": lambda client, member: client.send("edit_member", member.pk, role="viewer"),
    "staff remove": lambda client, member: client.send("remove_member", member.pk),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_only_manager_stays_until_there_is_another(town, administrator, way):
    member = make_member(town, "manager").memberships.get()
    other = make_member(town, "manager", username="other")
    User.objects.filter(pk=other.pk).update(is_active=False)

    answer = WAYS[way](administrator, member)
    assert list(managers(town)) == [member]
    assert REFUSAL in answer.text

    User.objects.filter(username="idle").delete()
    User.objects.filter(pk=other.pk).update(is_active=True)
    WAYS[way](administrator, member)
    assert managers(town).get().user == other


def test_a_manager_cannot_step_down_move_away_or_remove_all(town, manager, administrator):
    member, elsewhere = managers(town).get(), make_system("elsewhere")
    assert REFUSAL in edit(manager, member, role="viewer").text
    inline(administrator, member, "system", elsewhere.pk)
    make_member(town, "manager", username="other")
    assert REFUSAL in delete_selected(manager, *managers(town)).text

    assert managers(town).count() == 2
    delete(administrator, town)
    assert not Membership.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_two_managers_cannot_remove_each_other_at_once(town):
    visitors = [Visitor(make_member(town, "manager", username=name), town) for name in "ab"]
    targets = [visitor.user.memberships.get().pk for visitor in reversed(visitors)]

    def remove(visitor, pk):
        try:
            visitor.post(visitor.url("remove_member", pk))
        finally:
            connection.close()

    with ThreadPoolExecutor() as pool:
        list(pool.map(remove, visitors, targets))

    assert managers(town).count() == 1
