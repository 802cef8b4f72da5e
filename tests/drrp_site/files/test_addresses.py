import datetime as dt
import io
import zipfile

import pytest
from django.core import serializers

from drrp_site import pulls
from ingest.models import Pull
from ingest.pulling import asking, attempts
from ingest.readers import limits
from ingest.undoing import undo_import
from stations import clock
from tests.drrp_site.files.helpers import HEADER, check, drrp, june, new_trips, notices, trips, work
from tests.factories import schedule_for
from tests.workers import TEST_PROCESSES, running, wait_for

pytestmark = pytest.mark.django_db(transaction=True)
SECRET = "s3cret"
D20, D21, D22, D23 = (f"2025-06-{day}" for day in range(20, 24))


@pytest.fixture
def source(town, server):
    return town.file_sources.create(
        name="Trips", url=server.url + "/{YYYY-MM-DD}.csv", first_date=dt.date(2025, 6, 20)
    )


def publish(server, *days):
    server.pages |= {f"/{day}.csv": trips(day) for day in days}


def asked(server):
    return [path.strip("/").removesuffix(".csv") for path, _ in server.requests]


def answer(status, body=b"", **headers):
    def respond(handler):
        handler.send_response(status)
        for name, value in headers.items():
            handler.send_header(name.replace("_", "-"), value)
        handler.end_headers()
        handler.wfile.write(body)

    return respond


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return packed.getvalue()


def change(source, **values):
    source.system.file_sources.filter(pk=source.pk).update(**values)


def test_two_schedulers_catch_up_three_missed_days_once_each(town, source, server, clock):
    schedule_for(town, enabled=False)
    publish(server, D20, D21, D22, D23, "2025-06-24")
    assert check(source, 21) == {D20: "imported"}

    clock(june(town, 24, "09:00"))
    with running("scheduler", "scheduler", "worker --queue imports", **TEST_PROCESSES):
        wait_for(town.runs.filter(kind="pull", state="succeeded")[1:].exists, "the catch-up")
        checked_at = town.file_sources.get().checked_at
        clock(june(town, 24, "11:00"))
        wait_for(town.file_sources.exclude(checked_at=checked_at).exists, "another check")

    assert asked(server) == [D20, D21, D22, D23]
    assert [each.label for each in town.imports.order_by("pk")] == [
        f"trips-{day}.csv" for day in (D20, D21, D22, D23)
    ]
    assert (new_trips(town), town.runs.filter(kind="pull").count(), notices(town)) == (4, 2, [])
    assert {each.actor for each in town.audit_entries.filter(kind="import")} == {"Source Trips"}


def test_a_missing_day_is_retried_and_told_once_and_blocks_nothing(town, source, server):
    assert check(source, 21, "03:59") == {}
    assert check(source, 21) == check(source, 21, "04:30") == {D20: "missing"}
    assert (asked(server), notices(town)) == ([D20], [])

    publish(server, D22)
    assert check(source, 23) == {D20: "missing", D21: "missing", D22: "imported"}
    assert asking.fetch_again(source.pulls.get(name=D21))
    check(source, 23, "08:00")
    (notice,) = notices(town)
    assert f"is missing 2 files ({D20}, {D21})" in notice

    publish(server, D21)
    change(source, delay_days=6)
    assert check(source, 28) == {D20: "given_up", D21: "imported", D22: "imported"}
    server.requests.clear()
    check(source, 28, "12:00")
    assert (asked(server), notices(town)) == ([], [notice])


def test_a_long_outage_of_the_server_is_waited_out(town, source, server):
    days = [f"2025-06-{day:02}" for day in range(1, 13)]
    change(source, first_date=days[0])
    server.pages = {f"/{day}.csv": lambda handler: None for day in days}  # it hangs up
    check(source, 5)
    assert set(check(source, 13).values()) == {"missing"}
    assert asked(server) == days[:3] * 2

    server.pages[f"/{days[0]}.csv"] = answer(429, Retry_After="10800")
    check(source, 13, "05:00")
    check(source, 13, "07:00")
    assert asked(server)[6:] == days[:1]

    change(source, first_date=days[-2])
    publish(server, *days)
    assert check(source, 13, "08:00") == dict.fromkeys(days[-2:], "imported")


