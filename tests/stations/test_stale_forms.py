"""A form that was opened before a change does not undo it."""

import datetime as dt
import html
from concurrent.futures import ThreadPoolExecutor

import pytest
from django import forms
from django.db import connection
from django.urls import reverse
from django.utils import timezone

from ingest.models import Feed
from planning.models import Schedule
from stations.models import Router, System
from tests.factories import make_member, make_station, make_system
from tests.page_forms import form_with
from tests.visitor import Visitor

STALE = "has changed after you opened this form"


@pytest.fixture
def town(db):
    system = make_system()
    station = make_station(system, "A", "Quay", 0, 0, group="North")
    truck = system.carriers.create(name="Van", capacity=10, start_station=station)
    truck.shifts.create(starts=dt.time(6), ends=dt.time(18))
    system.contract_rules.create(kind="station", cost_per_hour=10)
    make_member(system, "viewer")
    Feed.objects.create(system=system, url="http://127.0.0.1/gbfs.json", enabled=False)
    Router.objects.create(system=system, url="http://127.0.0.1/a")
    return system


def refused(form, client):
    """What the page says, and its form."""
    page = form.send(client)
    assert page.status_code == 200
    assert STALE in page.text
    return html.unescape(page.text), form_with("as_opened", page)


def change(row, **values):
    type(row).objects.filter(pk=row.pk).update(**values)


def test_settings_opened_in_kilometres_are_not_read_as_miles(town, manager):
    form = form_with("speed_kmh", manager.open("system_settings"))
    change(town, distance_unit="mi")

    text, form = refused(form.typed(name="Port", cost_per_km="1"), manager)
    assert "“Kilometres”, and is now “Miles”" in text
    assert form.values["cost_per_km"] == ["1.609"]
    form.send(manager)

    town.refresh_from_db()
    assert (town.name, town.distance_unit, town.speed_kmh) == ("Port", "mi", 20)
    assert town.cost_per_km == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize("units", [{"distance_unit": "mi"}, {"currency": "EUR"}])
def test_a_new_rule_keeps_its_meaning_when_the_units_change(town, manager, units):
    form = form_with("kind", manager.open("add_rule"))
    change(town, **units)

    typed = {"kind": "cluster", "radius_m": "400", "min_neighbours": "1", "cost_per_hour": "5"}
    text, form = refused(form.typed(**typed), manager)
    assert "The units have changed" in text
    form.send(manager)

    assert town.contract_rules.get(kind="cluster").radius_m == 400


def edits(town):
    """A row, its page on the site, another's change, and what is typed."""
    station, truck = town.stations.get(), town.carriers.get()
    shift, rule, member = truck.shifts.get(), town.contract_rules.get(), town.memberships.get()
    schedule = Schedule.of(town)
    return [
        (town, ["system_settings"], {"learns_times": False}, {"name": "Port"}),
        (schedule, ["schedule_settings"], {"nightly_time": dt.time(1)}, {"poll_seconds": 77}),
        (schedule, ["retention_settings"], {"keep_runs_days": 99}, {"keep_logs_days": 77}),
        (station, ["edit_station", station.pk], {"closed": True}, {"name": "Pier"}),
        (truck, ["edit_carrier", truck.pk], {"capacity": 12}, {"name": "Lorry"}),
        (shift, ["edit_shift", truck.pk, shift.pk], {"weekdays": "12"}, {"ends": dt.time(17)}),
        (rule, ["edit_rule", rule.pk], {"cost_per_hour": 20}, {"allowed_minutes": 7}),
        (member, ["edit_member", member.pk], {"role": "dispatcher"}, {}),
        (town.feed, ["feed"], {"url": "http://127.0.0.1/new.json"}, {}),
        (town.router, ["router"], {"url": "http://127.0.0.1/b"}, {}),
        (member.user, None, {"is_active": False}, {"first_name": "Ada"}),
    ]


@pytest.mark.filterwarnings("ignore:The default scheme")  # of the admin's URL fields
@pytest.mark.parametrize("where", ["site", "admin"])
def test_both_changes_stand(town, administrator, where):
    for row, page, theirs, mine in edits(town):
        meta = row._meta
        if where == "admin":
            address = reverse(f"admin:{meta.app_label}_{meta.model_name}_change", args=[row.pk])
        elif page:
            address = administrator.url(*page)
        else:
            continue
        form = form_with(next(iter(theirs)), administrator.get(address))
        change(row, **theirs)

        _, form = refused(form.typed(**mine), administrator)
        assert form.send(administrator).status_code == 302, address

        assert type(row).objects.values(*theirs, *mine).get(pk=row.pk) == theirs | mine


