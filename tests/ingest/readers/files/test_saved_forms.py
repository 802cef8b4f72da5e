"""A clean file gives the same rows however it is saved again."""

import csv
import datetime as dt
import gzip
import io
import json
import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pytest

from ingest.errors import ImportRefused
from ingest.readers import limits
from ingest.readers.files import decoding
from stations.models import System
from tests.ingest.helpers import (
    HEADER,
    STATIONS,
    STORED,
    TRIPS,
    WHEN,
    exported,
    skipped,
    stations,
    warned,
)

LISTED = [
    ("11", "Café Square", 48.1, -1.68, 20, 8),
    ("12", "Mill Lane, North", 48.11, -1.67, 15, 4),
    ("13", "Old Bridge", 48.12, -1.69, 10, 5),
]


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def rewritten(text, cell=str, **dialect):
    output = io.StringIO()
    csv.writer(output, **dialect).writerows([map(cell, row) for row in rows_of(text)])
    return output.getvalue()


def zipped(members):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return output.getvalue()


def typed(cell):
    for read in (int, float, dt.datetime.fromisoformat):
        try:
            return read(cell)
        except ValueError:
            continue
    return cell


def workbook(*texts):
    book, output = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on this export"])
    for text in texts:
        sheet = book.create_sheet()
        sheet.append(["Monthly report"])
        for row in rows_of(text):
            sheet.append([None, *map(typed, row)])
    book.save(output)
    return output.getvalue()


def parquet(text):
    header, *rows = rows_of(text)
    return pd.DataFrame([map(typed, row) for row in rows], columns=header).to_parquet()


def json_records(text):
    return json.dumps(list(csv.DictReader(io.StringIO(text))))


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: rewritten(text, delimiter="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "bare CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "all quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "pipes": lambda text: rewritten(text, delimiter="|"),
    "decimal comma": lambda text: rewritten(text, lambda c: c.replace(".", ","), delimiter=";"),
    "sep line": lambda text: "sep=;\n" + rewritten(text, delimiter=";"),
    "padded cells": lambda text: rewritten(text, lambda cell: f" {cell}\u00a0"),
    "space after commas": lambda text: rewritten(text, quoting=1).replace('","', '", "'),
    "title rows": lambda text: f"Bike report\nExported,2024-06-01\n\n{text}",
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "padded columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "columns reversed": lambda text: "\n".join("\t".join(row[::-1]) for row in rows_of(text)),
    "total row": lambda text: text + "Total" + "," * (len(rows_of(text)[0]) - 1) + "3\n",
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: zipped({"data/a.csv": text}),
    "workbook": workbook,
    "Parquet": parquet,
    "JSON": json_records,
}


@pytest.mark.parametrize("save", FORMS.values(), ids=FORMS)
def test_a_file_saved_another_way_gives_the_same_rows(load, save):
    load(save(TRIPS), save(STATIONS))

    assert stations() == LISTED
    assert exported() == STORED


def test_an_archive_is_searched_for_data_and_stations_load_first(load):
    inner = zipped({"may.csv.gz": gzip.compress(TRIPS.encode())})
    litter = {"__MACOSX/._z.csv": b"\0\5\26\7", "README.txt": "Enjoy the data.\n", "a.pdf": "%PDF"}

    report = load(zipped({"2024.zip": inner, "z.csv": STATIONS} | litter))

    assert [file.kind for file in report.files] == ["stations", "trips"]
    assert exported() == STORED
    assert warned(report, "passed over", "README.txt")
    assert not warned(report, "MACOSX")


def test_a_folder_is_read_with_its_subfolders(load, write):
    write(TRIPS, "export/2024/may.csv")
    write("x", "export/.DS_Store")

    load(write(workbook(STATIONS), "export/list.xlsx").parent)

    assert (stations(), exported()) == (LISTED, STORED)


def test_every_sheet_of_a_workbook_is_read(load):
    load(workbook(TRIPS, STATIONS))

    assert (stations(), exported()) == (LISTED, STORED)


def test_lines_are_numbered_across_blocks(load, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 200)
    rows = [f"{WHEN},1,2"] * 40
    rows[10] = f'{WHEN},"3\n4",2'
    rows[20] = "soon,later,1,2"
    rows[30] = f"{WHEN},é,2"

    report = load(("Title\n" + HEADER + "\n".join(rows)).encode("cp1252"))

    assert skipped(report) == {"The start time cannot be read": [24]}
    assert [row[0] for row in stations()] == ["1", "2", "3 4", "é"]


def test_shifted_rows_and_stray_quotes_spoil_only_their_own_line(load):
    good = f"{WHEN},1,2\n"
    text = f'{HEADER}{good}{WHEN},1,Mill, North\n{good}{WHEN},"1,2\n{good}{WHEN},NULL,\\N\n{good}'

    report = load(text)

    assert report.counts["trips_added"] == 4
    assert sorted(skipped(report).values()) == [[3, 5], [7]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER, "no rows below its header"),
        (gzip.compress(TRIPS.encode() * 50)[:-20], "damaged or cut short"),
        (zipped({"a.csv": TRIPS})[:-30], "damaged or cut short"),
        (zipped({"xl/workbook.xml": "<"}), "not a readable workbook"),
        (b"PAR1 and no more", "not a readable Parquet"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        (bytes(range(256)) * 4 + bytes(500), "not text"),
        ("<html><body>Log in</body></html>", "web page"),
        ('{"data": {"stations": [', "not valid JSON"),
        ('HTTP/1.1 200 OK\n\n[{"station_id":"1","name":"Quay","lat":48.1}]', "before its JSON"),
        (f"{HEADER.strip()}{',x' * 600}\n{WHEN},1,2\n", "limit of 500 columns"),
        (f"{TRIPS}{WHEN},1,{'x' * 40_000}\n", "line 5, has a cell longer"),
        (f"{TRIPS}{'x' * 3 * limits.MB}\n", "line longer than the limit"),
        (
            zipped({"a": zipped({"b": zipped({"c": zipped({"d": zipped({"e": TRIPS})})})})}),
            "deeper",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_broken_or_excessive_file_is_refused_and_nothing_stored(load, content, message):
    with pytest.raises(ImportRefused, match=message):
        load(STATIONS, content)

    assert not System.objects.exists()


@pytest.mark.parametrize(
    ("limit", "pack", "message"),
    [
        ("FILE_BYTES", str, "larger than the limit"),
        ("UNPACKED_BYTES", lambda text: zipped({"a.csv": text}), "unpacks to more"),
        ("PACKING_RATIO_FROM_BYTES", lambda text: gzip.compress(text.encode()), "200 times"),
        ("JSON_BYTES", json_records, "for JSON"),
    ],
)
def test_limits_on_size(load, monkeypatch, limit, pack, message):
    monkeypatch.setattr(limits, limit, 100_000)

    with pytest.raises(ImportRefused, match=message):
        load(pack(HEADER + f"{WHEN},1,2\n" * 20_000))


def test_colour_codes_and_control_characters_are_left_out_of_names(load):
    load(STATIONS.replace("Old Bridge", "\x1b[32mOld\x07 Bridge\x1b[0m"))

    assert stations() == LISTED
