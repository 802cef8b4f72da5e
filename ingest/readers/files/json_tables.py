"""Find the GBFS files in JSON, and make a table of any other records, however deep they lie."""

import re
from collections.abc import Iterator
from typing import Any

from ..columns.fields import STOCK
from ..notes import Notes
from ..values.vocabulary import parse_heading
from .pairs import as_object, beside_own, has_paired_counts
from .tables import Row, Table, cell_text, table_of_rows

Record = dict[str, Any]
Path = tuple[str, ...]

DEEPEST = 6
LIST_MARK = "(list)"
MOMENT_KEY = re.compile(r"\d{4}-\d\d-\d\d[T ]\d|1\d{9}(\d{3})?$")
WRAPPERS = re.compile(
    r"(?i).*(properties|attributes|fields)|extras?|record|(meta)?data|position|location|tags"
)
LOOSE_BIKES = re.compile(r"(?i)(free|loose|dockless)?.?(floating)?.?(bikes|vehicles)")
TIME_CONCEPTS = {"date", "time", "reported", "utc"}


def json_table(name: str, values: list[Any], notes: Notes) -> Table:
    """A table of the records in JSON. A time written once beside a list goes into each row."""
    values = [_without_pairs(value, 0) for value in values]
    records = [record for value in values for record in _records(value, {}, 0)]
    paths = list(dict.fromkeys(path for record in records for path in record))
    short = [_heading(path) for path in paths]
    header = [
        heading if short.index(heading) == at else " ".join(path)
        for at, (path, heading) in enumerate(zip(paths, short, strict=True))
    ]

    def rows() -> Iterator[Row]:
        yield Row(0, header)
        for number, record in enumerate(records, start=1):
            yield Row(number, [record.get(path, "") for path in paths])

    if loose := max((_bikes_beside_stations(value, 0) for value in values), default=0):
        notes.warn(f"Loose bikes, listed beside the stations, were left out ({loose:,}).")
    return table_of_rows(name, rows, len(records), notes)


def _without_pairs(value: Any, depth: int) -> Any:
    """The value with each list of keys and values in it made into an object."""
    if depth > 2 * DEEPEST or not isinstance(value, list | dict):
        return value
    if isinstance(value, list):
        return as_object(value) or [_without_pairs(item, depth + 1) for item in value]
    plain = {}
    for key, item in value.items():
        if isinstance(item, list) and (pairs := as_object(item)):
            # Only a key like `bikes` adds to the sense of those within it.
            is_telling = parse_heading(key).concepts & {"bike", "bikes", "docks", "available"}
            plain[key if is_telling else f"{key} fields"] = beside_own(value, pairs)
        else:
            plain[key] = _without_pairs(item, depth + 1)
    return plain


def _bikes_beside_stations(value: Any, depth: int) -> int:
    """The number of vehicles at no station, in a list of their own beside the stations."""
    if not isinstance(value, dict) or depth > DEEPEST:
        return 0
    lists = {key: item for key, item in value.items() if _is_list_of_objects(item)}
    if not any(map(_names_stations, lists)):
        return sum(_bikes_beside_stations(item, depth + 1) for item in value.values())
    bikes = (bike for key, item in lists.items() if LOOSE_BIKES.fullmatch(key) for bike in item)
    return sum(not any(item for key, item in b.items() if _names_stations(key)) for b in bikes)


def _heading(path: Path) -> str:
    """A value's key after that of the object that it lies in, such as `start time`."""
    parents = [key for key in path[:-1] if not WRAPPERS.fullmatch(key)]
    return " ".join([*parents[-1:], path[-1]])


def _records(value: Any, times: dict[Path, str], depth: int) -> Iterator[dict[Path, str]]:
    if depth > DEEPEST:
        return
    if isinstance(value, list):
        for item in value:
            yield from _records(item, times, depth + 1)
    elif isinstance(value, dict) and (keyed := _keyed_records(value)):
        yield from _records(keyed, times, depth + 1)
    elif isinstance(value, dict):
        value = {key: _keyed_records(item) or item for key, item in value.items()}
        cells = dict(_flattened(value, ()))
        if (inner := _inner_records(value)) is None:
            yield from (_with_time(row, times) for row in _rows_of(value, (), depth))
        else:
            own = [
                ((f"time {path[-1]}",), cell) for path, cell in cells.items() if _is_time(path[-1])
            ]
            yield from _records(inner, times or dict(own[:1]), depth + 1)


def _keyed_records(value: Any) -> list[Record]:
    """The records of an object that has snapshots under their times, or stations under ids."""
    if not isinstance(value, dict) or not all(isinstance(v, dict | list) for v in value.values()):
        return []
    if all(map(MOMENT_KEY.match, value)):
        return [{"time": key, "stations": item} for key, item in value.items()]
    if all(re.search(r"\d", key) and _has_stock(item) for key, item in value.items()):
        return [{"station_id": key} | item for key, item in value.items()]
    return []


def _has_stock(item: Any) -> bool:
    keys = item if isinstance(item, dict) else ()
    return any(rule.matches(parse_heading(key)) for key in keys for rule in STOCK)