def test_what_is_not_the_whole_file_is_not_imported(town, source, server, monkeypatch):
    publish(server, D20)
    check(source, 21)
    whole = trips(D21, 3).encode()
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    faults = [
        (answer(200, whole[:-1], Content_Length=str(len(whole))), "connection was cut"),
        (answer(202, whole), "HTTP 202"),
        ("\n<!DOCTYPE html><title>Log in</title>", "a web page"),
        ("", "sent nothing"),
        (trips(D20), f"the file of {D20} again"),
        (whole * 100, "larger than the limit"),
    ]
    for hour, (page, cause) in enumerate(faults, 10):
        server.pages[f"/{D21}.csv"] = page
        assert check(source, 22, f"{hour}:00")[D21] == "missing"
        assert cause in source.pulls.get(name=D21).remark
    assert (new_trips(town), town.imports.count()) == (1, 1)


def test_a_changed_layout_waits_for_a_manager(town, source, server, manager):
    publish(server, D20)
    server.pages[f"/{D21}.csv"] = trips(D21, header=f"{HEADER},rider", more=",r1")
    renamed = "start_time,end_time,from_station_id,to_station_id"
    server.pages |= {f"/{day}.csv": trips(day, header=renamed) for day in (D22, D23)}
    server.pages["/2025-06-24.csv"] = "station_id,name,lat,lon,capacity\nH1,New,42.3,-71.1,9\n"
    assert list(check(source, 25).values()) == ["imported", "imported", "held", "held", "held"]
    added, held = notices(town)
    assert "New columns: rider." in added
    assert "New columns: start_time" in held
    assert "holds stations" in source.pulls.get(name="2025-06-24").remark
    assert (new_trips(town), town.stations.filter(name="New").exists()) == (2, False)

    with clock.set_to(june(town, 25, "09:00")):
        assert "from_station_id" in manager.open("source", source.pk).text
        waiting = source.pulls.get(name=D22).pk
        manager.send("accept_layout", waiting)
        work(town)
        assert "any more" in manager.send("accept_layout", waiting).text
    assert (new_trips(town), source.pulls.filter(state="held").count()) == (4, 1)
    assert town.audit_entries.filter(actor=manager.user.username, name="Source Trips").count() == 1


def test_rows_and_files_that_are_newly_left_out_are_told(town, source, server):
    publish(server, D20)
    server.pages[f"/{D21}.csv"] = trips(D21, 2) + f"{D21} 10:00:00,{D21} 09:00:00,H1,W1\n" * 2
    server.pages[f"/{D22}.csv"] = zipped(a=trips(D22), b="x,y\n1,2\n")
    check(source, 22)
    check(source, 23)
    skipped, passed_over = notices(town)
    assert "50% of its rows were skipped" in skipped
    assert "b.csv" in passed_over


def test_a_refused_file_is_told_and_fetched_again_with_new_options(town, source, server):
    server.pages[f"/{D20}.csv"] = trips("06/07/2025")
    assert check(source, 21) == check(source, 21, "12:00") == {D20: "refused"}
    (notice,) = notices(town)
    assert ("fit two orders" in notice, "--date-order" in notice) == (True, False)

    change(source, date_order="dmy")
    with clock.set_to(june(town, 21, "13:00")):
        asking.retry_troubled(source)
    assert (check(source, 21, "13:00"), asked(server)) == ({D20: "imported"}, [D20, D20])


