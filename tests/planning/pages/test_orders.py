from planning.engine.model.budget import Budget
from planning.services.dispatch import edits
from planning.services.replanning import replan
from tests.factories import DATE
from tests.planning.days import read
from tests.planning.pages.pages import BOARD, states, text_of


def tell(dispatcher, kind, starts, ends, **fields):
    times = {"starts_at": f"{DATE}T{starts}", "ends_at": f"{DATE}T{ends}"}
    return dispatcher.post(f"{BOARD}orders/new/{kind}/", times | fields, follow=True)


def test_a_station_closed_to_riders_is_shown_so_while_it_is(town, plan, dispatcher, set_time):
    tell(dispatcher, "shutdown", "07:00", "08:00", station="H1")
    for time, state in (("06:59", "empty"), ("07:00", "closed"), ("08:00", "empty")):
        set_time(time)
        read(town, time, H1=0, H2=0)
        found = states(dispatcher.get(BOARD))
        assert (found["H1"], found["H2"]) == (state, "empty")


def test_a_goal_is_out_of_reach_only_once_a_replan_has_tried(town, plan, dispatcher, set_time):
    set_time("05:10")
    tell(dispatcher, "goal", "05:11", "05:30", station="H2", most=1)
    edits.remove_stop(plan, "d", None)
    before = text_of(dispatcher.get(BOARD))
    assert ("A goal is not met yet" in before, "cannot be met" in before) == (True, False)

    replan(town, "search", Budget(iterations=50))
    assert "A goal cannot be met Home 2 should hold at most 1" in text_of(dispatcher.get(BOARD))


def test_with_miles_an_events_radius_is_typed_in_feet(town, plan, dispatcher):
    town.distance_unit = "mi"
    town.save()
    form = dispatcher.get(f"{BOARD}orders/new/event/").text
    assert ("Within (ft)" in form, 'value="1312"' in form) == (True, True)

    event = {"station": "H1", "arriving": 0, "leaving": 9}
    assert "equal to 165." in tell(dispatcher, "event", "12:00", "13:00", radius_m=99, **event).text
    tell(dispatcher, "event", "12:00", "13:00", radius_m=1000, **event)
    assert town.events.get().radius_m == 305
