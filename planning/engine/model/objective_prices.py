"""The objective's prices for one problem, in failures. `objective/valuation.py` works them out."""

from dataclasses import dataclass

from ..support.arrays import Floats, freeze_arrays

SWAP, COLLECT = 0, 1


@dataclass(frozen=True, eq=False)
class ObjectivePrices:
    rider: Floats  # [lost rental or failed return, station, half hour]
    empty: Floats  # [station, half hour], for standing so throughout
    full: Floats
    final: Floats  # [station, level], what the day's last stock will cost tomorrow
    task_worth: Floats  # [SWAP or COLLECT, station, half hour], for each unusable bike
    cargo_price: Floats  # [SWAP or COLLECT, truck, half hour], for a battery or a place used up

    def __post_init__(self) -> None:
        freeze_arrays(self)
