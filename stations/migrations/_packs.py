"""Reading the compressed columns of JSON in which release 0.2.0 kept old readings and stops."""

import json
import zlib
from itertools import accumulate
from typing import Any

TIMES = "*"  # names the columns that are stored as differences
# What zlib could refer to, so that short packs need not spell it out. Stored packs depend on it.
PRIMER = (
    b'"ebikes":[0,0,1,1],"disabled_bikes":[0,0,0,0],"disabled_docks":[0,0,0,0],"silent_since":['
    b'null,"is_open":[false,{"at":[3600,3600,3600,3600],"bikes":[],"free_docks":[],"is_installed":['
    b'true],"is_renting":[true],"is_returning":[true,true],"confirmed_at":[3540,3540,3540,3540,'
    b'null,null,60,120,180,240,300,360,420,480],"*":["at","confirmed_at"]}'
)


def columns_of(packed: bytes | memoryview | None) -> dict[str, list[Any]]:
    """The values of each field of the packed rows, with times as seconds since 1970.

    A field that had its default in every row has no column.
    """
    columns = json.loads(zlib.decompressobj(zdict=PRIMER).decompress(packed)) if packed else {}
    if times := columns.pop(TIMES, None):
        # A row's first time counts from the row before, and its other times from the first.
        first = columns[times[0]] = list(accumulate(columns[times[0]]))
        for name in times[1:]:
            steps = zip(columns[name], first, strict=True)
            columns[name] = [None if step is None else step + start for step, start in steps]
    return columns
