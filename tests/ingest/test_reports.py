from ingest.reports import describe_counts


def test_one_of_a_thing_is_written_in_the_singular():
    counts = {"trips_added": 1, "half_trips_added": 1200, "dock_counts_added": 1}
    assert describe_counts(counts) == "1 trip added, 1,200 half trips added, 1 dock count added"
