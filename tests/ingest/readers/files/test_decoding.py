"""Names come out right in the usual encodings, and the report says when they may not have."""

import json

import pytest

from ingest.errors import ImportRefused
from ingest.readers.files.decoding import SAMPLE_BYTES
from tests.ingest.helpers import HEADER, WHEN, gbfs, place, stations, stock, warned

LIST = "id,name,lat,lon\n1,{},37.5,27.1\n"
WESTERN = ["é", "Peñalolén", "Töölönlahti", "Grünerløkka", "São João", "Århus", "St John’s Wood"]
LAST_RIDE = f"{WHEN},1,"
RIDES = HEADER + f"{LAST_RIDE}2\n" * (3 * SAMPLE_BYTES // len(LAST_RIDE))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_needs_no_warning_and_ignores_a_named_code_page(load, encoding):
    report = load(LIST.format("Töölönlahti").encode(encoding), encoding="cp1250")

    assert stations()[0][1] == "Töölönlahti"
    assert not warned(report, "--encoding")


@pytest.mark.parametrize(
    ("name", "encoding"), [*((name, "cp1252") for name in WESTERN), ("시청 앞 광장", "cp949")]
)
def test_a_detected_code_page_is_reported(load, name, encoding):
    report = load(LIST.format(name).encode(encoding))

    assert stations()[0][1] == name
    assert warned(report, f"read as {encoding}")


@pytest.mark.parametrize(
    ("name", "encoding"), [("Plac Łazienkowski", "cp1250"), ("Речной вокзал", "cp1251")]
)
def test_another_code_page_draws_a_warning_until_it_is_named(load, name, encoding):
    content = LIST.format(name).encode(encoding)

    assert warned(load(content, dry_run=True), "not UTF-8", "save the file as UTF-8", "--encoding")
    assert not warned(load(content, encoding=encoding), "--encoding")
    assert stations()[0][1] == name


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("offset", [-1, 0, 500])  # at -1, a sample ends within the letter
def test_the_only_accent_may_stand_late_in_a_long_file(load, encoding, offset):
    rides = RIDES[: RIDES.index("\n", 2 * SAMPLE_BYTES - 200) + 1] + LAST_RIDE

    load(f"{rides.ljust(2 * SAMPLE_BYTES + offset)}é\n".encode(encoding))

    assert [row[0] for row in stations()] == ["1", "2", "é"]


def test_bytes_that_do_not_fit_are_replaced_with_a_warning(load):
    start = RIDES.replace(",2\n", ",é\n", 1).encode()

    report = load(start + f"{LAST_RIDE}Caf".encode() + b"\xe9\n")

    assert {row[0] for row in stations()} == {"1", "2", "é", "Caf\ufffd"}
    assert warned(report, "not valid utf-8", "--encoding")


def test_a_named_encoding_that_cannot_be_the_files_is_refused(load):
    with pytest.raises(ImportRefused, match=r"not in utf-16 .* another --encoding"):
        load(LIST.format("Café").encode("cp1252"), encoding="utf-16")


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([{"id": 1, "name": "Cafe", "lat": 48.1, "lon": -1.6}]),
        gbfs([place(1, name="Cafe")]),
        gbfs([place(1, name="Cafe")]) + "\n" + gbfs([stock(1, 4, 6)]),
    ],
    ids=["records", "GBFS", "a log of GBFS"],
)
def test_the_code_page_of_json_is_reported_too(load, text):
    report = load(text.replace("Cafe", "Café").encode("cp1252"))

    assert stations()[0][1] == "Café"
    assert warned(report, "read as cp1252")
