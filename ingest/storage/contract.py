"""Replace a system's contract with the rules of all of an import's files."""

from collections import Counter
from dataclasses import asdict, fields

from django.core.exceptions import ValidationError

from ingest.errors import ImportRefused
from ingest.identity.directory import DraftDirectory
from ingest.readers.fleet.contract import RuleRecord
from ingest.readers.notes import Notes
from ingest.storage.journal import Journal
from stations.bike_kinds import has_two_kinds
from stations.models import ContractRule, System


class ContractStore:
    def __init__(self, system: System, directory: DraftDirectory) -> None:
        self.system, self.directory = system, directory
        self._wanted: dict[RuleRecord, ContractRule] = {}

    def take(
        self, file: str, rows: list[tuple[int, RuleRecord]], notes: Notes, counts: Counter[str]
    ) -> None:
        records = {record: line for line, record in rows}
        stored = {_record_of(rule): rule for rule in self._stored()}
        if not self._wanted:
            replaced = (rule for record, rule in stored.items() if record not in records)
            notes.warn_of("Rules that are removed, since the file replaces the contract", replaced)
        for record, line in records.items():
            counts["rules_added"] += record not in stored and record not in self._wanted
            self._wanted[record] = _checked(record, f"{file}, line {line}")
        known = {"", *((entry.group or "").casefold() for entry in self.directory.entries)}
        notes.warn_of(
            "Groups that no station belongs to, so that their rules cover none yet",
            sorted({r.group for r in records if r.group.casefold() not in known}),
        )
        if any(record.bike_kind for record in records) and not self._has_kinds():
            notes.warn(
                "Some rules name a kind of bike. Plans heed them only once the trips or the feed "
                "show both e-bikes and classic bikes."
            )

    def save(self, journal: Journal) -> None:
        missing = dict(self._wanted)
        for rule in self._stored() if self._wanted else ():
            if missing.pop(_record_of(rule), None) is None:
                journal.delete(rule)
        for rule in missing.values():
            rule.system = self.system
        journal.create(missing.values())

    def _has_kinds(self) -> bool:
        return self.system.pk is not None and has_two_kinds(self.system)

    def _stored(self) -> list[ContractRule]:
        return list(ContractRule.objects.filter(system__slug=self.system.slug))


def _record_of(rule: ContractRule) -> RuleRecord:
    return RuleRecord(*(getattr(rule, field.name) for field in fields(RuleRecord)))


def _checked(record: RuleRecord, where: str) -> ContractRule:
    rule = ContractRule(**asdict(record))
    try:
        rule.full_clean(exclude=["system"], validate_constraints=False)
    except ValidationError as error:
        field, (message, *_) = next(iter(error.message_dict.items()))
        raise ImportRefused(f"{where}, {field}: {message}") from None
    return rule
