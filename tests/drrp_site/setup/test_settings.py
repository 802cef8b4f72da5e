from django.forms import model_to_dict

from planning.models import Schedule
from planning.services.measuring import measure_days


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
