"""Store the operator's tables of broken bikes and batteries as each station's counts."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from ingest.errors import ImportRefused
from ingest.identity.directory import DraftDirectory
from ingest.identity.updating import find_mentions
from ingest.readers.gbfs.vehicles import VehicleTypes
from ingest.readers.kinds.stations import Mentions
from ingest.readers.kinds.table_reader import TableReader
from ingest.readers.kinds.upkeep import KINDS, UpkeepRow, read_upkeep
from ingest.readers.notes import Notes
from ingest.readers.values.times import HOUR, MISSING, as_datetime, as_microseconds
from ingest.storage.journal import Journal
from stations import clock
from stations.models import System, UpkeepCount
from stations.upkeep import battery_counts, operator_counts

# Rates are learned from the last week, so a longer history would teach nothing.
MOST_HOURS = 7 * 24

Counts = dict[int, dict[str, int]]  # by the table's number for the station


def take_upkeep(
    system: System,
    directory: DraftDirectory,
    reader: TableReader,
    types: VehicleTypes,
    counts: Counter[str],
) -> tuple[int, Callable[[Journal], None]]:
    """Read a table, and give its number of rows and a function that stores their counts."""
    mentions, notes = Mentions(), reader.notes
    rows, is_by_bike, has_charges = read_upkeep(reader, mentions, types)
    records = mentions.records(notes)
    entries = find_mentions(directory, records, notes)
    if rows and not any(entries):
        raise ImportRefused(
            f"{reader.name} looks like counts of broken bikes and batteries, but names no known "
            "station. Import the station list first."
        )
    unknown = (record for record, entry in zip(records, entries, strict=True) if not entry)
    notes.warn_of("Unknown stations, whose counts were left out", unknown)
    rows = [row for row in rows if entries[row.station]]
    if is_by_bike and rows:
        moments = [_by_bike(system, rows, has_charges=has_charges)]
    else:
        moments = _by_hour(rows, notes)
    counts["upkeep_counts_added"] += sum(len(given) for _, given in moments)

    def write(journal: Journal) -> None:
        now = as_microseconds(clock.now())
        for at, given in moments:
            moment = as_datetime(now if at == MISSING else min(at, now))
            by_pk = {entry.pk: own for n, own in given.items() if (entry := entries[n])}
            journal_counts(journal, operator_counts(system, by_pk, moment))

    return len(rows), write


def journal_counts(journal: Journal, counts: list[UpkeepCount]) -> None:
    """Store counts, each in place of any stored one for the same station and moment."""
    moments = {(count.station_id, count.at) for count in counts}
    for twin in UpkeepCount.objects.filter(
        station__in={pk for pk, _ in moments}, at__in={at for _, at in moments}
    ):
        if (twin.station_id, twin.at) in moments:
            journal.delete(twin)
    journal.create(counts)


def _by_bike(system: System, rows: Sequence[UpkeepRow], *, has_charges: bool) -> tuple[int, Counts]:
    """The time of the newest row, and each station's counts from a row for each bike."""
    bikes: defaultdict[int, list[UpkeepRow]] = defaultdict(list)
    for row in rows:
        bikes[row.station].append(row)
    told = {name for row in rows for name in row.counts}
    counts: Counts = {}
    for station, its in bikes.items():
        # A bike counts once, under its worst fault.
        worst = Counter(next((name for name in KINDS if b.counts.get(name)), "") for b in its)
        counts[station] = {name: worst[name] for name in told}
        if has_charges:
            sound = [bike.percent for bike in its if not bike.counts.get("broken")]
            counts[station] |= battery_counts(system, sound)
    return max(row.at for row in rows), counts


def _by_hour(rows: Sequence[UpkeepRow], notes: Notes) -> list[tuple[int, Counts]]:
    """Each station's last counts of each hour, dated by the hour's last row."""
    hours: dict[int, tuple[int, Counts]] = {}
    for row in sorted(rows, key=lambda row: row.at):
        _, counts = hours.get(row.at // HOUR, (0, {}))
        counts[row.station] = counts.get(row.station, {}) | row.counts
        hours[row.at // HOUR] = row.at, counts
    if len(hours) > MOST_HOURS:
        notes.warn(f"Only the last {MOST_HOURS} hours with counts were kept.")
    return list(hours.values())[-MOST_HOURS:]
