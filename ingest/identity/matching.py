"""Match the stations of one file to the known ones: by id, then by number, and last by name."""

from collections import defaultdict
from collections.abc import Callable

from ingest.identity.directory import DraftDirectory, Entry
from ingest.identity.spelling import alike, name_key, shape
from ingest.readers.kinds.stations import StationRecord
from ingest.readers.notes import Notes
from stations.geography import km_apart

FAR_KM = 0.5
# So many matches by name and none by id show that the operator has renumbered its stations.
RENUMBERED_FROM = 3

RENAMED = "Known ids under another name, kept as the same station"
MOVED = "Known ids at another position, kept as the same station"
REUSED = "Ids that name and place show to mean another station here, kept apart"
BY_NAME = "Unknown ids matched to a station by its name"
SAME_NAME = "New ids under the name of another station; merge them if they are one"
AMBIGUOUS = "Ids or names that fit several stations; merge those that are one"
DOUBLE = "Stations whose ids belong to two known stations; merge those"


def is_far(record: StationRecord, entry: Entry) -> bool:
    return bool(
        record.position and entry.position and km_apart(record.position, entry.position) > FAR_KM
    )


def has_same_name(record: StationRecord, entry: Entry) -> bool:
    ours = set(map(name_key, [*record.names, *_numbered_names(record)]))
    return not ours.isdisjoint(map(name_key, entry.names))


def _numbered_names(record: StationRecord) -> list[str]:
    """The record's names with its id before or after them, as some lists write them."""
    pairs = [(code, name) for code in record.ids for name in record.names]
    return [f"{code} {name}" for code, name in pairs] + [f"{name} {code}" for code, name in pairs]


def has_other_name(record: StationRecord, entry: Entry) -> bool:
    """Whether the record and the station both have names, and no two of them are alike."""
    pairs = [(name_key(ours), name_key(theirs)) for ours in record.names for theirs in entry.names]
    return bool(pairs) and not has_same_name(record, entry) and not any(alike(*p) for p in pairs)


