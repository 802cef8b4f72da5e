import datetime as dt
import os
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from drrp_site.setup.imports import uploads, wording
from ingest.readers.columns.fields import FIELDS_BY_KIND, Kind
from ingest.reports import COUNTS

pytestmark = pytest.mark.django_db(transaction=True)
STORED = 2 * 7 * 24
HEADER = "started_at,ended_at,start_station_id,end_station_id,rider"
ROW = "2025-06-20 08:00:00,2025-06-20 08:09:00,H1,W1,r1"


def upload(manager, *lines, name="trips.csv", **buttons):
    file = SimpleUploadedFile(name, "\n".join(lines).encode())
    return manager.send_and_wait("imports", uploads=[file], **buttons)


def test_a_preview_stores_nothing_and_the_import_deletes_the_upload(manager, town):
    preview = upload(manager, HEADER, ROW)
    run = preview.context["run"]
    assert "Not read: rider" in preview.text
    assert town.trips.count() == STORED
    assert "Ready to import" in manager.open("imports").text

    record = manager.send_and_wait("continue_import", run.pk).context["record"]
    assert (record.user, town.trips.count()) == (manager.user, STORED + 1)
    assert not Path(run.inputs["paths"][0]).exists()
    assert "Upload them again" in manager.send("continue_import", run.pk).text


def test_skipped_rows_are_listed_and_an_import_is_undone(manager, town):
    broken = "2025-06-20 09:00:00,2025-06-20 08:59:00,H1,W1,r2"
    record = upload(manager, HEADER, ROW, broken, name="=trips.csv", at_once="yes").context[
        "record"
    ]
    assert "Line 3" in manager.open("import_record", record.pk).text
    header, row, *_ = manager.open("skipped_rows", record.pk).text.splitlines()
    assert header == "\ufefffile,line,reason"
    assert row.startswith("'=trips.csv,3,")
    assert "is undone" in manager.send("undo_import", record.pk).text
    assert town.trips.count() == STORED


def test_swapped_columns_are_corrected_and_remembered(manager, town):
    run = upload(manager, HEADER, ROW).context["run"]
    columns = {"column_0": "started_at", "column_1": "ended_at", "column_2": "end_station_id"}
    twice = manager.send("correct_columns", run.pk, 0, **columns, column_3="end_station_id")
    assert "cannot hold the same thing" in twice.text
    manager.send_and_wait("correct_columns", run.pk, 0, **columns, column_3="start_station_id")

    upload(manager, HEADER, ROW, at_once="yes")
    assert town.trips.latest("started_at").start_station.code == "W1"
    manager.send("forget_mapping", town.column_mappings.get().pk)
    assert not town.column_mappings.exists()


def test_unknown_columns_are_asked_about(manager):
    refusal = upload(manager, "alpha,beta,gamma,delta,rider", ROW)
    assert "What does each column hold?" in refusal.text
    assert "--map" not in refusal.text
    answers = {f"column_{at}": name for at, name in enumerate(HEADER.split(",")[:4])}
    preview = manager.send_and_wait("import_run", refusal.context["run"].pk, **answers)
    assert preview.context["run"].result["trips_added"] == 1


def test_a_missing_column_is_named_as_the_form_names_it(manager):
    page = upload(manager, "started_at,ended_at,start_station_id,delta,rider", ROW)
    assert page.context["refusal"].endswith("no column for “End station's id”.")


def test_the_order_of_dates_is_asked_about(manager, town):
    run = upload(manager, HEADER, "07/08/2025 08:00,07/08/2025 08:09,H1,W1,r1").context["run"]
    run = manager.send_and_wait("import_run", run.pk, date_order="dmy").context["run"]
    manager.send_and_wait("continue_import", run.pk)
    assert town.trips.latest("started_at").started_at.date() == dt.date(2025, 8, 7)


def test_an_empty_file_is_named_and_can_be_discarded(manager):
    page = upload(manager, name="nothing.csv")
    assert "nothing.csv is empty" in page.text
    assert (
        "Not imported yet"
        not in manager.send("continue_import", page.context["run"].pk, discard="yes").text
    )


def test_no_file_is_asked_for(manager):
    assert "Choose at least one file" in manager.send("imports").text


def test_abandoned_uploads_go_and_other_files_stay(tmp_path):
    old, new = (uploads.save_uploads([SimpleUploadedFile("a.csv", b"a")]) for _ in range(2))
    os.utime(Path(old[0]).parent, (0, 0))
    own = tmp_path / "own.csv"
    own.touch()
    uploads.discard_abandoned_uploads()
    uploads.discard_uploads([str(own)])
    assert (uploads.still_there(old), uploads.still_there(new), own.exists()) == (False, True, True)


def test_the_pages_have_words_for_all_that_the_importer_reports():
    assert set(wording.KINDS) == set(Kind)
    assert set(wording.FIELDS) == {name for names in FIELDS_BY_KIND.values() for name in names}
    assert set(wording.COUNTS) == set(COUNTS)
