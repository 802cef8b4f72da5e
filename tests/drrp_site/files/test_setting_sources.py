import datetime as dt

import pytest
from django.core.management import CommandError

from ingest.models import FileSource
from ingest.pulling import periods
from stations import clock
from tests.drrp_site.files.helpers import drrp, june, new_trips, trips
from tests.page_forms import forms_of

USUAL = {"name": "Trips", "time": "04:00", "delay_days": 1, "header": "X-Key", "enabled": "on"}
URL = "https://files.invalid/{YYYYMMDD}.csv?format=csv&token=t0ken&to={next date}"


def test_secrets_are_kept_without_being_shown_and_never_go_to_another_server(administrator, town):
    administrator.send("add_address_source", **USUAL, url=URL, secret="s3cret")
    source = town.file_sources.get()
    page = administrator.open("edit_source", source.pk)
    assert ("s3cret" in page.text, "t0ken" in page.text) == (False, False)

    form = next(form for form in forms_of(page) if "url" in form.values)
    masked = form.values["url"][0]
    form.typed(url=masked.replace(".csv", ".zip")).send(administrator)
    source.refresh_from_db()
    assert (source.url, source.secret) == (URL.replace(".csv", ".zip"), "s3cret")
    assert "Nothing was saved" in form.typed(delay_days="2").send(administrator).text

    moved = administrator.send("edit_source", source.pk, **USUAL, url=masked.replace("files", "x"))
    assert "hidden parts" in moved.text
    administrator.send("edit_source", source.pk, **USUAL, url="https://x.invalid/%7Bdate%7D")
    source.refresh_from_db()
    assert (source.url, source.secret) == ("https://x.invalid/{date}", "")


def test_mistakes_are_named(town, settings, tmp_path):
    address = ["--url", "https://files.invalid/{date}"]
    for arguments, cause in [
        ([], "--url or --folder"),
        (["--url", "file:///srv/{date}.csv"], "HTTP or HTTPS"),
        (["--url", "https://{YYYYMM}.invalid/"], "after the server"),
        (["--url", "https://me:pw@files.invalid/"], "Leave the login out"),
        (["--url", "https://files.invalid/%Y%m.csv"], "in braces"),
        (["--url", "https://files.invalid/{today}"], "holds no date"),
        (["--url", "https://files.invalid/{MMDD}"], "a year and a month"),
        (["--url", "https://files.invalid/{key}"], "--secret: Give the secret"),
        ([*address, "--secret", "a\nb"], "one line"),
        ([*address, "--first-date", "0225-01-01"], "--first-date"),
        ([*address, "--encoding", "latin-99"], "no such encoding"),
        ([*address, "--file-timezone", "Mars"], "no time zone"),
        ([*address, "--map", "begin=Start"], "no field “begin”"),
        ([*address, "--folder", str(tmp_path)], "--url does not apply"),
        (["--folder", "drop"], "whole path"),
        (["--folder", str(tmp_path / "none")], "cannot read"),
        (["--folder", str(settings.DRRP_HOME)], "own folder"),
        (["--folder", str(tmp_path), "--file-names", "../*.csv"], "without folders"),
        (["--remove"], "has no source"),
    ]:
        with pytest.raises(CommandError, match=cause):
            drrp("set_source", "Trips", *arguments)
    assert not town.file_sources.exists()


@pytest.mark.django_db(transaction=True)
def test_the_commands_set_change_fetch_and_remove(town, server):
    server.pages["/20250620"] = trips("20/06/2025", header="a,b,start_station_id,end_station_id")
    with clock.set_to(june(town, 22)):
        url = ["--url", server.url + "/{YYYYMMDD}", "--secret", "Bearer a"]
        assert "1 file is due" in drrp("set_source", "Trips", *url)
        mapping = ["--map", "started_at=a", "--map", "ended_at=b"]
        changed = drrp("set_source", "Trips", "--first-date", "2025-06-20", *mapping)
        assert "2 files are due" in changed
        assert "next is due on 2025-06-23 at 04:00" in changed
        with pytest.raises(CommandError, match="1 file is missing"):
            drrp("fetch_files")
        assert "No file is due" in drrp("fetch_files", "--leave-out", "2025-06-21")
        server.pages["/20250621"] = trips(
            "2025-06-21", header="a,b,start_station_id,end_station_id"
        )
        assert "2025-06-21: imported (1 trip added)" in drrp(
            "fetch_files", "Trips", "--again", "2025-06-21"
        )
        assert "has not changed" in drrp("fetch_files", "--again", "2025-06-20")
        drrp("set_source", "Trips", "--remove")
    assert {header for _, header in server.requests} == {"Bearer a"}
    assert (new_trips(town), town.file_sources.count()) == (2, 0)


@pytest.mark.parametrize(("day", "time"), [("2025-03-09", "02:30"), ("2025-11-02", "01:30")])
def test_each_day_falls_due_once_when_the_clocks_change(town, day, time):
    source = FileSource(system=town, url="/{date}", time=dt.time.fromisoformat(time))
    start = dt.datetime.fromisoformat(day).replace(tzinfo=town.zone).astimezone(dt.UTC)
    due = [periods.latest_period(source, start + dt.timedelta(minutes=15 * n)) for n in range(24)]
    assert due == sorted(due)
    assert [(start.date() - each).days for each in dict.fromkeys(due)] == [2, 1]
