"""What a plan decides beside moving bikes. Crews use their own sense for the rest."""

from enum import Flag, auto


class Scope(Flag):
    """Every task and load belongs to a scope, and is shown only with plans that have it."""

    BIKES = 0  # every plan has it
    UPKEEP = auto()  # swaps and collections
    KINDS = auto()  # which of the bikes are e-bikes
    CHARGING = auto()  # flat bikes that are taken to be charged
