import pytest
from django.contrib.auth.models import User
from django.test import Client

from stations.models import Membership, Token
from stations.tokens import create_token, use_token
from tests import factories
from tests.factories import PASSWORD


def test_an_invited_driver_chooses_a_password(manager, town):
    truck = town.carriers.last()
    link = manager.send("staff", username="driver", role="driver", carrier=truck.pk).context["link"]
    driver = Client()
    form = driver.get(link, follow=True).request["PATH_INFO"]
    driver.post(form, {"new_password1": PASSWORD, "new_password2": PASSWORD})
    assert User.objects.get(username="driver").check_password(PASSWORD)
    assert town.memberships.get(user__username="driver").carrier == truck
    assert not Client().get(link, follow=True).context["validlink"]


def test_a_driver_needs_a_truck(manager):
    assert (
        "carrier" in manager.send("staff", username="driver", role="driver").context["form"].errors
    )
    assert not User.objects.filter(username="driver").exists()


def test_only_an_administrator_adds_a_login_of_another_system(manager, administrator, town):
    outsider = factories.make_member(factories.make_system("city"), "manager")
    assert "is taken" in manager.send("staff", username="City-Manager", role="viewer").text
    page = administrator.send("staff", username="city-manager", role="viewer")
    assert "link" not in page.context
    member = town.memberships.get(user=outsider)

    # That login also opens the other system, so this one's manager cannot set its password.
    assert manager.send("password_link", member.pk).status_code == 403
    assert "link" in administrator.send("password_link", member.pk).context


def test_roles_change_and_end_but_never_ones_own(manager, town):
    member = Membership.objects.get(user=factories.make_member(town, "driver"))
    manager.send("edit_member", member.pk, role="dispatcher", carrier=member.carrier_id)
    member.refresh_from_db()
    assert (member.role, member.carrier) == ("dispatcher", None)

    own = town.memberships.get(user=manager.user)
    manager.send("remove_member", member.pk)
    assert manager.send("remove_member", own.pk).status_code == 404
    assert list(town.memberships.all()) == [own]


def test_a_token_is_shown_once_and_can_be_revoked(manager):
    page = manager.send("tokens", name="Dashboard", role="viewer")
    secret = page.context["secret"]
    assert "no-store" in page.headers["Cache-Control"]
    assert secret not in manager.open("tokens").text
    assert use_token(secret)
    manager.send("revoke_token", Token.objects.get().pk)
    assert use_token(secret) is None


@pytest.mark.parametrize("answer", [{"revoke_tokens": "on"}, {}])
def test_removing_a_person_offers_to_revoke_the_tokens_that_they_made(manager, town, answer):
    leaver = factories.make_member(town, "manager", username="leaver")
    _, theirs = create_token(town, role="manager", name="Kept at home", user=leaver)
    _, ours = create_token(town, role="viewer", name="Dashboard", user=manager.user)
    member = leaver.memberships.get()
    assert "secrets of: Kept at home." in manager.open("edit_member", member.pk).text

    manager.send("remove_member", member.pk, **answer)

    assert (bool(use_token(theirs)), bool(use_token(ours))) == (not answer, True)
    tokens = manager.open("tokens").text
    assert "leaver" in tokens
    assert ("Not a manager any more" in tokens) == (not answer)
