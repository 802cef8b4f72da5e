"""Tell a log of crews' moves from the tables that it resembles: status, trips and rosters."""

import re
from collections import Counter
from itertools import pairwise
from statistics import median

from ..columns.fields import A_STATION, MOVE_COUNTS, SCHEMAS, TWO_STATIONS, Kind
from ..columns.marks import yes_or_no
from ..columns.move_columns import BIKES, CHANGE, MOVED, QUANTITY, SURE_TRUCK, TRUCK
from ..values.cells import clean, squeezed
from ..values.move_words import DROP_OFF, EVERYDAY, LOAD, PICK_UP, bikes_in, direction_of
from .layouts import Layout
from .lookalikes import repeats_stations

WORK = ("picked_up", "dropped_off")
ENDS = [name for end in TWO_STATIONS for name in end]
OWN_FIELDS = set(SCHEMAS[Kind.MOVES].fields).difference(
    *(schema.fields for kind, schema in SCHEMAS.items() if kind != Kind.MOVES)
)
ARRIVAL = re.compile("arriv|llegada|chegada|ankunft|ankomst|aankomst|도착")
SHORTEST_SHIFT_MINUTES = 180
MOST_IN_A_TRUCK = 60
ENOUGH_ROWS = 12  # to see a pattern in
NOT_KNOWN = {-1, -9, -99, -999}  # as status gives a count


def settle_columns(layout: Layout) -> None:
    """Keep the columns that make up one form of log, where their headings alone leave it open."""
    _settle_loads(layout)
    for name in layout.schema.marked:
        _keep_best(layout, name)
    has_station = layout.has_any(*A_STATION)
    if not has_station and _has_all(layout, *MOVE_COUNTS) and not layout.has_any(*ENDS):
        _rename(layout, picked_up="start_station_id", dropped_off="end_station_id")
    is_visit = has_station and (layout.has_any(*WORK, "action") or _ends_are_ticks(layout))
    if is_from_and_to(layout) and not is_visit:
        _leave(layout, *A_STATION, *WORK, "action")
    else:
        _settle_visit(layout)
    if "time" not in layout:
        _rename(layout, ended_at="time", end_date="date")
    if "ended_at" not in layout:
        _rename(layout, end_date="date")
        _leave(layout, "end_date")
    if not _has_all(layout, *WORK):
        is_named = any(map(layout.mapped.get, WORK))
        _leave(layout, *(["bikes_moved"] if is_named else WORK if "bikes_moved" in layout else []))
    elif not re.search(MOVED, _heading(layout, "bikes_moved")):
        _leave(layout, "bikes_moved")  # perhaps the stock
    if not _has_all(layout, "bikes_before", "bikes_after"):
        layout.lookalikes.update(_leave(layout, "bikes_before", "bikes_after"))
    if "load_after" not in layout:
        _leave(layout, "load_before")
    if re.fullmatch(BIKES, _heading(layout, "bikes_moved")) and _counts_stock(layout):
        _leave(layout, "bikes_moved")


def _ends_are_ticks(layout: Layout) -> bool:
    """Whether “pickup” and “dropoff” hold ticks, and not the stations at a move's two ends."""
    return all(yes_or_no(cell) is not None for name in ENDS for cell in _cells(layout, name))


def _counts_stock(layout: Layout) -> bool:
    """Whether other columns show that “bikes” are those at the station, and not those moved."""
    for pair in (("bikes_before", "bikes_after"), ("load_before", "load_after")):
        if _has_all(layout, *pair):
            rows = (map(bikes_in, row) for row in _by_row(layout, "bikes_moved", *pair))
            fitting = sum(abs(bikes) == abs(after - before) for bikes, before, after in rows)
            return 2 * fitting < len(layout.rows)
    if "action" not in layout or "truck" in layout:
        return False
    # A row for each bike that comes or goes, with the stock that it leaves.
    last: dict[tuple[str, ...], float] = {}
    follows = []
    for cell, action, *station in _by_row(layout, "bikes_moved", "action", *A_STATION):
        if (before := last.get(tuple(station))) is not None:
            follows.append(bikes_in(cell) - before == direction_of(action))
        last[tuple(station)] = bikes_in(cell)
    return len(follows) > 2 and sum(follows) > 0.8 * len(follows)


def _settle_loads(layout: Layout) -> None:
    """Take “load” for a pick-up only beside an “unload”, and “depot” only beside a pick-up."""
    for name in layout.repeats("picked_up"):
        is_spare = name != "picked_up" or "dropped_off" not in layout
        if is_spare and re.search(f"({LOAD})$", _heading(layout, name)):
            _rename(layout, **{name: "load_after"})
    if "picked_up" not in layout and _heading(layout, "dropped_off").startswith("depot"):
        _leave(layout, *layout.repeats("dropped_off"))


