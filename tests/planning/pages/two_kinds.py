"""The town with two kinds of bike and a charging station, and a route that has all their tasks."""

from planning.engine.model import plan as engine
from planning.services.loading.problems import load_day
from planning.services.versions.drafts import draft_plan
from planning.services.versions.storage import save_draft
from tests.factories import DATE
from tests.planning.days import at

TASKS = (
    ("a", "W1", "05:00", {"pickup": 5, "electric": 3, "pickup_flat": 2}),
    ("b", "H1", "05:30", {"dropoff": 3, "electric": 2, "dropoff_flat": 2}),
    ("c", "H2", "06:30", {"dropoff": 2, "expected_electric": 1}),
)


def read_kinds(town, time, **counts):
    """Each station's bikes, and the e-bikes among them."""
    for code, (bikes, ebikes) in counts.items():
        town.stations.get(code=code).readings.create(at=at(time), bikes=bikes, ebikes=ebikes)


def store_kinds(town):
    """Riders of the first pair want e-bikes, and the others classic ones. Home 1 charges."""
    town.trips.update(is_electric=False)
    town.trips.filter(start_station__code__in=["H1", "W1"]).update(is_electric=True)
    read_kinds(town, "04:00", H1=(4, 0), H2=(5, 2), W1=(6, 4), W2=(3, 3))
    town.stations.filter(code="H1").update(is_charging_station=True)
    day = load_day(town, DATE)
    index, elapsed = day.problem.network.index, day.problem.day.elapsed
    route = tuple(
        engine.Stop(index[code], elapsed(at(time)), key=key, **tasks)
        for key, code, time, tasks in TASKS
    )
    draft = draft_plan(day, engine.Solution(engine.Plan((route, ())), "greedy"))
    return save_draft(draft, user=None, reason="", publish_now=True)
