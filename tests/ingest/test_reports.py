"""One of a thing is written in the singular."""

from ingest.reports import describe_counts


def test_an_imports_summary():
    counts = {"trips_added": 1, "half_trips_added": 1200, "dock_counts_added": 1}
    assert describe_counts(counts) == "1 trip added, 1,200 half trips added, 1 dock count added"
