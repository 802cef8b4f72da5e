"""Work out each truck's state on each date from what has been reported so far."""

import secrets
from collections import defaultdict
from typing import Any

from django.db import migrations
from django.db.models import Q
from django.db.models.functions import Least

COUNTS = ("load", "broken_load", "batteries")
SET_UP = -1  # the part of the revision that every cache and ETag includes
Cargo = tuple[int, int, int]


def work_out_states(apps: Any, schema_editor: Any) -> None:
    TruckState = apps.get_model("planning", "TruckState")
    for carrier in apps.get_model("stations", "Carrier").objects.all():
        states: dict[Any, Any] = defaultdict(TruckState)
        reports = carrier.reports.annotate(made_at=Least("at", "received_at")).order_by(
            "made_at", "pk"
        )
        positions = reports.filter(lat__isnull=False).values_list("date", "made_at", "lat", "lon")
        for date, at, lat, lon in positions.iterator():
            states[date].position_at, states[date].lat, states[date].lon = at, lat, lon

        routes = carrier.routes.filter(plan__state="published").select_related("plan")
        starts = {
            route.plan.date: (route.start_load, route.start_broken, route.start_batteries)
            for route in routes
        }
        for date, events in _events(apps, carrier, reports).items():
            if date in starts or any(counts and counts[0] is not None for *_, counts, _ in events):
                cargo = starts.get(date, (0, 0, carrier.batteries))
                for at, _, counts, work in sorted(events, key=lambda event: event[:2]):
                    cargo = (
                        _counted(carrier, cargo, *counts)
                        if counts
                        else _after(carrier, cargo, *work)
                    )
                    states[date].cargo_at = at
                states[date].load, states[date].broken_load, states[date].batteries = cargo

        for date, state in states.items():
            state.carrier, state.date = carrier, date
        TruckState.objects.bulk_create(states.values(), 500)


def _events(apps: Any, carrier: Any, reports: Any) -> dict[Any, list[Any]]:
    """By date: a time, a rank among those of that time, and either a count or a stop's work."""
    events: dict[Any, list[Any]] = defaultdict(list)
    counted = reports.filter(
        Q(load__isnull=False) | Q(broken_load__isnull=False) | Q(batteries__isnull=False)
    )
    for date, at, kind, *counts in counted.values_list(
        "date", "made_at", "kind", *COUNTS
    ).iterator():
        events[date].append((at, 0 if kind == "arrived" else 2, counts, None))
    stops = apps.get_model("planning", "Stop").objects.filter(
        route__carrier=carrier, route__plan__state="published"
    )
    fields = ("state", "arrived_at", "finished_at", "pickup", "moved", "swapped", "collected")
    rows = stops.exclude(state="planned").values_list(
        "route__plan__date", "station__kind", "arrival", *fields
    )
    for (
        date,
        place,
        arrival,
        state,
        arrived,
        finished,
        pickup,
        moved,
        swapped,
        collected,
    ) in rows.iterator():
        change = (moved or 0) * (1 if pickup else -1)
        work = swapped or 0, change, collected or 0, place == "depot" and state == "done"
        events[date].append((finished or arrived or arrival, 1, None, work))
    return events


def _counted(
    carrier: Any, cargo: Cargo, bikes: int | None, broken: int | None, batteries: int | None
) -> Cargo:
    if bikes is None:
        bikes = min(cargo[0], max(carrier.capacity - (broken or 0), 0))
    bikes = min(bikes, carrier.capacity)
    broken = min(cargo[1] if broken is None else broken, carrier.capacity - bikes)
    return bikes, broken, min(cargo[2] if batteries is None else batteries, carrier.batteries)


def _after(
    carrier: Any, cargo: Cargo, swapped: int, change: int, collected: int, at_depot: bool
) -> Cargo:
    bikes, broken, batteries = _counted(carrier, cargo, None, None, None)
    if at_depot:
        broken, batteries = 0, carrier.batteries
    bikes = min(max(bikes + change, 0), carrier.capacity - broken)
    return bikes, min(broken + collected, carrier.capacity - bikes), max(batteries - swapped, 0)


def start_revisions(apps: Any, schema_editor: Any) -> None:
    """At random, or all upgraded databases would share one number, and what is cached under it."""
    RevisionPart = apps.get_model("stations", "RevisionPart")
    for system in apps.get_model("stations", "System").objects.all():
        number = 1 + secrets.randbelow(2**24)
        RevisionPart.objects.get_or_create(system=system, part=SET_UP, defaults={"number": number})


class Migration(migrations.Migration):
    dependencies = [("planning", "0023_unpack_stops")]

    operations = [
        migrations.RunPython(work_out_states, migrations.RunPython.noop),
        migrations.RunPython(start_revisions, migrations.RunPython.noop),
    ]
