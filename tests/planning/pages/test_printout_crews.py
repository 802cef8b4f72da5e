"""A truck that sends no reports is taken to follow its plan."""

import pytest

from planning.engine.model.budget import Budget
from planning.services.dispatch import edits
from planning.services.live.live_day import load_followed_day, load_live_day
from planning.services.loading.problems import load_day
from planning.services.replanning import replan
from tests.factories import DATE
from tests.planning.api.client import client_with_token
from tests.planning.days import NEXT, ROUTES, at, read, stops, store_routes, truck
from tests.planning.pages.pages import BOARD, text_of


@pytest.fixture
def on_paper(town):
    town.carriers.filter(name="Truck 1").update(sends_reports=False)


def test_it_is_marked_in_its_form_and_the_api_says_so(town, manager):
    carrier, office = truck(town), client_with_token(town, "viewer")
    form = {"name": carrier.name, "capacity": 10, "start_load": 0, "active": "on"}
    form["start_station"] = carrier.start_station_id

    page = manager.send("edit_carrier", carrier.pk, **form)

    assert "Sends no reports" in page.text
    listed = office.get("/api/v1/systems/town/carriers/").json()["results"]
    assert [each["sends_reports"] for each in listed] == [False, True]


def test_a_replan_finds_it_where_its_plan_has_it(town, plan, on_paper):
    for time, station, load, ahead in [("05:15", "W1", 5, "bcd"), ("07:00", "H1", 0, "cd")]:
        live = load_live_day(load_followed_day(town, DATE, at(time)), plan, at(time))
        where = live.progress[0]
        assert (live.day.stations[where.station].code, where.counts[0]) == (station, load)
        assert [stop.key for stop in where.ahead] == list(ahead)
    assert [stop.key for stop in live.progress[1].ahead] == ["e", "f"]  # it ought to report


@pytest.mark.parametrize("method", ["greedy", "search"])
def test_a_replan_leaves_its_printout_true(town, plan, on_paper, set_time, method):
    def printed():
        return [(key, s.arrival, s.load_change, s.state) for key, s in stops(town).items()]

    before = printed()
    set_time("07:00")
    read(town, "07:00", H1=0, H2=0, W1=10, W2=10)
    assert replan(town, method, Budget(iterations=20, threads=1)).plan.version == 2
    assert printed() == before


def test_once_taken_out_and_put_back_it_gets_a_new_route(town, plan, on_paper, set_time):
    set_time("07:00")
    edits.put_back(edits.take_out(plan, truck(town), None), truck(town), None)
    read(town, "07:00", H1=0, H2=0, W1=10, W2=10)
    plan = replan(town, "greedy", Budget()).plan
    assert plan.routes.get(carrier=truck(town)).stops.filter(arrival__gte=at("07:00")).exists()


def test_the_board_takes_its_stops_as_made_and_never_calls_it_late(
    town, on_paper, dispatcher, set_time
):
    store_routes(town, (ROUTES[0], ()))
    set_time("07:00")
    board = dispatcher.get(BOARD)
    assert "On its printout" in text_of(board)
    assert text_of(board).count("Taken as made") == 2
    assert (board.context["truck"].next_stop.key, board.context["truck"].delay_seconds) == ("c", 0)


def test_its_next_shift_starts_with_what_its_plan_leaves(town, on_paper):
    store_routes(town, (ROUTES[0][:3], ROUTES[1][:1]))
    trucks = load_day(town, NEXT, now=at("02:00", NEXT)).problem.trucks
    assert [each.load for each in trucks] == [4, 0]