def test_an_undone_day_comes_back_only_when_asked_for(town, source, server, manager):
    publish(server, D20, D21)
    check(source, 21)
    undo_import(town.imports.get())
    assert check(source, 22) == {D20: "undone", D21: "imported"}
    assert asked(server) == [D20, D21]

    with clock.set_to(june(town, 22, "09:00")):
        for pull in source.pulls.all():
            manager.send("fetch_again", pull.pk)
    assert check(source, 22, "09:00") == {D20: "imported", D21: "imported"}
    assert (new_trips(town), town.imports.count()) == (2, 3)


def crash(source, monkeypatch, step):
    def die(*arguments):
        raise SystemExit

    with monkeypatch.context() as patch:
        patch.setattr(attempts.Attempt, step, die)
        with pytest.raises(SystemExit):
            pulls.pull_files(source, lambda *_: None, lambda: False, print)


def test_a_crash_after_the_import_does_not_fetch_the_day_again(town, source, server, monkeypatch):
    publish(server, D20)
    with clock.set_to(june(town, 21)):
        crash(source, monkeypatch, "_note_import")
    assert check(source, 21) == {D20: "imported"}
    assert (asked(server), source.pulls.get().record) == ([D20], town.imports.get())


def test_a_file_that_always_crashes_does_not_block_later_days(town, source, server, monkeypatch):
    publish(server, D20, D21)
    with clock.set_to(june(town, 22)):
        for _ in range(attempts.MOST_CRASHES):
            crash(source, monkeypatch, "_import")
    assert check(source, 22) == {D20: "refused", D21: "imported"}


def test_a_long_catch_up_lets_other_runs_in(source, server, monkeypatch):
    monkeypatch.setattr(pulls, "SECONDS_A_RUN", 0)
    publish(server, D21, D22)
    assert check(source, 23) == {D20: "missing", D21: "imported", D22: "waiting"}
    assert check(source, 23, "04:01")[D22] == "imported"


def test_monthly_files_are_due_after_their_delay(town, source, server):
    url = server.url + "/{YYYYMM}-tripdata.zip"
    change(source, url=url, first_date="2025-04-15", delay_days=10, time="06:30")
    server.pages = {f"/20250{n}-tripdata.zip": zipped(a=trips(f"2025-0{n}-20")) for n in (4, 5)}
    assert check(source, 10, "06:29") == {"2025-04": "imported"}
    assert check(source, 10, "06:30") == {"2025-04": "imported", "2025-05": "imported"}


def test_a_late_list_does_not_overwrite_a_newer_one(town, source, server):
    stations = "station_id,name,lat,lon,capacity\nN1,Quay,42.3,-71.1,{}\n"
    server.pages[f"/{D21}.csv"] = stations.format(20)
    check(source, 22)
    server.pages[f"/{D20}.csv"] = stations.format(10)
    assert check(source, 22, "06:00") == {D20: "not_needed", D21: "imported"}
    assert town.stations.get(code="N1").docks == 20


def test_a_file_is_compared_with_the_latest_one_and_not_the_first(town, source, server):
    for day, docks in ((D20, 10), (D21, 20), (D22, 10), (D23, 10)):
        server.pages[f"/{day}.csv"] = f"station_id,name,lat,lon,capacity\nN1,Q,42.3,-71.1,{docks}\n"
    assert list(check(source, 24).values()) == [*["imported"] * 3, "not_needed"]
    assert town.stations.get(code="N1").docks == 10


def test_an_address_without_a_date_is_fetched_daily(town, source, server):
    change(source, url=f"{server.url}/{D20}.csv")
    publish(server, D20)
    check(source, 20)
    assert check(source, 21) == {D20: "imported", D21: "not_needed"}
    check(source, 21, "11:00")
    check(source, 21, "12:00")
    server.pages[f"/{D20}.csv"] = trips(D22)
    assert list(check(source, 23).items())[2:] == [(D22, "given_up"), (D23, "imported")]
    quiet, gone = notices(town)
    assert ("no new file for 31 hours" in quiet, f"never gave {D22}" in gone) == (True, True)
    assert not asking.fetch_again(source.pulls.get(name=D22))