def test_a_field_that_both_changed_keeps_what_was_typed(town, manager):
    form = form_with("group-North", manager.open("contract"))
    town.group_priorities.create(group="North", rider_weight=3)

    text, form = refused(form.typed(**{"group-North": "2"}), manager)
    assert "“North” was “1”, and is now “3”." in text
    form.send(manager)

    assert town.group_priorities.get().rider_weight == 2


def test_what_the_form_does_not_show_or_would_store_anyway_is_no_obstacle(town, administrator):
    feed = form_with("url", administrator.open("feed"))
    station = form_with("name", administrator.open("edit_station", town.stations.get().pk))
    change(town.feed, polled_at=timezone.now(), error="No answer", authorization="Bearer b")
    change(town.stations.get(), left_feed_at=timezone.now(), name="Pier")
    change(town, distance_unit="mi")

    assert feed.send(administrator).status_code == 302
    assert station.typed(name="Pier").send(administrator).status_code == 302
    assert Feed.objects.values_list("error", "authorization").get() == ("No answer", "Bearer b")


def test_a_secret_that_was_typed_is_asked_for_again(town, administrator):
    form = form_with("url", administrator.open("router"))
    change(town.router, url="http://127.0.0.1/b")

    text, _ = refused(form.typed(authorization="Bearer unseen"), administrator)

    assert "Type this again" in text
    assert "unseen" not in text


@pytest.mark.parametrize("where", ["site", "admin"])
def test_breaks_that_came_went_or_moved(town, administrator, where):
    shift = town.carriers.get().shifts.get()
    moved, gone, edited = (
        shift.breaks.create(starts=dt.time(hour), ends=dt.time(hour, 10)) for hour in (7, 8, 9)
    )
    address = administrator.url("edit_shift", shift.carrier_id, shift.pk)
    if where == "admin":
        address = reverse("admin:stations_shift_change", args=[shift.pk])
    form = form_with("starts", administrator.get(address))
    change(moved, ends=dt.time(7, 30))
    shift.breaks.filter(pk__in=[gone.pk, edited.pk]).delete()
    shift.breaks.create(starts=dt.time(12), ends=dt.time(13))

    typed = {"2-ends": "09:20", "3-starts": "15:00", "3-ends": "15:05", "TOTAL_FORMS": "4"}
    text, form = refused(form.typed(**{f"breaks-{k}": v for k, v in typed.items()}), administrator)
    assert "The break “12:00–13:00” was added." in text
    assert "One break was deleted." in text
    assert form.send(administrator).status_code == 302

    stored = sorted(map(str, shift.breaks.all()))
    assert stored == ["07:00–07:30", "09:00–09:20", "12:00–13:00", "15:00–15:05"]


def test_a_time_in_the_admin_is_not_moved_by_a_change_of_zone(town, administrator):
    reading = town.stations.get().readings.create(at=timezone.now().replace(microsecond=0), bikes=1)
    address = reverse("admin:stations_statusreading_change", args=[reading.pk])
    form = form_with("bikes", administrator.get(address))
    change(town, timezone="Europe/Paris")

    refused(form.typed(bikes="2"), administrator)[1].send(administrator)

    assert town.stations.get().readings.values_list("at", "bikes").get() == (reading.at, 2)


@pytest.mark.django_db(transaction=True)
def test_of_two_saves_at_once_one_is_refused(town):
    visitors = [Visitor(make_member(town, "manager", username=name), town) for name in "ab"]
    opened = [form_with("name", visitor.open("system_settings")) for visitor in visitors]

    def save(form, visitor):
        try:
            return form.typed(name=visitor.user.username).send(visitor).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor() as pool:
        statuses = list(pool.map(save, opened, visitors))

    assert sorted(statuses) == [200, 302]
    assert System.objects.get().name == "ab"[statuses.index(302)]


def test_no_form_of_a_model_goes_without(client, db):
    from stations.stale_forms import RefusesStale

    def family(form):
        return {form}.union(*map(family, form.__subclasses__()))

    client.get("/")  # loads every page's module
    ours = ("drrp_site.", "stations.", "ingest.", "planning.")
    without = {
        form.__name__
        for form in family(forms.ModelForm)
        if form.__module__.startswith(ours) and not issubclass(form, RefusesStale)
    }
    assert without == {"AdministratorForm", "BreakForm"}  # a new login; a row of a formset
