"""The objective's prices for one problem, in failures. `objective/valuation.py` works them out."""

from dataclasses import dataclass

from ..support.arrays import Floats, ReadOnlyArrays


@dataclass(frozen=True, eq=False)
class KindPrices(ReadOnlyArrays):
    """The prices of the layers of chains, where there are two kinds of bike."""

    bike_worth: Floats  # [layer], of a bike at an average station
    weight: Floats  # [layer], a factor on the riders that it loses


@dataclass(frozen=True, eq=False)
class ObjectivePrices(ReadOnlyArrays):
    rider: Floats  # [lost rental or failed return, station, half hour]
    empty: Floats  # [chain, half hour], for standing so throughout
    full: Floats
    final: Floats  # [chain, level], what the day's last stock will cost tomorrow
    task_worth: Floats  # [kind of upkeep, station, half hour], for each unusable bike
    cargo_price: Floats  # [load, truck, half hour], for each one that a task uses up or takes on
    kinds: KindPrices