def test_no_day_is_lost_when_an_address_gets_a_date(town, source, server):
    change(source, url=f"{server.url}/yesterday.csv", first_date=None, created_at=june(town, 21))
    for day, trips_of in ((21, D20), (23, D22)):  # with an outage in between
        server.pages["/yesterday.csv"] = trips(trips_of)
        check(source, day)
    publish(server, D20, D21, D22, D23)
    with clock.set_to(june(town, 23, "12:00")):
        drrp("set_source", "Trips", "--url", server.url + "/{date}.csv")
    assert check(source, 24) == dict.fromkeys([D20, D21, D22, D23], "imported")
    assert (asked(server)[2:], new_trips(town)) == ([D21, D23], 4)


def test_a_missing_file_is_fetched_at_the_later_time_that_it_is_given(source, server):
    change(source, url=f"{server.url}/{D20}.csv", first_date=D21)
    publish(server, D20)
    check(source, 21)
    server.pages.clear()
    assert check(source, 22)[D22] == "missing"
    change(source, time="10:00")
    assert check(source, 22, "08:00") == {D21: "imported"}
    server.pages[f"/{D20}.csv"] = trips(D21)
    assert check(source, 22, "10:00")[D22] == "imported"


def test_a_clock_that_was_ahead_costs_no_day(town, source, server):
    change(source, url=f"{server.url}/yesterday.csv", first_date=D21)
    server.pages["/yesterday.csv"] = trips(D20)
    check(source, 21)
    assert pulls.claim_check(source, june(town, 30))
    check(source, 30)

    server.pages["/yesterday.csv"] = trips(D21)
    assert pulls.claim_check(source, june(town, 22))
    assert check(source, 22) == {D21: "imported", D22: "imported"}


def test_secrets_reach_only_their_server_and_are_shown_nowhere(
    town, source, server, administrator, caplog
):
    elsewhere = server.url.replace("127.0.0.1", "localhost")
    source.url, source.secret = server.url + f"/{SECRET}/{{date}}?key={SECRET}", f"Bearer {SECRET}"
    source.save()
    server.pages = {
        f"/{SECRET}/{D20}?key={SECRET}": answer(302, Location=f"{elsewhere}/{SECRET}.csv"),
        f"/{SECRET}/{D21}?key={SECRET}": answer(302, Location=f"gopher:{SECRET}"),
        f"/{SECRET}/{D22}?key={SECRET}": answer(403),
        f"/{SECRET}.csv": trips(D20),
    }
    assert list(check(source, 24, "09:00").values()) == ["imported", *["missing"] * 3]
    assert [header for _, header in server.requests[:2]] == [source.secret, None]

    related = (town.runs, town.notices, town.audit_entries, town.imports, source.pulls)
    stored = [serializers.serialize("json", rows.all()) for rows in related]
    addresses = [
        administrator.url("sources"),
        administrator.url("source", source.pk),
        administrator.url("import_record", town.imports.get().pk),
        f"/admin/ingest/filesource/{source.pk}/change/",
        f"/admin/ingest/pull/{Pull.objects.last().pk}/change/",
    ]
    pages = [administrator.get(address) for address in addresses]
    assert {page.status_code for page in pages} == {200}
    assert SECRET not in "".join([*stored, *(page.text for page in pages), caplog.text])


def test_a_secret_goes_into_the_address_or_any_header(source, server):
    def only_with_the_key(handler):
        is_let_in = handler.headers["X-Key"] == "a b"
        answer(200 if is_let_in else 401, trips(D21).encode())(handler)

    server.pages = {f"/{D20}?to={D21}&k=a%20b": trips(D20), "/21.6.25": only_with_the_key}
    change(source, url=server.url + "/{date}?to={next date}&k={key}", secret="a b")
    check(source, 21)
    change(source, url=server.url + "/{D.M.YY}", header="X-Key")
    assert check(source, 22) == {D20: "imported", D21: "imported"}
    assert [header for _, header in server.requests] == [None, None]
