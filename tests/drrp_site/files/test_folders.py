import datetime as dt
import os

import pytest

from ingest.pulling import folders
from ingest.undoing import undo_import
from stations import clock
from tests.drrp_site.files.helpers import check, drrp, june, new_trips, notices, trips

pytestmark = pytest.mark.django_db(transaction=True)
DAY = "2025-06-20"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "drop").mkdir()
    return tmp_path / "drop"


@pytest.fixture
def source(town, folder):
    return town.file_sources.create(name="Drop", folder=str(folder), created_at=june(town, 21))


@pytest.fixture
def drop(town, folder):
    def drop(name, text, day=21, time="03:00"):
        (folder / name).write_text(text)
        os.utime(folder / name, (june(town, day, time).timestamp(),) * 2)

    return drop


def test_only_plain_finished_files_of_the_folder_itself_are_read(town, source, folder, drop):
    for name in (".a.csv", "~$a.xlsx", "a.csv.part", "a.csv~", "a.TMP", "Thumbs.db", "../out.csv"):
        drop(name, trips(DAY, 5))
    (folder / "link.csv").symlink_to(folder.parent / "out.csv")
    (folder / "up").symlink_to(folder.parent)
    os.mkfifo(folder / "pipe.csv")
    drop(os.fsdecode(b"caf\xe9.csv"), trips(DAY))
    before = sorted(folder.iterdir())

    assert check(source, 21) == {"caf\\xe9.csv": "imported"}
    assert (new_trips(town), sorted(folder.iterdir())) == (1, before)
    assert source.passed_over == ["link.csv", "pipe.csv", "up"]


def test_a_file_is_left_until_it_has_stopped_changing(town, source, drop):
    drop("a.csv", trips(DAY, 1), time="04:00")
    assert check(source, 21, "04:01") == {"a.csv": "waiting"}
    drop("a.csv", trips(DAY, 2)[:-2], time="04:02")  # it stalls within a station's id
    assert check(source, 21, "04:20") == {"a.csv": "waiting"}
    drop("a.csv", trips(DAY, 3), day=30)  # by a clock that is ahead
    assert check(source, 21, "04:21") == {"a.csv": "waiting"}
    assert check(source, 21, "04:23") == {"a.csv": "imported"}
    assert (new_trips(town), town.imports.count()) == (3, 1)


def test_a_file_that_is_swapped_after_the_listing_is_not_copied(source, folder, drop, tmp_path):
    drop("a.csv", trips(DAY))
    listed = folders.list_folder(source).files["a.csv"]
    drop("a.csv", trips(DAY, 2))
    assert not folders.copy_if_unchanged(listed, tmp_path / "copy")
    (folder / "a.csv").rename(tmp_path / "out.csv")
    (folder / "a.csv").symlink_to(tmp_path / "out.csv")
    with pytest.raises(OSError, match="symbolic link"):
        folders.copy_if_unchanged(listed, tmp_path / "copy")


def test_a_rewritten_file_adds_its_new_rows_unless_it_was_undone(town, source, folder, drop):
    drop("a.csv", trips(DAY, 2))
    check(source, 21)
    drop("a.csv", trips(DAY, 2), time="04:10")
    check(source, 21, "05:00")
    assert town.imports.count() == 1
    drop("a.csv", trips(DAY, 3), time="05:10")
    check(source, 21, "06:00")
    assert (new_trips(town), town.imports.count()) == (3, 2)

    for record in town.imports.all():
        undo_import(record)
    drop("copy.csv", trips(DAY, 3))
    for hour, rows in (("07", 4), ("08", 5)):
        drop("a.csv", trips(DAY, rows), time=f"{hour}:00")
        assert check(source, 21, f"{hour}:30") == {"a.csv": "undone", "copy.csv": "not_needed"}
    (notice,) = notices(town)
    assert ("was undone" in notice, new_trips(town)) == (True, 0)


def test_a_folder_that_vanishes_is_told_once_and_caught_up(town, source, folder, drop):
    folder.rmdir()
    assert check(source, 21) == check(source, 24) == {}
    (notice,) = notices(town)
    assert "cannot be read: No such file" in notice

    folder.mkdir()
    drop("a.csv", trips(DAY))
    assert check(source, 25) == {"a.csv": "imported"}
    check(source, 26, "11:00")
    check(source, 27)
    assert notices(town)[1:] == ["The source “Drop” has given no new file for 31 hours."]


def test_the_same_file_written_again_is_no_new_file(town, source, drop):
    for day in (21, 22, 23):
        drop("a.csv", trips(DAY), day)
        check(source, day)
    assert notices(town) == ["The source “Drop” has given no new file for 48 hours."]


def test_names_with_dates_show_which_day_is_missing(town, source, drop):
    source.file_names, source.first_date = "trips_{YYYYMMDD}*.csv", dt.date(2025, 6, 20)
    source.save()
    for day in (19, 20, 22):
        drop(f"trips_202506{day}_v1.CSV", trips(f"2025-06-{day}"))
    drop("notes.csv", "a,b\n")
    assert check(source, 23, "09:00")["2025-06-21"] == "missing"
    check(source, 23, "10:00")
    (notice,) = notices(town)
    assert "is missing 2025-06-21" in notice

    drop("trips_20250621.csv", trips("2025-06-21"))
    assert list(check(source, 23, "11:00").values()) == ["imported"] * 3


def test_imported_files_are_not_missed_once_their_names_are_given_a_date(town, source, drop):
    drop(f"trips-{DAY}.csv", trips(DAY))
    check(source, 21)
    with clock.set_to(june(town, 21, "05:00")):
        drrp("set_source", "Drop", "--file-names", "trips-{date}.csv")
    assert (check(source, 21, "09:00"), notices(town)) == ({f"trips-{DAY}.csv": "imported"}, [])


def test_a_refused_file_is_read_again_once_it_is_corrected(town, source, drop):
    drop("a.zip", "PK\x03\x04 cut short")
    assert check(source, 21) == check(source, 21, "05:00") == {"a.zip": "refused"}
    drop("a.zip", trips(DAY), time="05:10")
    assert (check(source, 21, "06:00"), len(notices(town))) == ({"a.zip": "imported"}, 1)


def test_files_that_are_left_out_or_taken_away_need_no_attention(source, folder, drop, manager):
    for name in ("a.csv", "b.csv"):
        drop(name, "x,y\n1,2\n")
    check(source, 21)
    assert "2 files need attention" in manager.open("sources").text
    manager.send("leave_out", source.pulls.get(name="a.csv").pk)
    (folder / "b.csv").unlink()
    assert check(source, 21, "05:00") == {"a.csv": "not_needed", "b.csv": "not_needed"}
    assert "attention" not in manager.open("sources").text
