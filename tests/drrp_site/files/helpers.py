"""Small trip files, and doing the queue's work in the test's own process."""

import datetime as dt
import io

from django.core.management import call_command

from drrp_site import pulls
from planning.jobs.claims import claim
from planning.jobs.inline import execute_inline
from stations import clock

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


def june(system, day, time="04:00"):
    return dt.datetime.fromisoformat(f"2025-06-{day:02} {time}").replace(tzinfo=system.zone)


def check(source, day, time="04:00"):
    """Do what the scheduler and a worker would at this time in June, and give each file's state."""
    with clock.set_to(june(source.system, day, time)):
        source.refresh_from_db()
        pulls.check(source, clock.now())
        for run in work(source.system):
            assert run.state == "succeeded", run.log
    files = source.pulls.order_by("name")
    return {pull.name: "undone" if pull.is_undone else pull.state for pull in files}


def notices(system):
    return list(system.notices.order_by("pk").values_list("text", flat=True))


def drrp(command, *arguments):
    call_command(command, "--system", "town", *arguments, stdout=(printed := io.StringIO()))
    return printed.getvalue()
