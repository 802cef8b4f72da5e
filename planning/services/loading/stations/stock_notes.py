"""Tells staff where a station's stock is doubtful, or why it gets no stops."""

from collections.abc import Sequence

import numpy as np

from planning.engine.model.clock import ServiceDay
from planning.engine.support.arrays import Ints
from stations.models import Station
from stations.plurals import counted
from stations.upkeep import UpkeepBacklog

from .states import States, named

STALE_SECONDS = 15 * 60


def overflow_notes(stations: Sequence[Station], bikes: Ints, docks: Ints) -> tuple[str, ...]:
    over = np.flatnonzero((bikes > docks) & (docks > 0))
    if not len(over):
        return ()
    first = over[0]
    more = counted(len(over) - 1, "more station is", "more stations are")
    others = f", and {more} over too" if len(over) > 1 else ""
    return (
        f"{stations[first]} has {counted(bikes[first], 'bike')} but "
        f"{counted(docks[first], 'dock')}{others}. "
        "The plan takes such a station as full; correct its docks if they are wrong.",
    )


def state_notes(
    stations: Sequence[Station], states: States, docks: Ints, needs: dict[int, UpkeepBacklog]
) -> tuple[str, ...]:
    """Notes on the stations in service that are left out, or of which little is known."""
    served = {
        n: reading
        for n, reading in states.readings.items()
        if stations[n].kind == Station.Kind.PUBLIC and stations[n].docks and n not in states.closed
    }
    causes = {
        "No stops where every dock is out of use": [
            n for n in served if not docks[n] and not needs.get(n, UpkeepBacklog()).has_work
        ],
        "Stock is a guess at stations silent for over a day": [
            n for n, reading in served.items() if reading.is_outdated
        ],
    }
    notes = (f"{cause}: {named(stations, which)}." for cause, which in causes.items() if which)
    return (*states.notes, *notes)


def staleness_notes(day: ServiceDay, now: int, known_at: Ints) -> tuple[str, ...]:
    stale = int((now - known_at > STALE_SECONDS).sum())
    if not stale:
        return ()
    remedy = "carried forward at the expected rates."
    if stale < len(known_at):
        return (f"Status is stale at {stale} of {len(known_at)} stations; their stock is {remedy}",)
    if (newest := int(known_at.max())) <= 0:
        return (f"There is no status since service began, so the morning's stock is {remedy}",)
    return (
        f"The status feed is stale: its last readings, of {day.moment(newest):%H:%M}, are {remedy}",
    )
