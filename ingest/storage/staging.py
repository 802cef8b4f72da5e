"""Write the trips, readings, moves and roads that are not stored yet, as one hidden batch."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from django.db.models import Case, Model, When
from django.db.models.functions import Coalesce

from ingest.readers.kinds.counts import DETAILS, FLAGS, READING, UNKNOWN
from ingest.readers.kinds.moves import MOVE, TruckNames
from ingest.readers.kinds.roads import ROAD
from ingest.readers.kinds.trips import NO_REFERENCE, TRIP
from ingest.readers.values.bike_words import BIKE, EBIKE, NOT_TOLD
from ingest.readers.values.cells import Ints
from ingest.readers.values.times import as_datetime, as_microseconds
from ingest.storage import bulk, duplicates
from ingest.storage.duplicates import NEW, Rows, SharedRows, keys_of, match_keys, occurrences
from ingest.storage.spool import Spool, SpoolWindow
from ingest.storage.trip_kinds import FILLED, KIND, TOLD
from stations.models import CrewMove, Road, StatusReading, Trip

NOWHERE = 0  # in place of a station's primary key
STORED_TRIP = np.dtype([("pk", "i8"), *((name, TRIP[name]) for name in TRIP.names or ())])
STORED_READING = np.dtype([("pk", "i8"), ("at", "i8"), ("station", "i4")])
STORED_ROAD = np.dtype([("pk", "i8"), *ROAD.descr])


@dataclass
class Stager:
    system_id: int
    batch: int | None  # None in a dry run, which only counts
    # For each file: the primary key of each station number, with NOWHERE last, and its counts.
    stations: Mapping[int, Ints]
    counts: Mapping[int, Counter[str]]
    advance: Callable[[int], None]
    kinds: Spool  # gets the kinds of bike for stored trips that lack theirs
    shared: SharedRows = field(default_factory=SharedRows)
    contradicted: Counter[int] = field(default_factory=Counter)  # stored trips' kinds, by file

    def trips(self, spool: Spool) -> None:
        for window in spool.windows():
            stored = self._stored_trips(window)
            known = stored[list(TRIP.names or ())].astype(TRIP)
            for file, trips in window.rows.items():
                for end in ("origin", "destination"):
                    trips[end] = self.stations[file][trips[end]]
                new = self._new_trips(file, trips, known, stored["pk"])
                half = int(((new["origin"] == NOWHERE) | (new["destination"] == NOWHERE)).sum())
                self.counts[file].update(
                    trips_added=len(new) - half,
                    half_trips_added=half,
                    trips_duplicate=len(trips) - len(new),
                )
                known = np.concatenate([known, new])
            new = known[len(stored) :]
            # Stable, because a replay serves the riders of one second in the file's order.
            self._write_trips(new.take(np.argsort(new["at"], kind="stable")))
            self.advance(sum(map(len, window.rows.values())))

    def _stored_trips(self, window: SpoolWindow) -> Rows:
        trips = Trip.objects.filter(
            system_id=self.system_id,
            started_at__gte=as_datetime(window.start),
            started_at__lt=as_datetime(window.end),
        )
        optional = {"reference": NO_REFERENCE, "start_station": NOWHERE, "end_station": NOWHERE}
        filled = [
            Coalesce(name, blank, output_field=Trip._meta.pk) for name, blank in optional.items()
        ]
        kind = Case(
            When(is_electric=True, then=EBIKE), When(is_electric=False, then=BIKE), default=NOT_TOLD
        )
        return bulk.fetch(trips, STORED_TRIP, "pk", "started_at", "ended_at", *filled, kind)

    def _new_trips(self, file: int, trips: Rows, known: Rows, stored_ids: Ints) -> Rows:
        trips = trips.compress(~duplicates.repeated_trips(trips))
        pairs = duplicates.pair_trips(trips, known)
        self.shared.add("trip", stored_ids[pairs[(pairs != NEW) & (pairs < len(stored_ids))]])
        told = np.flatnonzero((pairs != NEW) & (trips["type"] != NOT_TOLD))
        self._tell_kinds(file, trips["type"][told], pairs[told], known, stored_ids)
        return trips.compress(pairs == NEW)

    def _tell_kinds(self, file: int, types: Ints, at: Ints, known: Rows, stored_ids: Ints) -> None:
        """Give these types to the known trips at these positions, if they have none yet."""
        is_gap, is_stored = known["type"][at] == NOT_TOLD, at < len(stored_ids)
        known["type"][at[is_gap]] = types[is_gap]
        agrees = known["type"][at] == types
        self.contradicted[file] += int((~agrees).sum())
        self.shared.add(TOLD, stored_ids[at[is_stored & agrees]])
        if len(filled := np.sort(at[is_stored & is_gap])):
            rows = np.empty(len(filled), KIND)
            rows["pk"] = stored_ids[filled]
            rows["at"], rows["type"] = known["at"][filled], known["type"][filled]
            self.kinds.add(file, rows)
            self.shared.add(FILLED, rows["pk"])
            self.counts[file]["trip_kinds_added"] += len(rows)

    def _write_trips(self, trips: Rows) -> None:
        untold = trips["type"] == NOT_TOLD
        kinds = (
            {} if untold.all() else {"is_electric": pa.array(trips["type"] == EBIKE, mask=untold)}
        )
        self._write(
            Trip,
            system_id=pa.repeat(self.system_id, len(trips)),
            started_at=pa.array(trips["at"], pa.timestamp("us")),
            ended_at=pa.array(trips["ended"], pa.timestamp("us")),
            start_station_id=_null_where(trips["origin"], NOWHERE),
            end_station_id=_null_where(trips["destination"], NOWHERE),
            reference=_null_where(trips["reference"], NO_REFERENCE),
            **kinds,
        )

    def readings(self, spool: Spool) -> None:
        for window in spool.windows():
            for file, rows in window.rows.items():
                rows["station"] = self.stations[file][rows["station"]]
            rows = np.concatenate(list(window.rows.values()), dtype=READING)
            files = np.repeat(list(window.rows), [len(part) for part in window.rows.values()])
            in_window = StatusReading.objects.filter(
                station__system_id=self.system_id,
                at__range=(as_datetime(rows["at"].min()), as_datetime(rows["at"].max())),
            )
            stored = bulk.fetch(in_window, STORED_READING, "pk", "at", "station")
            keys = keys_of(rows["station"], rows["at"])
            pairs = match_keys(keys, keys_of(stored["station"], stored["at"]))
            self.shared.add("statusreading", stored["pk"][pairs[pairs != NEW]])
            known, is_new = rows["station"] != NOWHERE, (pairs == NEW) & (occurrences(keys) == 0)
            self._count("readings_added", files[known & is_new])
            self._count("readings_duplicate", files[known & ~is_new])
            new = rows[known & is_new]
            self._write(
                StatusReading,
                station_id=pa.array(new["station"]),
                at=pa.array(new["at"], pa.timestamp("us")),
                bikes=pa.array(new["bikes"]),
                free_docks=_null_where(new["free"], UNKNOWN),
                is_open=pa.array(new["open"]),
                **_details(new),
            )
            self.advance(len(rows))

    def moves(self, spool: Spool, trucks: TruckNames) -> None:
        for window in spool.windows():
            stored_ids, known = self._stored_moves(window, trucks)
            for file, moves in window.rows.items():
                moves["station"] = self.stations[file][moves["station"]]
                once = moves.compress(~duplicates.repeated_moves(moves))
                pairs = duplicates.pair_moves(once, known)
                is_stored = (pairs != NEW) & (pairs < len(stored_ids))
                self.shared.add("crewmove", stored_ids[pairs[is_stored]])
                new = once.compress(pairs == NEW)
                self.counts[file].update(
                    moves_added=len(new), moves_duplicate=len(moves) - len(new)
                )
                known = np.concatenate([known, new])
            new = known[len(stored_ids) :]
            sources = pa.array([CrewMove.Source.LOG.value, CrewMove.Source.STAFF_ROWS.value])
            self._write(
                CrewMove,
                system_id=pa.repeat(self.system_id, len(new)),
                at=pa.array(new["at"], pa.timestamp("us")),
                truck=pa.array(trucks.names).take(new["truck"]),
                station_id=pa.array(new["station"]),
                picked_up=pa.array(new["picked_up"]),
                dropped_off=pa.array(new["dropped_off"]),
                source=sources.take(new["is_staff_row"].astype(np.int8)),
            )
            self.advance(sum(map(len, window.rows.values())))

    def _stored_moves(self, window: SpoolWindow, trucks: TruckNames) -> tuple[Ints, Rows]:
        """The primary keys of the stored moves, and the moves."""
        period = {"at__gte": as_datetime(window.start), "at__lt": as_datetime(window.end)}
        stored = CrewMove.objects.filter(system_id=self.system_id, **period).values_list(
            "pk", "at", "station", "truck", "picked_up", "dropped_off", "source"
        )
        moves = [
            (as_microseconds(at), station, trucks.number(truck), *bikes, source != "log", 0)
            for _, at, station, truck, *bikes, source in stored
        ]
        return np.array([row[0] for row in stored], np.int64), np.array(moves, MOVE)

    def roads(self, by_file: Mapping[int, Rows]) -> None:
        """Store each pair's last row. One with only a time keeps the distance known before."""
        if not by_file:
            return
        roads = Road.objects.filter(origin__system_id=self.system_id)
        stored = bulk.fetch(roads, STORED_ROAD, "pk", "origin", "destination", "km", "seconds")
        for file, rows in by_file.items():
            for end in ("origin", "destination"):
                rows[end] = self.stations[file][rows[end]]
            rows = rows[(rows["origin"] != NOWHERE) & (rows["destination"] != NOWHERE)]
            rows = rows[occurrences(_pair_keys(rows)[::-1])[::-1] == 0]
            pairs = match_keys(_pair_keys(rows), _pair_keys(stored[::-1]))
            same = pairs != NEW
            before = stored[::-1][pairs[same]]
            for measure in ("km", "seconds"):
                given = rows[measure][pairs != NEW]
                rows[measure][pairs != NEW] = np.where(np.isnan(given), before[measure], given)
                same[pairs != NEW] &= np.isnan(given) | (given == before[measure])
            self.shared.add("road", stored[::-1]["pk"][pairs[same]])
            new = np.zeros((~same).sum(), STORED_ROAD)
            new[list(ROAD.names or ())] = rows[~same]
            stored = np.concatenate([stored, new])
            self.counts[file]["roads_added"] += len(new)
            self._write(
                Road,
                origin_id=pa.array(new["origin"]),
                destination_id=pa.array(new["destination"]),
                km=pa.array(new["km"], from_pandas=True),
                seconds=pa.array(new["seconds"], from_pandas=True),
            )
            self.advance(len(by_file[file]))

    def _count(self, name: str, files: Ints) -> None:
        for file, count in zip(*np.unique(files, return_counts=True), strict=True):
            self.counts[file][name] += int(count)

    def _write(self, model: type[Model], **columns: pa.Array) -> None:
        rows = pa.table(columns)
        if self.batch is not None and len(rows):
            bulk.insert(model, rows.append_column("batch", pa.repeat(self.batch, len(rows))))


def _details(readings: Rows) -> dict[str, pa.Array]:
    """The columns that few files have, and only those that these readings fill."""
    types = dict.fromkeys(FLAGS, pa.bool_()) | dict.fromkeys(DETAILS, pa.int16())
    return {
        name: _null_where(readings[name], UNKNOWN).cast(kind)
        for name, kind in (types | {"silent_since": pa.timestamp("us")}).items()
        if (readings[name] != UNKNOWN).any()
    }


def _null_where(values: np.ndarray, blank: int) -> pa.Array:
    return pa.array(values, mask=values == blank)


def _pair_keys(roads: Rows) -> np.ndarray:
    return keys_of(roads["origin"], roads["destination"])
