"""The words for a stop's tasks, its reason and a truck's cargo."""

import pytest
from django.utils import translation

from planning.engine.model.cargo import Cargo
from planning.engine.model.scope import Scope
from planning.models import Plan, Route, Stop
from planning.pages.wording import why
from planning.stop_tasks import upkeep_cargo, upkeep_of, work
from stations.models import Carrier, Station
from tests.planning.days import at

EVERYTHING = Scope.UPKEEP | Scope.KINDS | Scope.CHARGING
VAN = Carrier(capacity=20, batteries=0)


def make_stop(scope=EVERYTHING, kind="station", charges=False, **fields):
    plan = Plan()
    plan.scope = scope
    station = Station(pk=1, kind=kind, is_charging_station=charges)
    return Stop(route=Route(plan=plan, carrier=VAN), station=station, **fields)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"dropoff": 6, "electric": 4}, "Drop off 6: 4 electric, 2 classic"),
        ({"dropoff": 6, "electric": 6}, "Drop off 6 e-bikes"),
        ({"pickup": 1, "electric": 0}, "Pick up 1 classic bike"),
        ({"dropoff": 6, "expected_electric": 4}, "Drop off 6"),
        ({"planned_flat": 2, "charges": True}, "No flat bikes to dock"),
        ({"planned_flat": 2}, "No room for flat bikes"),
        ({"pickup_flat": 1, "pickup": 2}, "Pick up 2 · Take 1 flat bike"),
        ({"dropoff_flat": 3, "pickup": 2}, "Dock 3 flat bikes to charge · Pick up 2"),
    ],
)
def test_a_stop_names_the_kinds_only_where_it_orders_them(fields, words):
    assert work(make_stop(**fields)) == words


def test_each_kind_agrees_with_its_own_count():
    with translation.override("es"):
        assert work(make_stop(dropoff=3, electric=2)) == "Dejar 3: 2\xa0eléctricas, 1\xa0mecánica"


def test_flat_bikes_are_shown_only_with_charging():
    assert work(make_stop(kind="depot")) == "Unload broken bikes · Unload flat bikes"
    assert work(make_stop(Scope.UPKEEP, kind="depot")) == "Unload broken bikes"
    assert work(make_stop(Scope.KINDS, kind="depot")) == "Stop at the depot"

    def counts(stop):
        return {task.key: (asked, done) for task, asked, done in upkeep_of(stop)}

    idle = {"swap": (0, None), "collect": (0, None)}
    assert counts(make_stop(Scope.UPKEEP)) == idle
    assert counts(make_stop(pickup_flat=2, flat_moved=1)) == idle | {"pickup_flat": (2, 1)}
    assert counts(make_stop(charges=True, flat_moved=3)) == idle | {"dropoff_flat": (0, 3)}


def test_a_cargo_names_its_ebikes_first():
    cargo = Cargo([9, 1, 0, 4, 2])
    assert upkeep_cargo(cargo, VAN) == ["4 electric", "1 broken", "2 flat"]
    assert upkeep_cargo(cargo, VAN, Scope.UPKEEP) == ["1 broken"]
    with translation.override("fr"):  # as on the printout
        words = upkeep_cargo(cargo, VAN, Scope.KINDS | Scope.CHARGING)
    assert words == ["4\xa0électriques", "2\xa0déchargés"]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (
            {"dropoff": 3, "electric": 3, "saves": 2, "trouble_at": at("08:00")},
            "Likely to have no e-bike by",
        ),
        ({"dropoff": 3, "electric": 0, "saves": 0.3}, "Lowers the risk of having no classic bike"),
        ({"pickup": 3, "electric": 3}, "Fetches e-bikes for later stops"),
        ({"pickup": 3, "electric": 0, "charges": True}, "Frees docks in which e-bikes can charge"),
        ({"pickup_flat": 2}, "Flat bikes are likely by then. Takes flat bikes to be charged"),
        ({"pickup_flat": 2, "flat_known": 2}, "2 bikes with flat batteries block docks. Takes"),
        ({"dropoff_flat": 2, "cause_is_guessed": True}, "Flat bikes charge here"),
    ],
)
def test_a_reason_tells_of_the_kind_and_of_charging(fields, reason):
    assert why(make_stop(**fields)).startswith(reason)
