"""The kinds of table, their fields, and the headings by which each field is recognised.

A kind of table is a member of `Kind`, its `Schema` here, and a method of `ingest.loading.Loader`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from . import marks
from .marks import Mark
from .move_columns import MOVE_MARKS
from .roster_columns import BREAK_FIELDS, SHIFT_FIELDS, roster_fields
from .rules import Rule
from .samples import Sample


class Kind(StrEnum):
    """The kinds of data that a file may hold, in the order in which they are loaded."""

    STATIONS = "stations"
    DOCKS = "dock counts"
    VEHICLE_TYPES = "vehicle types"  # only as a GBFS file
    STATUS = "status"
    UPKEEP = "upkeep counts"
    TRIPS = "trips"
    MOVES = "crews' moves"
    CARRIERS = "carriers"
    ROADS = "roads"
    CONTRACT = "contract rules"


@dataclass(frozen=True)
class Schema:
    rules: list[Rule]
    required: list[tuple[str, ...]]  # of each group the table needs one field
    pairs: tuple[tuple[str, str], ...] = ()  # fields that make no sense without their partner
    cues: tuple[str, ...] = ()  # concepts in a header that tell it from kinds with like columns
    aliases: tuple[str, ...] = ()  # fields whose further columns name the same thing
    repeatable: tuple[str, ...] = ()  # other fields that may have several columns
    # For columns that no word marks, such as one for each weekday: position -> field.
    series: Callable[[list[str], list[Sample]], dict[int, str]] = lambda header, samples: {}
    typed: bool = False  # by people, who end a row after its last value
    marks: tuple[Mark, ...] = ()

    @cached_property
    def marked(self) -> tuple[str, ...]:
        """The fields that only marks give. Each may have several columns."""
        ruled = {rule.field for rule in self.rules}
        return tuple(dict.fromkeys(mark.field for mark in self.marks if mark.field not in ruled))

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """The names that --map knows."""
        plain = dict.fromkeys([*(rule.field for rule in self.rules), *self.marked])
        return (*plain, *(name for name, (field, _) in UNIT_FIELDS.items() if field in plain))


WHEN = "date time utc ms seconds hours"
UNITS = "ms seconds minutes hours"


def _end_of_trip(side: str) -> list[Rule]:
    station = f"{side}_station"
    return [
        Rule(f"{station}_id", f"{side} station id", "number trip", rank=4),
        Rule(f"{station}_id", f"{side} station number", "trip", rank=3),
        Rule(f"{station}_id", f"{side} id|number", rank=1, exact=True),
        Rule(f"{station}_id", f"{side} docks id|number", exact=True, unless="station"),
        Rule(f"{station}_id", f"{side} docks", "", "identifier", exact=True, unless="station"),
        Rule(f"{station}_name", f"{side} docks", rank=-1, exact=True, unless="station"),
        Rule(f"{station}_id", f"{side} station", "trip docks", "identifier", rank=2, exact=True),
        Rule(f"{station}_id", f"{side} station alternative id", rank=1),
        Rule(f"{station}_id", side, "", "identifier", rank=-2, exact=True),
        Rule(f"{station}_name", f"{side} name", "station trip docks", rank=1),
        Rule(f"{station}_name", f"{side} station", "trip docks", exact=True),
        Rule(f"{station}_name", side, rank=-3, exact=True),
        Rule(f"{side}_lat", f"{side} lat", "station trip position", "latitude"),
        Rule(f"{side}_lon", f"{side} lon", "station trip position", "longitude"),
    ]


def _time_of_trip(field: str, side: str) -> list[Rule]:
    return [
        Rule(field, side, f"trip {WHEN}", "moment_or_clock", rank=5),
        Rule(f"{side}_date", f"{side} date", "trip utc", "date"),
    ]


BOTH_ENDS = [*_end_of_trip("start"), *_end_of_trip("end")]
DURATION = [
    Rule("duration", "duration", f"trip drive time count {UNITS}", "duration", rank=1),
    Rule("duration", "ms|seconds|minutes|hours", "trip drive time count", "duration"),
    Rule("duration", "trip|drive time", "count", "duration", rank=-1),
]
STATION = [
    Rule("station_id", "station number", "id", rank=5),
    Rule("station_id", "station id", rank=4),
    Rule("station_id", "station", "", "identifier", rank=3, exact=True),
    Rule("station_id", "id", "number", rank=2, exact=True),
    Rule("station_id", "number", "", "not_row_number", rank=1, exact=True),
    Rule("station_id", "alternative id|number", "station", exact=True),
    Rule("station_id", "number", rank=-1, exact=True),
    Rule("name", "name", "station", rank=1),
    Rule("name", "station", exact=True),
]
CAPACITY = [
    Rule("capacity", "capacity", "station docks count number bike bikes", "number", rank=1),
    Rule("capacity", "docks", "station count number bike bikes position", "number"),
    Rule("usable_docks", "docks state", "station count number", "number"),
    Rule("e_docks", "electric docks", "station count number", "number"),
]
STOCK = [
    Rule("bikes", "bikes|bike available", "station count number", "number", rank=1),
    Rule("bikes", "bikes", "station count number start", "number"),
    Rule("bikes", "bike count", "station", "number"),
    Rule("free_docks", "docks available", "station count number bike", "number"),
    Rule("bikes", "available", "count number", "number", rank=-1, exact=True),
    Rule("classic_bikes", "classic", "bike bikes available station count number", "number"),
    Rule("ebikes", "electric", "bike bikes available station count number", "number"),
    Rule("free_e_docks", "electric docks available", "station count number", "number"),
]
STATE = [
    Rule("is_open", "state|reported", "station", "flag", exact=True),  # "status"
    Rule("is_closed", "closed", "station", "flag", exact=True),
    Rule("is_installed", "installed", "station", "flag"),
]
PLACE = [
    Rule("lat", "lat", "station position", "latitude", rank=1),
    Rule("lon", "lon", "station position", "longitude", rank=1),
    Rule("lat", "y", "station position", "latitude"),
    Rule("lon", "x", "station position", "longitude"),
    Rule("position", "position|station", "lat lon", "position", rank=2),
]

A_STATION = ("station_id", "name")
TWO_STATIONS = [("start_station_id", "start_station_name"), ("end_station_id", "end_station_name")]

TRIPS = Schema(
    [
        *_time_of_trip("started_at", "start"),
        *_time_of_trip("ended_at", "end"),
        Rule("started_at", "date|time", f"trip {WHEN}", "moment_or_clock", rank=1, exact=True),
        Rule("start_date", "date", "trip", "date", rank=-1, exact=True),
        *BOTH_ENDS,
        *DURATION,
        Rule("trip_id", "trip id|number", rank=1),
        Rule("trip_id", "id|number", "", "not_row_number", exact=True),
    ],
    required=[("started_at",), ("ended_at", "duration"), *TWO_STATIONS],
    marks=marks.TRIP_MARKS,
)
ROADS = Schema(
    [
        *BOTH_ENDS,
        *DURATION,
        Rule("duration", "time", "", "duration", rank=-2),
        Rule("distance", "distance|km|metres|miles|feet", "drive count", "number"),
    ],
    required=[
        ("start_station_id", "start_station_name", "start_lat"),
        ("end_station_id", "end_station_name", "end_lat"),
        ("duration", "distance"),
    ],
)
CARRIERS = Schema(
    [
        Rule("name", "carrier|vehicle", "name", rank=2),
        Rule("name", "name", rank=1, exact=True),
        Rule("name", "carrier|vehicle id|number"),
        Rule("name", "id", rank=-1, exact=True),
        Rule("capacity", "capacity", "carrier vehicle bike bikes", "number", rank=1),
        Rule("capacity", "capacity load", "carrier vehicle bike bikes", "number"),
        Rule("capacity", "capacity", "carrier vehicle bike bikes", rank=-1, exact=True),
        Rule("batteries", "battery", "capacity count number carrier", "number"),
        Rule("batteries", "battery", "capacity count number carrier", rank=-1, exact=True),
        Rule("active", "state|reported|available", "carrier vehicle", "flag", rank=1),
        Rule("is_closed", "closed", "carrier vehicle", "flag", exact=True),
        Rule("start_load", "load", "start carrier bikes", "plain_number"),
        Rule("start_load", "load", "start carrier bikes", rank=-1, exact=True),
        Rule("start_load", "start bikes", "carrier", "number"),
        Rule("start_station_id", "start station|depot", "id number", rank=3),
        Rule("start_station_id", "start station|depot name", rank=2),
        Rule("start_station_id", "depot", "station id number name", rank=1),
        Rule("start_station_id", "start", "id", rank=-2, exact=True),
        Rule(
            "start_station_id", "station", "id number name", rank=-3, exact=True, beside="carrier"
        ),
        Rule("end_station_id", "end station|depot", "id number", rank=3),
        Rule("end_station_id", "end station|depot name", rank=2),
        Rule("end_station_id", "end", "id", rank=-2, exact=True),
        *(
            Rule(f"{side}_{axis}", f"{needs} {axis}", "station depot position", values)
            for side, needs in (("start", "start|depot"), ("end", "end"))
            for axis, values in (("lat", "latitude"), ("lon", "longitude"))
        ),
        # A column that is named for a shift or a break is taken whatever it holds, and a cell
        # that cannot be read then refuses the file.
        Rule("shift_start", "shift start", "time date hours", rank=2),
        Rule("shift_start", "start time|hours", "date", exact=True),
        Rule("shift_start", "start", "time date hours", "time_of_day"),
        Rule("shift_end", "shift end", "time date hours", rank=2),
        Rule("shift_end", "end time|hours", "date", exact=True),
        Rule("shift_end", "end", "time date hours", "time_of_day"),
        Rule("shift", "shift|time|hours", "", "hours", rank=2),
        Rule("shift", "shift|time|hours", rank=-1, exact=True),
        Rule(
            "shift_hours", "hours|duration|distance", "shift time", "duration", rank=1, exact=True
        ),
        Rule("break_start", "break start", "time shift", rank=1),
        Rule("break_end", "break end", "time shift"),
        Rule("break_minutes", "break duration|minutes|distance|hours", "time"),
        Rule("breaks", "break", "time shift"),
        Rule("breaks", "break hours|minutes|duration", "", "hours", rank=1),
        Rule("date", "date", "shift start", "day", rank=3, exact=True),  # not "purchase date"
        Rule("end_date", "date end", "shift", "day", rank=3, exact=True),
        Rule("weekdays", "weekdays", "shift date", rank=-1),
        Rule("weekdays", "date", "shift", rank=-1, exact=True),
        Rule("days_off", "weekdays|date off|break", rank=1),
        Rule("days_off", "off"),
    ],
    required=[
        ("name",),
        ("start_station_id", "start_lat", "shift_start", "shift", "days_off", "works", "is_off"),
    ],
    cues=("carrier", "capacity", "shift", "break"),  # trips, too, have a vehicle and two times
    repeatable=(*SHIFT_FIELDS, *BREAK_FIELDS),
    series=roster_fields,
    marks=marks.ROSTER_MARKS,
    typed=True,
)
STATIONS = Schema(
    [
        *STATION,
        *PLACE,
        *CAPACITY,
        *STOCK,
        *STATE,
        Rule("kind", "kind", "station", exact=True),
        Rule("group", "group", "station id name", exact=True),
    ],
    required=[A_STATION, ("lat", "position", "capacity", "bikes", "is_charging_station")],
    pairs=(("lat", "lon"),),
    aliases=A_STATION,
    repeatable=("capacity",),  # docks by type
    marks=marks.LIST_MARKS,
)
DOCKS = Schema(
    [*STATION, *PLACE, *CAPACITY, Rule("date", "date|time|start", "reported", "date")],
    required=[A_STATION, ("date",), ("capacity",)],
)
STATUS = Schema(
    [
        *STATION,
        *PLACE,
        *CAPACITY,
        *STOCK,
        Rule("time", "date|time|reported", WHEN, "moment_or_clock", rank=1),
        Rule("time", "time", f"reported {WHEN}", "moment_or_clock", rank=2, exact=True),
        Rule("date", "date", "reported", "date", exact=True),
        *STATE,
        Rule("is_renting", "renting", "station", "flag"),
        Rule("is_returning", "returning", "station", "flag"),
        Rule("bike_type", "biketype other", "", "type_words"),
        Rule("bikes", "count", "", "number", rank=-1, exact=True, beside="biketype"),
        Rule("disabled_bikes", "disabled bike|bikes", "station count number", "number"),
        Rule("disabled_docks", "disabled docks", "station count number", "number"),
    ],
    required=[A_STATION, ("time",), ("bikes", "classic_bikes", "ebikes")],
    pairs=(("lat", "lon"),),
    aliases=A_STATION,
    repeatable=("capacity",),
    marks=marks.STATUS_MARKS,
)
OF_BIKES = "bike bikes electric battery station count number"
UPKEEP = Schema(
    [
        *(rule for rule in STATION if "station" in rule.needs),
        Rule("time", "date|time|reported", WHEN, "moment"),
        Rule("broken", "disabled", "bike bikes station count number"),
        Rule("broken", "state|reported", "bike", "conditions", rank=-1, beside="bike"),
        Rule("flat", "flat", OF_BIKES),
        Rule("low", "low", OF_BIKES),
        # The vocabulary reads the word "charge" as a load.
        Rule("charge", "battery|load", "bike percent state", unless="capacity"),
    ],
    required=[A_STATION, ("broken", "flat", "low", "charge")],
    cues=("disabled", "flat", "low", "battery", "load", "bike"),
    marks=marks.BIKE_MARKS,
)
CONTRACT = Schema(
    [
        Rule("rule", "rule", "kind other", rank=1),
        Rule("rule", "kind|other", "", "rule_kinds", rank=2),  # "type"
        Rule("rule", "rule", "kind other", "rule_kinds", rank=3),
        Rule("radius_m", "radius", "metres km miles feet group"),
        Rule("min_neighbours", "neighbours", "minutes count number"),  # "min" is a unit too
        Rule("group", "group", "station name"),
        Rule("weekdays", "weekdays"),
        Rule("from", "start", "time hours", "time_of_day", rank=1),
        Rule("from", "start", "time hours", exact=True),
        Rule("until", "end", "time hours", "time_of_day", rank=1),
        Rule("until", "end", "time hours", exact=True),
        Rule("hours", "hours|time|shift", "", "hours"),
        Rule("allowed_minutes", "allowed minutes|hours", "time duration capacity"),
        Rule("allowed_minutes", "capacity minutes", "duration", rank=-1, exact=True),  # "max"
        Rule("cost_per_hour", "cost time|hours|minutes", "station"),
    ],
    required=[("rule",), ("allowed_minutes",), ("cost_per_hour",)],
    pairs=(("from", "until"),),
    cues=("rule",),
    typed=True,
    marks=marks.RULE_MARKS,
)
MOVE_COUNTS = ("bikes_moved", "picked_up", "dropped_off")
MOVES = Schema(
    [
        Rule("time", "date|time", WHEN, "moment_or_clock", rank=2, exact=True),
        Rule("time", "start", WHEN, "moment_or_clock", rank=1),
        Rule("time", "date|time|reported", WHEN, "moment_or_clock"),
        Rule("time", "time", "", "bare_clock", rank=-1, exact=True, beside="date"),
        Rule("date", "date", "start shift utc", "date"),
        *_time_of_trip("ended_at", "end"),
        *(rule for rule in STATION if "station" in rule.needs),
        Rule("name", "name station", rank=1),
        Rule("name", "name", rank=-1, exact=True, unless="station"),
        *(rule for rule in BOTH_ENDS if "station" in rule.field),
    ],
    required=[
        ("time",),
        (*A_STATION, *(name for end in TWO_STATIONS for name in end)),
        (*MOVE_COUNTS, "action", "bike_id", "bikes_before", "load_before"),
    ],
    pairs=(("bikes_before", "bikes_after"),),
    marks=MOVE_MARKS,
)
# Of two kinds that fit a table equally well, the earlier is taken.
SCHEMAS = {
    Kind.TRIPS: TRIPS,
    Kind.ROADS: ROADS,
    Kind.CARRIERS: CARRIERS,
    Kind.STATIONS: STATIONS,
    Kind.DOCKS: DOCKS,
    Kind.STATUS: STATUS,
    Kind.CONTRACT: CONTRACT,
    Kind.UPKEEP: UPKEEP,
    Kind.MOVES: MOVES,  # which `move_logs.is_log` tells from the others
}

# Names for --map that also give the unit, as the concept that a heading would have shown.
UNIT_FIELDS = {
    "duration_ms": ("duration", "ms"),
    "duration_seconds": ("duration", "seconds"),
    "duration_minutes": ("duration", "minutes"),
    "duration_hours": ("duration", "hours"),
    "distance_km": ("distance", "km"),
    "distance_m": ("distance", "metres"),
    "distance_miles": ("distance", "miles"),
    "distance_feet": ("distance", "feet"),
    "charge_percent": ("charge", "percent"),
}
SYNONYMS = {
    "start": "started_at",
    "start_time": "started_at",
    "end": "ended_at",
    "end_time": "ended_at",
    "start_station": "start_station_id",
    "end_station": "end_station_id",
    "id": "station_id",
    "latitude": "lat",
    "longitude": "lon",
    "docks": "capacity",
    "rideable_type": "bike_type",
}

FIELDS_BY_KIND = {kind: schema.fields for kind, schema in SCHEMAS.items()}
ALL_FIELDS = frozenset(name for fields in FIELDS_BY_KIND.values() for name in fields)
