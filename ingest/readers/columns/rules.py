"""A rule takes a column for a field if its heading has the right concepts and its values fit."""

from dataclasses import dataclass
from functools import cached_property

from ..values.vocabulary import Heading
from .samples import Sample


@dataclass(frozen=True)
class Rule:
    """Takes a column for a field. `needs` and `allows` list concepts; `a|b` needs either.

    `Rule("break_start", "break start", "time", "clock")` takes “Lunch begins” and “Break start
    time”, if they hold clock times. A heading with any further concept does not match.
    """

    field: str
    needs: str
    allows: str = ""
    values: str = "anything"  # a property of Sample
    rank: int = 0  # among the rules that match, the highest wins
    exact: bool = False  # no unknown words: the values could not expose a wrong choice
    unless: str = ""  # a concept that no heading may have: beside a station, a dock is only a dock
    beside: str = ""  # a concept that some heading must have

    @cached_property
    def _needed(self) -> list[set[str]]:
        return [set(group.split("|")) for group in self.needs.split()]

    def applies(self, header_concepts: set[str]) -> bool:
        return self.unless not in header_concepts and self.beside in {"", *header_concepts}

    def matches(self, heading: Heading) -> bool:
        return (
            all(group & heading.concepts for group in self._needed)
            and heading.concepts <= set(self.allows.split()).union(*self._needed)
            and not (self.exact and heading.unknown_words)
        )

    def score(self, heading: Heading, sample: Sample) -> int | None:
        """How well a column fits the field, or None unless both its heading and its values do."""
        fit = self.matches(heading) and getattr(sample, self.values)
        if not fit:
            return None
        penalty = 2 * heading.unknown_words + ("utc" in heading.concepts) + 10 * (not sample.cells)
        return 3 * self.rank + fit - penalty
