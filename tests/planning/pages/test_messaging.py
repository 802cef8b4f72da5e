from planning.models import Message
from planning.services.crews.messages import mark_read, send_message
from tests.planning.days import truck
from tests.planning.pages.pages import BOARD, text_of

WRITE = f"{BOARD}messages/"


def test_a_message_left_unread_at_work_needs_attention(town, plan, dispatcher, set_time):
    dispatcher.post(WRITE, {"truck": truck(town).pk, "text": "<b>Ice</b> on the bridge"})
    set_time("05:10")
    assert "<b>Ice</b> on the bridge Not read yet" in text_of(dispatcher.get(BOARD))
    assert "has not read" not in text_of(dispatcher.get(BOARD))

    set_time("05:30")
    assert "has not read the message of 04:00" in text_of(dispatcher.get(BOARD))

    mark_read(Message.objects.get())
    board = text_of(dispatcher.get(BOARD))
    assert "Read at 05:30" in board
    assert "has not read" not in board


def test_an_answer_marks_as_read_only_what_the_dispatcher_saw(town, plan, dispatcher):
    seen, _new = send_message(truck(town), "Flat tyre", sender="crew")
    later, _new = send_message(truck(town), "Two flat tyres", sender="crew")

    dispatcher.post(WRITE, {"truck": truck(town).pk, "text": "Wait there", "shown": seen.pk})
    board = text_of(dispatcher.get(BOARD))
    assert "Two flat tyres" in board
    assert "Flat tyre" not in board

    dispatcher.post(f"{WRITE}{later.pk}/read/")
    assert "Two flat tyres" not in text_of(dispatcher.get(BOARD))


def test_a_message_to_all_is_listed_once_with_who_has_yet_to_read_it(town, plan, dispatcher):
    dispatcher.post(WRITE, {"text": "Storm at noon"})
    mark_read(truck(town).messages.get())
    others = ", ".join(each.name for each in town.carriers.exclude(pk=truck(town).pk))

    page = text_of(dispatcher.get(WRITE))
    assert page.count("Storm at noon") == 1
    assert f"Not yet read by {others}" in page
