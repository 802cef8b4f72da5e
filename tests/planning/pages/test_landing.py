import datetime as dt

import pytest
from django.contrib.auth.models import User

from stations.models import Membership
from tests.factories import DATE, make_system
from tests.planning.days import at
from tests.planning.pages.pages import BOARD, text_of


def landing(client):
    return client.get("/", follow=True).request["PATH_INFO"]


@pytest.mark.parametrize(
    ("role", "path"), [("viewer", BOARD), ("manager", BOARD), ("driver", "/systems/town/driver/")]
)
def test_each_role_lands_on_its_own_page(plan, log_in, role, path):
    assert landing(log_in(role)) == path


def test_a_manager_of_a_system_without_plans_lands_on_the_guided_path(log_in):
    assert landing(log_in("manager")).endswith("/getting-started/")


def test_the_administrator_of_an_empty_installation_is_asked_for_a_system(admin_client):
    assert landing(admin_client) == "/new-system/"


def test_a_member_of_two_systems_chooses(dispatcher):
    Membership.objects.create(system=make_system("port"), user=User.objects.get(), role="viewer")
    assert "Choose a system Port America/New_York Town" in text_of(dispatcher.get("/"))


def test_somebody_without_a_role_is_told_whom_to_ask(dispatcher):
    Membership.objects.all().delete()
    assert "Ask a manager" in text_of(dispatcher.get("/"))


@pytest.mark.parametrize("days_later", [-3, 0, 3])
def test_the_board_opens_on_the_nearest_planned_date(plan, set_time, log_in, days_later):
    set_time(at("12:00", DATE + dt.timedelta(days_later)))
    assert log_in("viewer").get(BOARD).context["plan"] == plan


@pytest.mark.parametrize("query", ["date=soon", "date=0001-01-01", "date=2025-02-30", "version=x"])
def test_an_address_that_names_nothing_gets_the_error_page(plan, dispatcher, query):
    response = dispatcher.get(f"{BOARD}?{query}")
    assert response.status_code == 404
    assert "There is no such page" in response.text