def _keep_best(layout: Layout, name: str) -> None:
    """Keep a field's best column, or all of those that count one kind of bike each."""
    names = layout.repeats(name)
    totals = [each for each in names if not layout.concepts(each) & {"electric", "classic"}]
    if names and (totals or name not in MOVE_COUNTS):
        best = layout.columns[(totals or names)[0]]
        spare = _leave(layout, *names)
        layout.lookalikes.update(spare if name in ("truck", *WORK) else ())
        layout.columns[name] = best


def _settle_visit(layout: Layout) -> None:
    """Leave one station, and the time at which the crew came."""
    for code, name in TWO_STATIONS:
        if not layout.has_any(*A_STATION) and _heading(layout, code, name).startswith("stop"):
            _rename(layout, **{code: "station_id", name: "name"})
    if layout.has_any(*A_STATION):
        _leave(layout, *ENDS)
        if ARRIVAL.search(_heading(layout, "ended_at")) and "ended_at" not in layout.mapped:
            layout.lookalikes.update(_leave(layout, "time"))
        elif "time" in layout:
            layout.lookalikes.update(_leave(layout, "ended_at"))


def _rename(layout: Layout, **names: str) -> None:
    for old, new in names.items():
        if old in layout and new not in layout and layout.mapped.keys().isdisjoint((old, new)):
            layout.ties.pop(old, None)
            layout.columns[new] = layout.columns.pop(old)


def _leave(layout: Layout, *fields: str) -> list[int]:
    """Leave the fields' columns unread, unless the user named them, and give their positions."""
    names = {name for field in fields for name in layout.repeats(field)} - layout.mapped.keys()
    for name in names:
        layout.ties.pop(name, None)
    return [layout.columns.pop(name) for name in names]


def _has_all(layout: Layout, *names: str) -> bool:
    return all(name in layout for name in names)


def _heading(layout: Layout, *names: str) -> str:
    """The squeezed heading of the first of these fields that the table has, if any."""
    return next((squeezed(layout.headings[name]) for name in names if name in layout), "")


def _cells(layout: Layout, name: str) -> list[str]:
    return layout.sample(name).cells if name in layout else []


def _by_row(layout: Layout, *names: str) -> list[tuple[str, ...]]:
    columns = [layout.columns[name] for name in names if name in layout]
    return [tuple("".join(row.cells[at : at + 1]) for at in columns) for row in layout.rows]


def is_from_and_to(layout: Layout) -> bool:
    """Whether each row tells where bikes were taken from and where they were brought."""
    return all(layout.has_any(*end) for end in TWO_STATIONS)


def missing_partners(layout: Layout) -> list[str]:
    """The fields without which some that the log has make no sense."""
    missing = ["load_after"] if "load_before" in layout and "load_after" not in layout else []
    if layout.has_any(*ENDS) and not layout.has_any(*A_STATION):
        missing += [end[0] for end in TWO_STATIONS if not layout.has_any(*end)]
    return missing


def is_log(log: Layout, is_complete: bool, other: Layout, is_other_complete: bool) -> bool:
    """Whether a table is this log, rather than the best reading of it as another kind.

    A table that can be read as the other kind is a log only if it has what that kind never has.
    """
    if any(map(log.mapped.get, OWN_FIELDS)) and not (
        is_other_complete and _is_bystander(log, other)
    ):
        return True
    if any(column and name not in log.mapped for name, column in other.mapped.items()):
        return is_complete and not is_other_complete and _goes_both_ways(log)
    # Any table with a truck and a time reads as carriers, but shifts also have an end.
    is_no_fleet = other.kind == Kind.CARRIERS and "time" in log and not _has_shift_times(other, log)
    if not is_other_complete or (is_no_fleet and not _is_roster(other, log)):
        explained = len(log.lookalikes.union(log.columns.values()))
        has_sign = _has_sign_of_moves(log) or _has_times_for_shifts(other, log)
        has_sign = has_sign and not _is_roster(other, log)
        return has_sign and (explained >= len(other.columns) or _goes_both_ways(log))
    if not is_complete:
        lacks_hours = "time" not in log and log.has_any(*A_STATION)
        return lacks_hours and _has_truck(log) and _has_all(log, "date", *WORK)
    if not log.has_any(*A_STATION):
        return _are_crews_rides(log, other)
    if _goes_both_ways(log):
        has_truck = _has_truck(log) or _has_all(log, "truck", *WORK)
        return (has_truck and not _is_snapshot(log)) or not _reads_more(other, log)
    are_stops = other.kind == Kind.CARRIERS and "time" in log and not _is_roster(other, log)
    return are_stops and log.has_any(*WORK, "action")


