"""Reports from phones whose clocks are wrong."""

import datetime as dt

import pytest

from planning.services.loading.fleet.trucks import truck_statuses
from stations import clock
from tests.factories import DATE
from tests.planning.api.client import client_with_token
from tests.planning.days import at, stops, truck

HOUR, DAY = dt.timedelta(hours=1), dt.timedelta(days=1)
RIGHT = dt.timedelta()


@pytest.fixture
def send(town, plan):
    """Reports what happened at `time`, from a phone that is so `fast`, and returns its time."""
    app = client_with_token(town, "driver", truck(town))

    def send(kind, time, *, fast=RIGHT, received=None, tells_time=False, **said):
        now = at(received or time)
        said |= {"id": f"{kind} {time}", "kind": kind, "at": at(time) + fast}
        said |= {"sent_at": now + fast} if tells_time else {}
        with clock.set_to(now):
            answer = app.post(f"/api/v1/systems/town/carriers/{truck(town).pk}/reports/", said)
        assert answer.status_code == 201, answer.text
        return dt.datetime.fromisoformat(answer.json()["at"])

    return send


@pytest.mark.parametrize("tells_time", [False, True])
def test_a_report_is_never_later_than_its_receipt(send, tells_time):
    for minute, fast in enumerate([HOUR / 60, HOUR, 74 * 365 * DAY]):
        time = f"05:0{minute}"
        assert send("position", time, fast=fast, tells_time=tells_time, load=1) == at(time)


def test_a_fast_phone_neither_makes_its_truck_late_nor_overrules_a_correction(town, plan, send):
    send("done", "05:07", fast=HOUR, stop="a", bikes=5)
    assert truck_statuses(plan, at("05:08"))[0].delay_seconds == 0
    send("done", "05:09", stop="a", bikes=3)
    assert (stops(town)["a"].moved, truck_statuses(plan, at("05:10"))[0].load) == (3, 3)


@pytest.mark.parametrize("tells_time", [False, True])
def test_a_phone_three_days_slow_is_heard(town, send, tells_time):
    slow = {"fast": -3 * DAY, "tells_time": tells_time}
    assert send("done", "05:07", stop="a", **slow) == stops(town)["a"].finished_at == at("05:07")
    assert send("position", "05:10", load=2, **slow) == at("05:10")
    assert truck(town).states.get(date=DATE).load == 2


@pytest.mark.parametrize("fast", [RIGHT, HOUR, -HOUR, -3 * DAY], ids=str)
def test_a_report_that_waited_for_signal_keeps_its_true_time(town, send, fast):
    made = send("done", "05:07", received="05:25", fast=fast, tells_time=True, stop="a")
    assert (made, truck(town).reports.get().clock_error) == (at("05:07"), fast.total_seconds())


@pytest.mark.parametrize("fast", [HOUR, -3 * DAY], ids=str)
def test_a_known_error_is_taken_off_later_reports_that_do_not_tell_it(send, fast):
    send("arrived", "05:00", fast=fast, tells_time=True, stop="a")
    assert send("done", "05:07", received="05:25", fast=fast, stop="a") == at("05:07")


def test_one_phones_error_is_not_taken_off_the_reports_of_a_right_one(send):
    send("arrived", "05:00", fast=HOUR, tells_time=True, stop="a")
    assert send("done", "05:07", received="05:25", stop="a") == at("05:07")
