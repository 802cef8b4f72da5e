"""Days of history as arrays that name stations by their primary keys, so that they can be kept."""

import io
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from planning.engine.learning.demand.offers import Offers
from planning.engine.learning.demand.records import Outages, Periods, StockChanges
from planning.engine.model.trips import NOWHERE, Trips
from planning.engine.support.arrays import Ints
from planning.engine.support.columns import concatenated, selected
from stations.models import Station

from .rows import positions, trips_among

TABLES = {
    "trips": Trips,
    "changes": StockChanges,
    "unseen": Periods,
    "outages": Outages,
    "offers": Offers,
}
_Table = TypeVar("_Table", StockChanges, Periods, Outages, Offers)


@dataclass(frozen=True, eq=False)
class Records:
    """The history of some days. Each day's rides are trips, or else changes of stock with gaps."""

    trips: Trips
    changes: StockChanges
    unseen: Periods
    outages: Outages
    offers: Offers = field(default_factory=Offers.none)

    @classmethod
    def joined(cls, days: Sequence["Records"]) -> "Records":
        nothing = cls(Trips.none(), StockChanges.none(), Periods.none(), Outages.none())
        tables: list[Any] = [
            concatenated([getattr(day, name) for day in days or [nothing]]) for name in TABLES
        ]
        whole = cls(*tables)
        return replace(whole, changes=whole.changes[np.argsort(tables[1].station, kind="stable")])

    def among(self, stations: Sequence[Station]) -> "Records":
        """A copy that numbers stations by position, and leaves out those that have no riders."""

        def placed(table: _Table) -> _Table:
            table = replace(table, station=positions(stations, table.station))
            return selected(table, table.station != NOWHERE)

        readings = placed(self.changes), placed(self.unseen), placed(self.outages)
        return Records(trips_among(stations, self.trips), *readings, placed(self.offers))

    def packed(self) -> bytes:
        arrays = {
            f"{name} {column}": _differences(values)
            for name in TABLES
            for column, values in vars(getattr(self, name)).items()
        }
        stream = io.BytesIO()
        np.savez_compressed(stream, allow_pickle=False, **arrays)
        return stream.getvalue()

    @classmethod
    def unpacked(cls, packed: bytes) -> "Records":
        columns: dict[str, dict[str, Any]] = defaultdict(dict)
        with np.load(io.BytesIO(packed)) as arrays:
            for key, values in arrays.items():
                name, column = key.split()
                is_flag = values.dtype == bool
                columns[name][column] = values if is_flag else values.cumsum(dtype=values.dtype)
        return cls(**{name: TABLES[name](**values) for name, values in columns.items()})


def _differences(values: Ints) -> Ints:
    """The steps from each value to the next, which compress well where times lie close."""
    return values if values.dtype == bool else np.diff(values, prepend=0).astype(values.dtype)