def _is_bystander(log: Layout, other: Layout) -> bool:
    """Whether a table only happens to have a column that --map names for a log beside it."""
    named = {log.columns[name] for name in OWN_FIELDS if log.mapped.get(name)}
    if "time" not in log or not log.has_any(*A_STATION, *ENDS):
        return True
    is_whole = _is_roster(other, log) or ("truck" not in log and _reads_more(other, log))
    return is_whole and named <= set(other.columns.values())


def _has_sign_of_moves(log: Layout) -> bool:
    if not log.has_any(*A_STATION, *ENDS):
        return "truck" in log and (_has_all(log, *WORK) or _has_all(log, "action", "bikes_moved"))
    count = _heading(log, "bikes_moved")
    if not log.has_any(*A_STATION):
        is_timed = log.has_any("time", "date")
        return is_timed and bool(
            _has_truck(log) or (count and ("truck" in log or _counts_bikes(log)))
        )
    is_told = log.has_any(*WORK, "action", "bikes_after", "load_before")
    return is_told or bool(count and ("truck" in log or re.search(MOVED, count) or _is_signed(log)))


def _has_times_for_shifts(other: Layout, log: Layout) -> bool:
    """Whether a truck's rows at stations have single times where a roster would have its hours."""
    is_timed = "time" in log and other.columns.get("shift") == log.columns["time"]
    return is_timed and _has_truck(log) and log.has_any(*A_STATION)


def _is_snapshot(log: Layout) -> bool:
    """Whether most rows put their “truck” at many stations at once, as a status table would."""
    when = ("date", "time", "truck")
    width = sum(name in log for name in when)
    stations = Counter(row[:width] for row in set(_by_row(log, *when, *A_STATION)))
    return 2 * sum(count for count in stations.values() if count > 3) > len(log.rows)


def _counts_bikes(log: Layout) -> bool:
    """Whether the count's heading speaks of bikes. A bare “amount” may be a fare."""
    heading = _heading(log, "bikes_moved")
    is_vague = heading in ("count", "amount", "units")
    return not is_vague and bool(re.search(f"{MOVED}|{BIKES}|bike|{QUANTITY}", heading))


def _goes_both_ways(log: Layout) -> bool:
    """Whether the table tells of both pick-ups and drop-offs."""
    directions = set(map(direction_of, set(_cells(log, "action"))))
    is_counted = log.has_any("bikes_after", "load_before") or _has_all(log, *WORK)
    return is_counted or {PICK_UP, DROP_OFF} <= directions or _is_signed(log)


def _is_signed(log: Layout) -> bool:
    """Whether many counts are negative, and not merely marked as unknown."""
    values = [bikes_in(cell) for name in MOVE_COUNTS for cell in _cells(log, name)]
    negative = [value for value in values if value < 0]
    is_change = _has_truck(log) or re.search(f"{CHANGE}|{MOVED}", _heading(log, "bikes_moved"))
    are_unknown = len(set(negative)) == 1 and negative[0] in NOT_KNOWN
    return 5 * len(negative) >= len(values) > 0 and bool(is_change or not are_unknown)


def _has_truck(log: Layout) -> bool:
    """Whether most rows name what is surely a truck. A “vehicle” may be a bike."""
    cells = [cell for row in _by_row(log, "truck") for cell in row if clean(cell)]
    cells = [cell for cell in cells if cell.strip().lower() not in ("0", "no", "false")]
    if 2 * len(cells) <= len(log.rows):
        return False
    named = sum(bool(re.match(rf"({TRUCK})(\d|.?$)", squeezed(cell))) for cell in cells)
    return bool(SURE_TRUCK.fullmatch(_heading(log, "truck"))) or 2 * named > len(cells)


def _reads_more(other: Layout, log: Layout) -> bool:
    """Whether the other kind explains a column that the log does not, such as free docks."""
    is_history = other.kind != Kind.STATIONS or repeats_stations(log)
    harmless = ("station_id", "name", "time", *(("lat", "lon", "position") if is_history else ()))
    used = {at for name, at in other.columns.items() if not name.startswith(harmless)}
    return bool(used - other.marked - log.lookalikes - set(log.columns.values()))


