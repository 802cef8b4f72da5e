import pytest
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import FloatField, IntegerField
from django.forms import model_to_dict

from stations import clock
from stations.models import System
from tests.planned import DAWN, plan_town


def numbers_of(model):
    numbers = (f for f in model._meta.fields if isinstance(f, FloatField | IntegerField))
    return [field for field in numbers if field.editable and not field.primary_key]


def bound(field, kind, tightest):
    return tightest(each.limit_value for each in field.validators if isinstance(each, kind))


def test_every_number_that_staff_can_type_has_a_range():
    editable = [
        model
        for model_admin in admin.site._registry.values()
        if getattr(model_admin, "changers", None) is not None
        for model in (model_admin.model, *(inline.model for inline in model_admin.inlines))
    ]
    unbounded = set()
    for field in (field for model in editable for field in numbers_of(model)):
        for number in (-1e300, 1e300) if isinstance(field, FloatField) else (-1000, 2**15 - 1):
            try:
                field.clean(number, None)
            except ValidationError:
                continue
            unbounded.add(str(field))
    assert unbounded == set()


@pytest.mark.parametrize("end", [(MinValueValidator, max), (MaxValueValidator, min)])
def test_a_day_is_planned_and_shown_at_either_end_of_every_range(manager, town, end):
    extremes = {field.name: bound(field, *end) for field in numbers_of(System) if not field.choices}
    assert "Saved" in manager.send("system_settings", **model_to_dict(town) | extremes).text
    town.refresh_from_db()
    with clock.set_to(DAWN):
        plan_town(town)
        assert manager.open("board").status_code == 200


def test_numbers_out_of_range_are_refused_with_the_limit(manager, town):
    settings = model_to_dict(town) | {"detour_factor": 1e308}
    assert "equal to 10." in manager.send("system_settings", **settings).text
    station = {"code": "N", "kind": "public", "docks": 150_000}
    assert "equal to 999." in manager.send("add_station", **station).text
