import pytest
from django.forms import model_to_dict

from drrp_site.setup.local_units import adopt_local_units
from drrp_site.setup.settings_page import OF_CHARGING, OF_KINDS
from planning.models import Schedule
from planning.services.results.measuring import measure_days
from stations.models import System


def test_settings_are_saved(manager, town):
    manager.send("system_settings", **model_to_dict(town) | {"service_level": 95})
    town.refresh_from_db()
    assert town.service_level == 95


def test_a_wrong_setting_is_named_and_the_others_are_kept(manager, town):
    page = manager.send(
        "system_settings", **model_to_dict(town) | {"speed_kmh": 0, "name": "Typed"}
    )
    assert "greater than or equal to 1" in page.text
    assert 'value="Typed"' in page.text
    town.refresh_from_db()
    assert town.name == "Town"


def test_only_new_hours_have_the_results_measured_again(manager, town):
    measure_days(town)
    manager.send("system_settings", **model_to_dict(town) | {"cost_per_km": 1})
    assert town.measured_days.exists()
    manager.send("system_settings", **model_to_dict(town) | {"opens": "08:00"})
    assert not town.measured_days.exists()


def test_the_schedule_is_saved_and_checked(manager, town):
    schedule = model_to_dict(Schedule.of(town))
    assert (
        "at least 10 seconds"
        in manager.send("schedule_settings", **schedule | {"poll_seconds": 1}).text
    )
    manager.send("schedule_settings", **schedule | {"needs_approval": True})
    assert Schedule.of(town).needs_approval


def test_a_system_in_miles_is_set_in_miles_and_stored_in_kilometres(manager, town):
    System.objects.update(distance_unit="mi", currency="USD")
    page = manager.open("system_settings")
    shown = page.context["form"].initial
    assert "Cost of a mile (USD)" in page.text
    assert shown["speed_kmh"] == 12.427

    manager.send("system_settings", **shown | {"cost_per_km": 1.609344, "currency": "cad"})
    town.refresh_from_db()
    assert (town.speed_kmh, town.cost_per_km, town.currency) == (20, 1, "CAD")


@pytest.mark.parametrize(
    ("zone", "expected"),
    [
        ("America/Chicago", ("mi", "USD", 12)),
        ("Europe/London", ("mi", "GBP", 24)),
        ("Europe/Paris", ("km", "EUR", 24)),
        ("UTC", ("km", "", 24)),
    ],
)
def test_a_new_system_starts_with_its_countrys_units(zone, expected):
    system = System(timezone=zone)
    adopt_local_units(system)
    assert (system.distance_unit, system.currency, system.clock_hours) == expected


def test_kinds_and_charging_are_asked_about_only_where_there_are_any(manager, town):
    def asked():
        fields = manager.open("system_settings").context["form"].fields
        return [name in fields for name in ("next_door_m", "charging_hours", "other_kind_percent")]

    assert asked() == [True, False, False]
    opened_before = manager.open("system_settings").context["form"].initial

    town.stations.first().readings.create(at=town.trips.first().started_at, bikes=5, ebikes=2)
    town.stations.update(is_charging_station=True)
    assert asked() == [True, True, True]

    left_out = {*OF_KINDS, *OF_CHARGING}
    sent = {name: value for name, value in opened_before.items() if name not in left_out}
    manager.send("system_settings", **sent | {"next_door_m": 60})
    town.refresh_from_db()
    assert (town.next_door_m, town.learns_other_kind, town.charging_hours) == (60, True, 4)

    manager.send("system_settings", **model_to_dict(town) | {"other_kind_percent": 70})
    assert System.objects.get().other_kind_percent == 70


def test_next_door_is_set_in_feet_where_miles_are_used(manager, town):
    System.objects.update(distance_unit="mi", next_door_m=100)
    shown = manager.open("system_settings").context["form"].initial
    assert shown["next_door_m"] == 328

    manager.send("system_settings", **shown | {"next_door_m": 500})

    assert System.objects.get().next_door_m == 152
