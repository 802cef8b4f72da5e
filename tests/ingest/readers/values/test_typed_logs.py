from ingest.readers.values.cells import column_of
from ingest.readers.values.typed_logs import plain_clocks


def test_a_visit_gives_its_start_but_an_offset_from_utc_stays():
    visits = column_of(["6:50 - 7:00", "1:10-1:20 pm", "12:50-1:05", "11:50-12:05 am", "13:00"])
    assert plain_clocks(visits).to_pylist() == ["06:50", "13:10", "12:50", "23:50", "13:00"]

    offsets = column_of(["03:10-04:00", "09:10-04:00", "11:10-04:00"])
    assert plain_clocks(offsets) == offsets
