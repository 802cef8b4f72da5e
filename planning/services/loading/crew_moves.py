"""The moves of real crews that are on record: in drivers' reports, logs and trip files."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from django.db.models import F

from planning.engine.hindsight.moves import UNNAMED, Moves
from planning.engine.model.trips import NOWHERE
from planning.models import Stop
from stations.models import CrewMove, Station, System

from .demand.rows import Epoch, published_stops

# A crew's rows for single bikes are one visit while they follow each other so closely, in seconds.
VISIT_GAP, LONGEST_VISIT = 5 * 60, 20 * 60
ONE_DAY = dt.timedelta(days=1)

_Row = tuple[int, int, int, str]  # as in `Moves`, but with the station's key and the truck's name


class MoveSource(StrEnum):
    """Where moves are known from, the best first."""

    REPORTS = "reports"
    LOG = "log"
    STAFF_ROWS = "staff_rows"
    READINGS = "readings"


@dataclass(frozen=True)
class RecordedMoves:
    moves: Moves
    trucks: list[str]  # the names that `moves.truck` stands for


def recorded_moves(
    system: System, stations: Sequence[Station], first: dt.datetime, last: dt.datetime
) -> dict[MoveSource, RecordedMoves]:
    """The visits from `first` until before `last`, by each source that has any, the best first."""
    found = {MoveSource.REPORTS: _table(_reported(system, first, last))}
    for source in CrewMove.Source:
        rows = _table(_imported(system, source, first, last))
        found[MoveSource(source.value)] = replace(rows, moves=_visits(rows.moves))
    return {
        source: replace(each, moves=_among(stations, each.moves))
        for source, each in found.items()
        if len(each.moves)
    }


def _reported(system: System, first: dt.datetime, last: dt.datetime) -> Iterator[_Row]:
    """The stops at which drivers reported that they moved bikes.

    A day's plan in force holds every finished stop of its earlier versions, with corrections and
    reopenings applied, and outlasts the reports.
    A rehearsal's reports count too, since its readings show their work.
    """
    # A shift may begin before its service date, and end after it.
    stops = published_stops(system, first.date() - 2 * ONE_DAY, last.date() + 2 * ONE_DAY)
    done = stops.filter(state=Stop.State.DONE, moved__gt=0, finished_at__gte=first)
    for stop in done.annotate(truck=F("route__carrier__name")).order_by("finished_at").iterator():
        if first <= (began := stop.began_at(stop.reported_at)) < last:
            yield int(began.timestamp()), stop.station_id, -stop.load_change, stop.truck


def _imported(
    system: System, source: CrewMove.Source, first: dt.datetime, last: dt.datetime
) -> Iterator[_Row]:
    stored = CrewMove.objects.filter(system=system, source=source, at__gte=first, at__lt=last)
    rows = stored.order_by("at", "pk").values_list(
        Epoch("at"), "station", "picked_up", "dropped_off", "truck"
    )
    for at, station, picked_up, dropped_off, truck in rows.iterator():
        yield from ((at, station, bikes, truck) for bikes in (-picked_up, dropped_off) if bikes)


def _table(rows: Iterable[_Row]) -> RecordedMoves:
    listed = sorted(rows, key=lambda row: row[0])
    trucks = sorted({truck for *_, truck in listed if truck})
    numbers = {"": UNNAMED} | {truck: number for number, truck in enumerate(trucks)}
    values = [(at, station, bikes, numbers[truck]) for at, station, bikes, truck in listed]
    return RecordedMoves(Moves(*np.array(values, dtype=np.int64).reshape(-1, 4).T), trucks)


def _visits(rows: Moves) -> Moves:
    """Join a truck's rows at one station and in one direction, if they tell of the same visit."""
    if not len(rows):
        return rows
    place = np.stack([np.sign(rows.bikes), rows.station, rows.truck])
    order = np.lexsort(place)
    at, bikes = rows.at[order], rows.bikes[order]
    is_later = np.diff(at) > VISIT_GAP * (abs(bikes[1:]) == 1)
    begins = np.r_[True, is_later | np.diff(place[:, order]).any(axis=0)]
    began = at[begins][np.cumsum(begins) - 1]
    begins[1:] |= np.diff((at - began) // LONGEST_VISIT) > 0
    firsts = np.flatnonzero(begins)
    visits = replace(rows[order[firsts]], bikes=np.add.reduceat(bikes, firsts))
    return visits[np.argsort(order[firsts])]


def _among(stations: Sequence[Station], moves: Moves) -> Moves:
    position = {station.pk: n for n, station in enumerate(stations)}
    placed = [position.get(pk, NOWHERE) for pk in moves.station.tolist()]
    return replace(moves, station=np.array(placed, dtype=np.int64))
