"""What crews have reported and written, as dispatchers' pages and files show it."""

import csv
import datetime as dt
import io
from xml.etree import ElementTree

from planning.models import Message, Stop
from planning.services.crews.messages import send_message
from tests.factories import DATE
from tests.planning.days import at, report, truck
from tests.planning.pages.pages import BOARD, text_of

FILES = f"/api/v1/systems/town/plans/{DATE}/routes"


def test_a_crews_message_waits_overnight_and_shows_on_any_date(town, plan, dispatcher, set_time):
    set_time("18:00")
    send_message(truck(town), "The tail lift sticks", sender=Message.Sender.CREW)
    tomorrow = DATE + dt.timedelta(days=1)
    assert "wrote at 18:00 The tail lift" in text_of(dispatcher.get(f"{BOARD}?date={tomorrow}"))

    set_time(at("08:00", tomorrow))
    board = dispatcher.get(f"{BOARD}?date={tomorrow}")
    assert f"wrote on {DATE:%a} {DATE.day} {DATE:%b} at 18:00 The tail lift" in text_of(board)
    dismiss = next(a.dismiss_url for a in board.context["attention"].alerts if a.dismiss_url)
    assert "tail lift" not in text_of(dispatcher.post(dismiss, follow=True))


def test_a_stations_page_has_the_whole_of_each_note_on_it(town, plan, dispatcher, set_time):
    set_time("09:00")
    long = "The gate is locked. " * 40 + "Ask for the key."
    report(town, "done", "05:05", "a", reason="Dock 3 is <b>jammed")
    report(town, "done", "05:35", "b", reason="Of another station")
    report(town, "skipped", "08:05", "c", reason=long)

    page = text_of(dispatcher.get(f"{BOARD}stations/{town.stations.get(code='W1').pk}/"))

    assert "05:05 Dock 3 is <b>jammed · Done, Truck 1" in page
    assert f"{long} · Skipped, Truck 1" in page
    assert "another station" not in page
    assert long in text_of(dispatcher.get(BOARD))


def test_the_csv_ends_with_pins_and_notes_as_text(town, plan, dispatcher, set_time):
    set_time("06:00")
    Stop.objects.filter(key="c").update(pinned=True, note='=1+1, "side" gate')
    town.stations.filter(code="W1").update(note="Ring first")
    report(town, "skipped", "05:05", "a", reason="@ a standstill")

    sheet = dispatcher.get(f"{FILES}.csv").content.decode("utf-8-sig")
    header, skipped, _, pinned, *_ = csv.reader(io.StringIO(sheet))

    assert header[16:] == ["moved", "pinned", "note", "station_note", "skip_reason"]
    assert skipped[17:] == ["False", "", "Ring first", "'@ a standstill"]
    assert pinned[17:] == ["True", '\'=1+1, "side" gate', "Ring first", ""]


def test_the_gpx_holds_only_what_is_left_to_drive(town, plan, dispatcher, set_time):
    set_time("08:05")
    report(town, "done", "05:05", "a")
    report(town, "skipped", "05:35", "b", reason="Nowhere to park")
    report(town, "arrived", "08:01", "c")

    def routes():
        gpx = ElementTree.fromstring(dispatcher.get(f"{FILES}.gpx").content)
        return [[name.text for name in rte.findall("{*}rtept/{*}name")] for rte in gpx]

    assert routes()[0] == ["Work 1", "Home 1"]
    town.carriers.filter(name="Truck 2").update(sends_reports=False)
    assert routes()[1] == ["Work 2", "Work 2", "Home 2"]  # its crew may be behind its times


def test_the_printout_marks_finished_stops(town, plan, dispatcher, set_time):
    set_time("06:00")
    report(town, "done", "05:05", "a")
    report(town, "skipped", "05:35", "b", reason="Nowhere to park")

    sheet = text_of(dispatcher.get(f"{BOARD}print/"))

    assert "05:00 Work 1 · Done Pick up" in sheet
    assert "05:30 Home 1 · Skipped (Nowhere to park) Drop off" in sheet
    assert "08:00 Work 1 Pick up" in sheet
