"""The tables of tasks and loads name fields in other files, which a new row must also get."""

import dataclasses
from pathlib import Path

import pytest
from django.contrib.staticfiles import finders

from planning import models
from planning.engine.model.cargo import Cargo
from planning.engine.model.conditions import Upkeep
from planning.engine.model.loads import LOADS
from planning.engine.model.places import DEPOT, Place
from planning.engine.model.plan import Stop
from planning.engine.model.problem import Rules, Truck
from planning.engine.model.tasks import TASKS, UPKEEP_TASKS, handling_seconds
from stations.models import Carrier, System

VAN = Truck("Van", capacity=10, start=0, ready=0, until=3600, batteries=6)


def fields_of(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else kind._meta.fields
    return {field.name for field in fields}


@pytest.mark.parametrize("task", TASKS, ids=lambda task: task.key)
def test_a_task_has_its_fields(task):
    assert task.key in fields_of(Stop) & fields_of(models.Stop)
    assert task.reported in fields_of(models.Report)
    assert task.time in fields_of(Rules) & fields_of(System)
    if task in UPKEEP_TASKS:
        assert task.reported in fields_of(models.Stop)
        assert task.backlog in ("flat", "broken", "")
        assert set(task.works_on) <= fields_of(Upkeep)


@pytest.mark.parametrize("load", LOADS, ids=lambda load: load.key)
def test_a_load_has_its_fields(load):
    assert load.key in fields_of(models.Report) & fields_of(models.TruckState)
    assert load.truck_field in fields_of(Truck)
    assert load.start_column in fields_of(models.Route)
    assert load.after_column in fields_of(models.Stop)
    assert load.space in fields_of(Truck) & fields_of(Carrier)
    assert load.restocked_by in ("", *Place._fields)


def test_every_task_and_load_has_its_icon():
    icons = Path(finders.find("drrp/icons.svg")).read_text()
    assert [row.icon for row in (*TASKS, *LOADS) if f'id="{row.icon}"' not in icons] == []


def test_a_drop_off_makes_room_to_collect_and_each_task_is_cut_to_the_cargo():
    done, after = Cargo([7, 2, 1]).worked(VAN, {"collect": 5, "dropoff": 3, "swap": 2})

    assert list(done.items()) == [("swap", 1), ("dropoff", 3), ("collect", 4)]
    assert after == Cargo([4, 6, 0])
    assert handling_seconds(done, Rules(seconds_per_bike=10, seconds_per_swap=100)) == 170


@pytest.mark.parametrize(
    ("place", "left"),
    [
        (Place(), [7, 2, 1]),
        (Place(repairs=True), [7, 0, 1]),
        (Place(has_batteries=True), [7, 2, 6]),
        (DEPOT, [7, 0, 6]),
    ],
)
def test_a_place_restocks_the_loads_that_its_properties_say(place, left):
    assert Cargo([7, 2, 1]).restocked(VAN, place) == Cargo(left)