def _rows_of(record: Record, path: Path, depth: int) -> Iterator[dict[Path, str]]:
    """A row for each of a truck's shifts and breaks, or of a station's readings."""
    lists = {k: v for k, v in record.items() if depth < DEEPEST and _is_list_of_objects(v)}
    parts: dict[str, Path] = {
        k: (k,) for k in lists if parse_heading(k).concepts & {"shift", "break"}
    }
    parts |= {
        k: () for k, (one, *_) in lists.items() if _has_stock(one) and any(map(_is_time, one))
    }
    own = dict(_flattened({k: v for k, v in record.items() if k not in parts}, path))
    if not parts:
        yield own
    for key, below in parts.items():
        for item in lists[key]:
            yield from (own | row for row in _rows_of(item, below, depth + 1))


def _with_time(cells: dict[Path, str], times: dict[Path, str]) -> dict[Path, str]:
    """The cells with their snapshot's time, unless they have a time other than a last report."""
    own = [path for path in cells if _is_time(path[-1])]
    if not times or any("reported" not in parse_heading(path[-1]).concepts for path in own):
        return cells
    return {path: cell for path, cell in cells.items() if path not in own} | times


def _inner_records(value: Record, depth: int = 0) -> list[Any] | None:
    """The longest list of objects in an object that is not itself a station, ride or truck."""
    lists = {key: item for key, item in value.items() if _is_list_of_objects(item)}
    for key, item in value.items() if depth < DEEPEST else ():
        if isinstance(item, dict) and (inner := _inner_records(item, depth + 1)):
            lists[key] = inner
    stations = [inner for key, inner in lists.items() if _names_stations(key)]
    if not stations and _is_record(value):
        return None
    return max(stations or lists.values(), key=len, default=None)


def _is_list_of_objects(item: Any) -> bool:
    return isinstance(item, list) and bool(item) and all(isinstance(each, dict) for each in item)


def _names_stations(key: str) -> bool:
    return key.lower().startswith(("station", "places", "cities"))


def _is_record(value: Record) -> bool:
    concepts = {concept for key in value for concept in parse_heading(key).concepts}
    has_id = any(parse_heading(key).concepts == {"station", "id"} for key in value)
    has_roster = any(parse_heading(key).concepts == {"shift"} for key in value) and (
        concepts & {"name", "carrier", "vehicle"}
    )
    return bool(has_id or has_roster or concepts & {"lat", "capacity", "available", "start"})


def _is_time(key: str) -> bool:
    heading = parse_heading(key)
    return bool(heading.concepts) and heading.concepts <= TIME_CONCEPTS and not heading.is_state


def _flattened(value: Record, path: Path) -> Iterator[tuple[Path, str]]:
    for key, item in value.items():
        if isinstance(item, dict) and item.get("type") == "Point":  # GeoJSON
            numbers = item.get("coordinates")
            point = " ".join(map(str, numbers[:2])) if isinstance(numbers, list) else ""
            yield (*path, "geometry"), f"POINT ({point})"
        elif isinstance(item, dict):
            yield from _flattened(item, (*path, key)) if len(path) < DEEPEST else ()
        elif not isinstance(item, list):
            yield (*path, key), cell_text(item)
        elif not _is_list_of_objects(item):
            yield (*path, key), "; ".join(map(cell_text, item[:20]))
        else:  # so that the report names it among the columns that were not read
            yield (*path, f"{key} {LIST_MARK}"), "…"


def gbfs_within(value: dict[str, Any], depth: int = 0) -> dict[str, Any] | None:
    """The GBFS file that an object is, or that a logger has wrapped in it; else None."""
    content = _lower_keys(value)
    data = content.get("data", content)
    data = _lower_keys(data) if isinstance(data, dict) else {"stations": data}
    if isinstance(stations := data.get("stations"), list):
        keys = {key for each in stations[:50] if isinstance(each, dict) for key in each}
        has_own_counts = keys & {"capacity", "num_bikes_available", "num_vehicles_available"}
        if not has_own_counts and any(
            isinstance(s, dict) and has_paired_counts(s) for s in stations[:1]
        ):
            return None
        return _dated(value, content) if not stations or _are_gbfs_keys(keys) else None
    is_envelope = isinstance(content.get("data"), dict) and "data" not in data
    if is_envelope and ("ttl" in content or not _has_records(data)):
        return value
    inner = (item for item in value.values() if isinstance(item, dict) and depth < 2)
    found = next(filter(None, (gbfs_within(item, depth + 1) for item in inner)), None)
    return found and _dated(found, content)


def _lower_keys(value: Record) -> Record:
    return {key.strip().lower(): item for key, item in value.items()}


def _are_gbfs_keys(keys: set[str]) -> bool:
    plain = {key.replace("_", "").strip().lower() for key in keys}
    if plain & {"numbikesavailable", "numvehiclesavailable"}:
        return True
    return not _has_stock(dict.fromkeys(keys)) and bool(
        plain & {"stationid"} or {"id", "lat", "lon"} <= plain
    )


def _has_records(data: dict[str, Any]) -> bool:
    lists = {key.replace("_", "").lower() for key, item in data.items() if isinstance(item, list)}
    return bool(lists) and lists.isdisjoint(("bikes", "vehicles", "vehicletypes", "feeds"))


def _dated(document: dict[str, Any], wrapper: dict[str, Any]) -> dict[str, Any]:
    """The document, dated by the time at which it was logged if it has no time of its own."""
    if any(key.replace("_", "").lower().startswith("lastupdated") for key in document):
        return document
    logged = [
        item for key, item in wrapper.items() if _is_time(key) and isinstance(item, str | int)
    ]
    return document | {"last_updated": logged[0]} if logged else document
