import re

import pytest
from django.core.cache import cache
from django.test import Client
from django.urls import reverse

from stations.models import Membership
from tests.factories import make_member, make_system
from tests.visitor import Visitor


@pytest.fixture
def manager(db):
    system = make_system()
    return Visitor(make_member(system, "manager"), system)


@pytest.fixture
def link(manager):
    return manager.send("staff", username="colleague", role="viewer").context["link"]


def works(link):
    return Client().get(link, follow=True).context["validlink"]


def colleague():
    return Membership.objects.get(user__username="colleague")


CHANGES = {
    "its maker is removed": lambda maker: maker.memberships.all().delete(),
    "its maker is demoted": lambda maker: maker.memberships.update(role="dispatcher"),
    "its maker is switched off": lambda maker: setattr(maker, "is_active", False) or maker.save(),
    "its maker is deleted": lambda maker: maker.delete(),
    "the login's role changes": lambda _: Membership.objects.update(role="manager"),
    "the login is removed": lambda _: colleague().delete(),
    "the login joins a second system": lambda _: Membership.objects.create(
        system=make_system("city"), user=colleague().user, role="viewer"
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_managers_link_ends_when(manager, link, change):
    browser = Client()
    open_form = browser.get(link).url
    assert works(link)

    CHANGES[change](manager.user)

    assert not works(link)
    page = browser.post(open_form, dict.fromkeys(["new_password1", "new_password2"], "9 red vans"))
    assert not page.context["validlink"]


def test_a_link_cannot_be_put_down_to_another_maker(manager, link):
    other = make_member(manager.system, "manager", username="other")
    for maker in (f"{other.pk}_", "", "9" * 30 + "_", "x_"):
        assert not works(re.sub(r"/\d+_", f"/{maker}", link))


def test_a_mailed_link_ends_when_roles_change(manager, client, mailoutbox):
    cache.clear()
    client.post(reverse("password_reset"), {"email": manager.user.email})
    link = re.search(r"http://testserver(\S+)", mailoutbox[0].body)[1]
    assert works(link)
    Membership.objects.create(system=make_system("city"), user=manager.user, role="viewer")
    assert not works(link)
