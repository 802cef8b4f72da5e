from stations.directory import directory_of
from stations.models import StatusReading
from tests.ingest.helpers import charging, gbfs, place, station, stock


def test_a_poll_changes_only_the_stations_of_which_the_feed_says_it(feed):
    feed.town.stations.filter(code__in=["H1", "H2"]).update(is_charging_station=True)
    feed.places["H2"]["is_charging_station"] = False
    feed.places["W1"]["is_charging_station"] = True

    feed.poll("04:00")
    assert charging() == ["H1", "W1"]

    feed.set("W2", is_charging=True)
    feed.poll("04:05")
    assert "/list" not in feed.asked
    assert charging() == ["H1", "W1", "W2"]


def test_pages_learn_of_a_second_kind_at_the_poll_that_brings_it(feed):
    feed.set(num_ebikes_available=0)
    feed.poll("04:00")
    assert not directory_of(feed.town).has_kinds

    feed.set("H1", num_ebikes_available=2)
    feed.poll("04:05")
    known = directory_of(feed.town)
    assert known.has_kinds

    feed.poll("04:10")
    assert directory_of(feed.town) is known


def test_ebikes_alone_are_one_kind(feed):
    feed.set(num_ebikes_available=5)
    feed.poll("04:00")
    feed.town.stations.update(note="Read the stations again")

    assert not directory_of(feed.town).has_kinds


def test_a_bike_on_trial_is_no_second_kind(load):
    load(gbfs([stock("a", 150, 1, num_ebikes_available=1)]))

    assert not directory_of(station("a").system).has_kinds


def test_without_vehicle_types_the_ids_tell_the_kinds_where_they_can(load):
    def holding(code, **counts):
        types = [{"vehicle_type_id": name, "count": count} for name, count in counts.items()]
        return stock(code, sum(counts.values()), 1, vehicle_types_available=types)

    status = [holding("a", EFIT=2, ICONIC=3, X7=0), holding("b", EFIT=2, X7=1)]
    load(gbfs([place("a"), place("b")]), gbfs(status))

    readings = StatusReading.objects.order_by("station__code")
    assert list(readings.values_list("bikes", "ebikes")) == [(5, 2), (3, None)]
