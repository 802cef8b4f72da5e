"""Small trip files, and doing the queue's work in the test's own process."""

from planning.jobs.claims import claim
from planning.jobs.inline import execute_inline

HEADER = "started_at,ended_at,start_station_id,end_station_id"


def trips(day, count=1, header=HEADER, more=""):
    rows = [f"{day} 08:{n:02}:00,{day} 09:{n:02}:00,H1,W1{more}" for n in range(count)]
    return "\n".join([header, *rows, ""])


def new_trips(system):
    return system.trips.filter(batch__isnull=False).count()


def work(system):
    """Do the imports and pulls that wait, and give them."""
    waiting = system.runs.filter(state="queued", kind__in=["import", "pull"])
    runs = list(waiting.order_by("pk"))
    for run in runs:
        execute_inline(claim(run.pk))
        run.refresh_from_db()
    return runs
