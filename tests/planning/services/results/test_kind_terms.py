"""Goals and rules that name a kind of bike, from the forms to the plans and the results."""

import datetime as dt

import pytest
from django.core.exceptions import ValidationError

from planning.engine.model.bike_kinds import BikeKind
from planning.models import Goal
from planning.pages.wording import why
from planning.services.dispatch import orders
from planning.services.live.live_day import load_followed_day, load_live_day
from planning.services.loading.problems import load_day
from planning.services.results.measuring import measure_days
from stations import clock
from stations.models import AuditEntry, ContractRule, StatusReading
from stations.revisions import Part, revise
from tests.factories import DATE
from tests.planning.days import at, store_routes
from tests.planning.services.results.contract import add_rule, counted

RULE = {"kind": "station", "weekdays": ["3"], "starts": "06:00", "ends": "22:00"}
RULE |= {"radius_m": 0, "min_neighbours": 0, "allowed_minutes": 30, "cost_per_hour": 50}


def read_kinds(system, time, **counts):
    """Store readings of (bikes, e-bikes among them)."""
    for code, (bikes, ebikes) in counts.items():
        station = system.stations.get(code=code)
        StatusReading.objects.create(station=station, at=at(time), bikes=bikes, ebikes=ebikes)


@pytest.fixture
def mixed(town):
    with clock.set_to(at("04:56")):
        read_kinds(town, "04:55", H1=(5, 2), H2=(5, 0), W1=(5, 5), W2=(5, 2))
        revise(town.pk, Part.SET_UP)
        yield town


def goal_of(system, kind, **bounds):
    times = {"starts_at": at("05:30"), "ends_at": at("05:40")}
    station = system.stations.get(code="H2")
    return Goal(system=system, station=station, bike_kind=kind, **times, **bounds)


def test_a_station_is_out_while_it_has_none_of_the_kind_and_never_when_full(town, manager):
    add_rule(town, "station", bike_kind="electric")
    add_rule(town, "station", bike_kind="classic", allowed_minutes=50)
    read_kinds(town, "08:00", H1=(4, 0), H2=(4, None), W1=(10, 5), W2=(3, 3))
    read_kinds(town, "08:40", H1=(0, 0))
    read_kinds(town, "09:00", H1=(4, 1), H2=(4, 1), W1=(5, 2), W2=(4, 3))

    assert counted(town) == [("H1", "no_electric", "08:30", 30), ("W2", "no_classic", "08:50", 10)]
    with clock.set_to(at("12:00", DATE + dt.timedelta(days=1))):
        measure_days(town, among=[DATE])
        sheet = manager.open("contract_results", csv="breaches").content.decode()
    assert '"Station, no e-bike, 30 min",no_electric' in sheet


def test_the_board_warns_of_a_missing_kind_and_replans_know_how_long(mixed, manager):
    add_rule(mixed, "station", bike_kind="electric", group="")
    plan = store_routes(mixed)
    read_kinds(mixed, "05:12", H1=(5, 2), H2=(5, 0), W1=(5, 5), W2=(5, 2))
    now = at("05:12")
    with clock.set_to(now):
        board = manager.open("board").content.decode()
        present = load_live_day(load_followed_day(mixed, DATE, now), plan, now).problem

    assert board.count("left before a fine") == 1
    assert "Home 2: 13 min left before a fine" in board
    assert "No e-bike since 04:55; 60 an hour." in board
    since = present.contract.since(BikeKind.ELECTRIC)[:2]
    assert [f"{present.day.moment(second):%H:%M}" for second in since] == ["05:12", "04:55"]


def test_a_stop_names_the_kind_whose_fine_it_avoids(plan):
    stop = plan.routes.first().stops.last()
    stop.fine_avoided, stop.fine_kind, stop.fine_bike_kind = 40, "pair", "electric"
    assert "Avoids a fine of about 40 for having no e-bike" in why(stop)


def test_a_missed_goal_names_its_kind(mixed):
    goal = orders.give(goal_of(mixed, "electric", least=6), None)
    assert str(goal) == "Goal: at least 6 e-bikes at Home 2"
    assert str(goal_of(mixed, "classic", least=0, most=1)).startswith("Goal: 0 to 1 classic bike ")

    (reason,) = store_routes(mixed, [[], []]).unmet_goals
    assert reason.startswith("Home 2 should hold at least 6 e-bikes at 05:30, but about 0 are")


def test_the_forms_offer_a_kind_where_there_are_two(mixed, manager):
    times = {"starts_at": f"{DATE}T08:00", "ends_at": f"{DATE}T09:00"}
    assert "Bikes that count" in manager.open("tell", "goal").text
    manager.send("tell", "goal", station="H2", least=3, bike_kind="classic", **times)
    assert load_day(mixed, DATE).problem.goals[0].kind is BikeKind.CLASSIC

    page = manager.send("add_rule", **RULE, bike_kind="electric").text
    assert ("A station has no e-bike" in page, "Plans leave out" in page) == (True, False)
    assert "E-bikes" in str(AuditEntry.objects.filter(kind="contract").get().changes)
    manager.send("edit_rule", ContractRule.objects.get().pk, **RULE, bike_kind="")
    assert ContractRule.objects.get().bike_kind == ""


def test_where_kinds_are_unknown_none_is_offered_and_none_is_dropped_in_silence(town, manager):
    assert "Bikes that count" not in manager.open("tell", "goal").text
    assert "Bikes that count" not in manager.open("add_rule").text
    with clock.set_to(at("04:00")), pytest.raises(ValidationError, match="Neither the trips nor"):
        orders.give(goal_of(town, "electric", least=6), None)

    goal_of(town, "electric", least=6).save()  # given while the feed told kinds
    rule = add_rule(town, "station", bike_kind="electric")
    day = load_day(town, DATE)
    assert (day.problem.goals, day.problem.contract) == ((), None)
    assert "“Goal: at least 6 e-bikes at Home 2” is left out. Neither" in " ".join(day.notes)
    assert "rules for one kind of bike are left out" in " ".join(day.notes)
    assert "Plans leave out the rules for one kind" in manager.open("contract").text
    assert "Bikes that count" in manager.open("edit_rule", rule.pk).text
