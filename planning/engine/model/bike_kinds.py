"""The two kinds of bike, and how many of each a stop moves."""

from enum import StrEnum
from typing import Any, NamedTuple

from .words import ngettext_noop


class BikeKind(StrEnum):
    ELECTRIC = "electric"
    CLASSIC = "classic"

    @property
    def other(self) -> "BikeKind":
        return BikeKind.CLASSIC if self is BikeKind.ELECTRIC else BikeKind.ELECTRIC

    @property
    def row(self) -> int:
        """The index of this kind in arrays that have a row for e-bikes and one for classic ones."""
        return list(BikeKind).index(self)


class KindWords(NamedTuple):
    alone: tuple[str, str]  # as in "Drop off 6 e-bikes"
    part: tuple[str, str]  # as in "Drop off 6: 4 electric, 2 classic"


KIND_WORDS = {
    BikeKind.ELECTRIC: KindWords(
        alone=ngettext_noop("%(n)s e-bike", "%(n)s e-bikes"),
        part=ngettext_noop("%(n)s electric", "%(n)s electric"),
    ),
    BikeKind.CLASSIC: KindWords(
        alone=ngettext_noop("%(n)s classic bike", "%(n)s classic bikes"),
        part=ngettext_noop("%(n)s classic", "%(n)s classic"),
    ),
}


class Split(NamedTuple):
    """How many of the bikes that a stop moves are e-bikes. The rest are classic."""

    electric: int = 0
    is_binding: bool = False  # the crew moves no more of either kind; or else it is a guess

    @classmethod
    def of(cls, stop: Any) -> "Split":
        """The split of the engine's stop, or of a stored one, as it is planned."""
        is_binding = stop.electric is not None
        electric = stop.electric if is_binding else stop.expected_electric
        return cls(min(electric, stop.bikes), is_binding)