class Matcher:
    """Matches one file's stations. A list names each once; trips may spell one several ways."""

    def __init__(
        self, directory: DraftDirectory, records: list[StationRecord], *, is_list: bool
    ) -> None:
        self.directory, self.records, self.is_list = directory, records, is_list
        self.found: dict[int, Entry] = {}
        self.claims: dict[Entry, StationRecord] = {}
        self.contradicted: set[int] = set()
        self.warnings: defaultdict[str, list[str]] = defaultdict(list)
        known = [record.ids[0] for record in records if record.ids]
        known = [code for code in known if directory.with_id(code)]
        self.uses_codes = 2 * sum(code in directory.codes for code in known) >= len(known)
        self.renumbered = False

    def match(self) -> list[Entry | None]:
        """The known station of each record, or None. Surer ways of matching are tried first."""
        by_id = (self._by_feed_id, self._by_main_id, self._by_other_ids)
        for way in (*by_id, self._by_number, self._by_numbered_name):
            self._try(way)
        named = sum(bool(self.directory.with_names(record.names)) for record in self.records)
        self.renumbered = not self.found and named >= RENUMBERED_FROM
        self._try(self._by_name)
        return [self.found.get(n) for n in range(len(self.records))]

    def match_late(self, n: int) -> Entry | None:
        """The station of a record left over, which may be one that the file has just created."""
        record = self.records[n]
        ways = (self._by_main_id, self._by_number) if record.ids else (self._by_name,)
        entry = next(filter(None, (way(n, record) for way in ways)), None)
        if entry is None and record.ids and n not in self.contradicted:
            for same_name in self.directory.with_names(record.names)[:1]:
                self.warnings[SAME_NAME].append(f"{record} and {same_name.code}")
        return entry

    def claim(self, n: int, entry: Entry) -> None:
        self.found[n] = entry
        record = self.records[n]
        if record.ids or self.is_list:
            self.claims.setdefault(entry, record)

    def report(self, notes: Notes) -> None:
        for message, items in self.warnings.items():
            notes.warn_of(message, items)

    def _try(self, way: Callable[[int, StationRecord], Entry | None]) -> None:
        for n, record in enumerate(self.records):
            if n not in self.found and record.ids and (entry := way(n, record)):
                self.claim(n, entry)

    def _by_feed_id(self, n: int, record: StationRecord) -> Entry | None:
        # In GBFS an id stays with its station, even if that moves and is renamed.
        entry = self.directory.with_feed_id(record.ids[0]) if record.from_feed else None
        return entry and self._kept(record, entry)

    def _by_main_id(self, n: int, record: StationRecord) -> Entry | None:
        entry = self._choose(n, record, self.directory.with_id(record.ids[0]))
        if entry and self.is_list:
            for other in (e for code in record.ids[1:] for e in self.directory.with_id(code)):
                if not other.listed and other is not entry and not has_other_name(record, other):
                    self.warnings[DOUBLE].append(f"{entry.code} and {other.code}")
        return entry

    def _by_other_ids(self, n: int, record: StationRecord) -> Entry | None:
        # A list's second id may be a mere row number, so a different name overrules it.
        entries = [e for code in record.ids[1:] for e in self.directory.with_id(code)]
        entries = [e for e in entries if not (e.listed and has_other_name(record, e))]
        return self._choose(n, record, list(dict.fromkeys(entries)))

    def _by_number(self, n: int, record: StationRecord) -> Entry | None:
        entries = [e for code in record.ids for e in self.directory.with_number(code)]
        entries = list(dict.fromkeys(entries))
        if len(entries) > 1 and not self.is_list:
            named = [entry for entry in entries if has_same_name(record, entry)]
            if len(named) != 1:
                self.warnings[AMBIGUOUS].append(str(record))
            entries = named
        if len(entries) != 1 or self._is_second_id(record, entries[0]):
            return None
        return self._choose(n, record, entries)

    def _by_numbered_name(self, n: int, record: StationRecord) -> Entry | None:
        # A list's “11 Mill Lane” is the trips' 11 “Mill Lane”, whatever id the list gives it.
        entries = self.directory.with_names(_numbered_names(record))
        is_clear = len(entries) == 1 and entries[0] not in self.claims
        return entries[0] if is_clear and not is_far(record, entries[0]) else None

    def _is_second_id(self, record: StationRecord, entry: Entry) -> bool:
        """Whether a file that has both `41` and `041` means two stations by them."""
        first = self.claims.get(entry)
        if first is None or first.ids[:1] == record.ids[:1]:
            return False
        if record.names and entry.names:
            return not has_same_name(record, entry)
        # A spreadsheet changes a whole column, so two spellings in one column are two ids.
        return (
            not entry.listed
            and first.columns & record.columns != frozenset()
            and not any(code.endswith(".0") for code in (*first.ids, *record.ids))
        )

    def _by_name(self, n: int, record: StationRecord) -> Entry | None:
        entries = self.directory.with_names(record.names)
        if not record.ids:
            entries = entries or self.directory.with_id(record.names[0])
            return self._only(
                record, [e for e in entries if not (self.is_list and e in self.claims)]
            )
        if len(entries) != 1 or entries[0] in self.claims or is_far(record, entries[0]):
            return None
        entry = entries[0]
        same_kind = entry.has_own_id and shape(record.ids[0]) in map(shape, entry.ids)
        if same_kind and not self.renumbered and n not in self.contradicted:
            return None
        if entry.has_own_id:
            self.warnings[BY_NAME].append(f"{record} is {entry.code}")
        return entry

    def _only(self, record: StationRecord, entries: list[Entry]) -> Entry | None:
        """The nearest of several stations of one name, or else the one that has no id."""
        if len(entries) <= 1:
            return entries[0] if entries else None
        if position := record.position:
            placed = {e: km_apart(position, e.position) for e in entries if e.position}
            if placed:
                return min(placed, key=placed.__getitem__)
        self.warnings[AMBIGUOUS].append(str(record))
        return next((entry for entry in entries if not entry.has_own_id), None)

    def _choose(self, n: int, record: StationRecord, entries: list[Entry]) -> Entry | None:
        """The best of the stations that have the record's id, unless the record contradicts it."""
        entries = [entry for entry in entries if not (self.is_list and entry in self.claims)]
        if not entries:
            return None

        def fit(entry: Entry) -> tuple[bool, ...]:
            has_usual_id = (entry.code == record.ids[0]) == self.uses_codes
            return has_same_name(record, entry), not is_far(record, entry), has_usual_id

        entry = max(entries, key=fit) if len(entries) > 1 else entries[0]
        if sum(fit(other) == fit(entry) for other in entries if other is not entry):
            self.warnings[AMBIGUOUS].append(f"{record}, taken as {entry.code}")
        far, other_name = is_far(record, entry), has_other_name(record, entry)
        elsewhere = [e for e in self.directory.with_names(record.names) if not is_far(record, e)]
        near = bool(record.position and entry.position) and not far
        if other_name and (far or (len(elsewhere) == 1 and not near)):
            self.contradicted.add(n)
            self.warnings[REUSED].append(f"{record} is not {entry}")
            return None
        return self._kept(record, entry)

    def _kept(self, record: StationRecord, entry: Entry) -> Entry:
        """Take the record for this station, with a warning if it has moved or been renamed."""
        if is_far(record, entry):
            self.warnings[MOVED].append(str(record))
        elif record.names and entry.names and not has_same_name(record, entry):
            self.warnings[RENAMED].append(f"{record} was “{entry.name}”")
        return entry
