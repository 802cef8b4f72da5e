"""The town with e-bikes and a depot, and a route written by hand that has every kind of task."""

from ingest.feeds.storing import store_documents
from planning.engine.model import plan as engine
from planning.services.loading.problems import load_day
from planning.services.versions.drafts import draft_plan
from planning.services.versions.storage import save_draft
from stations import clock
from stations.revisions import Part, revise
from stations.upkeep import record_counts
from tests.factories import DATE, make_station
from tests.planning.days import at

TASKS = (
    ("a", "W1", "05:00", {"swap": 3, "pickup": 4, "collect": 2}),
    ("b", "H1", "05:30", {"swap": 2}),
    ("depot", "D", "06:00", {"pickup": 3}),
    ("c", "H2", "06:30", {"dropoff": 5}),
)
WITH_KINDS = (
    ("a", "W1", "05:00", {"pickup": 4, "electric": 3, "pickup_flat": 2}),
    ("b", "H1", "05:30", {"dropoff": 2, "electric": 2}),
    ("c", "H2", "06:00", {"dropoff_flat": 2}),
    ("d", "W2", "06:30", {"dropoff": 2, "expected_electric": 1}),
)


def make_mixed(town):
    """Work 1 has two broken bikes, two flat ones and a low one."""
    town.carriers.update(batteries=8)
    make_station(town, "D", "Depot", 0.5, 1, kind="depot", docks=40, bikes=6)
    feed_says(town, "04:00", W1=(5, 4))
    counts = {town.stations.get(code="W1").pk: {"broken": 2, "flat": 2, "low": 1}}
    record_counts(town, counts, at("04:00"), {})
    return town


def make_charging(town):
    """The mixed town with no batteries to swap, in which Home 2 and the depot charge."""
    make_mixed(town).carriers.update(batteries=0)
    town.stations.filter(code__in=["H2", "D"]).update(is_charging_station=True)
    revise(town.pk, Part.SET_UP)
    feed_says(town, "04:30", H1=(5, 0, 1), H2=(5, 0, 2), W1=(5, 4, 3), W2=(5, 0, 2))
    return town


def feed_says(town, time, **counts):
    """Each station's bikes and disabled bikes, and perhaps how many of its bikes are e-bikes."""
    entries = [
        {
            "station_id": code,
            "num_bikes_available": bikes,
            "num_bikes_disabled": disabled,
            "num_docks_available": 10 - bikes - disabled,
        }
        | ({"num_ebikes_available": electric[0]} if electric else {})
        for code, (bikes, disabled, *electric) in counts.items()
    ]
    with clock.set_to(at(time)):
        store_documents(town, {"station_status": {"data": {"stations": entries}}})


def store_tasks(town, route=TASKS):
    day = load_day(town, DATE)
    index, elapsed = day.problem.network.index, day.problem.day.elapsed
    stops = tuple(
        engine.Stop(index[code], elapsed(at(time)), key=key, **tasks)
        for key, code, time, tasks in route
    )
    draft = draft_plan(day, engine.Solution(engine.Plan((stops, ())), "greedy"))
    return save_draft(draft, user=None, reason="", publish_now=True)