def _are_crews_rides(log: Layout, other: Layout) -> bool:
    """Whether rows from one station to another are a truck's, and not riders' or shifts."""
    if other.kind not in (Kind.TRIPS, Kind.CARRIERS) or _is_roster(other, log):
        return False
    if _has_truck(log) and log.has_any("bikes_moved", "bike_id"):
        is_sure = "bikes_moved" in log or re.search(TRUCK, _heading(log, "truck"))
        return bool(is_sure) or _come_in_loads(log)
    counts = [bikes_in(cell) for cell in _cells(log, "bikes_moved")]
    are_loads = 2 * sum(2 < count <= MOST_IN_A_TRUCK for count in counts) > len(counts)
    # A column like “rebalanced” that mostly holds 0 marks the staff rows of a trip file.
    are_counts = 2 * sum(count > 0 for count in counts) > len(counts)
    is_named = are_counts and re.search(MOVED, _heading(log, "bikes_moved"))
    has_riders = log.has_any("bike_id") or bool({"other", "trip"} & log.header_concepts)
    return bool(is_named or (are_loads and _counts_bikes(log) and not has_riders))


def _come_in_loads(log: Layout) -> bool:
    """Whether a truck's rows for single bikes often share their first station, unlike riders'."""
    timed = zip(_by_row(log, "truck", "date", "time"), _by_row(log, *TWO_STATIONS[0]), strict=True)
    rows = [station for _when, station in sorted(timed)]
    return len(rows) < ENOUGH_ROWS or 3 * sum(a == b for a, b in pairwise(rows)) > len(rows)


def are_rides_of_bikes(log: Layout, roster: Layout) -> bool:
    """Whether a table that reads as a roster for its column of trucks has a ride in each row."""
    are_rides = is_from_and_to(log) and _has_all(log, "bike_id", "truck", "ended_at")
    return are_rides and len(log.rows) >= ENOUGH_ROWS and not _is_roster(roster, log)


def _is_roster(other: Layout, log: Layout) -> bool:
    """Whether a table that reads as carriers has their capacities, or times as long as shifts."""
    if other.kind != Kind.CARRIERS:
        return False
    if other.has_any("capacity", "weekdays", "shift_hours", "works"):
        return True
    if _cells(other, "shift") and other.sample("shift").hours:
        return not other.sample("shift").spelled_moment
    if not _has_shift_times(other, log):
        return False
    clocks = [
        re.findall(r"(?<![\d:+-])(\d\d?)(?:[:h](\d\d)|$| ?[ap]m)", cell.lower())[:1]
        for row in _by_row(other, "shift_start", "shift_end")
        for cell in row
    ]
    minutes = [60 * int(clock[0][0]) + int(clock[0][1] or 0) if clock else 0 for clock in clocks]
    spans = [(end - start) % 1440 for start, end in zip(minutes[::2], minutes[1::2], strict=True)]
    return bool(spans) and median(spans) >= SHORTEST_SHIFT_MINUTES


def _has_shift_times(other: Layout, log: Layout) -> bool:
    """Whether there are a start and an end. Beside a further time, they are stations or counts."""
    columns = [other.columns.get(name) for name in ("shift_start", "shift_end")]
    return None not in columns and ("time" not in log or log.columns["time"] in columns)


def refuse_riders(log: Layout) -> None:
    """Ask the user about a table without trucks that may as well count riders' rentals."""
    name = next((name for name in (*WORK, "action", "bikes_moved") if name in log), "")
    if not name or "truck" in log or any(map(log.mapped.get, OWN_FIELDS)):
        return
    if len(log.rows) >= ENOUGH_ROWS and (_is_by_the_hour(log) or _is_bike_by_bike(log)):
        raise log.needs_mapping(
            f"{log.table.name} names no truck, and may count riders' rentals and returns rather "
            f"than crews' moves. If it is a log of moves, say that “{log.headings[name]}” holds "
            f'{name}. Do so with --map "{name}={log.headings[name]}".'
        )


def _is_by_the_hour(log: Layout) -> bool:
    if all(re.search(r"(^|[ T])\d\d?:00(?!:(?!00))", cell) for cell in _cells(log, "time")):
        return True
    both = [all(bikes_in(cell) > 0 for cell in row) for row in _by_row(log, *WORK) if len(row) == 2]
    return 2 * sum(both) > len(log.rows)


def _is_bike_by_bike(log: Layout) -> bool:
    """Whether single bikes come and go one at a time, where a crew would move several at once."""
    actions = {squeezed(cell) for cell in _cells(log, "action") if direction_of(cell)}
    if log.has_any(*MOVE_COUNTS) or not all(map(EVERYDAY.fullmatch, actions)):
        return False
    repeats = sum(a == b for a, b in pairwise(_by_row(log, *A_STATION, "action")))
    return 4 * repeats < len(log.rows)
