"""The types of studies' findings, for the OpenAPI schema.

Findings are served as they were stored, by any release, so few of their keys are required.
"""

import datetime as dt
from typing import Any, Literal, Required, TypedDict

from drf_spectacular.plumbing import append_meta, resolve_type_hint


class Score(TypedDict, total=False):
    """Replayed days. A key that ends in `_without` is the same figure with no trucks."""

    requests: int
    failures: int
    failures_without: int
    failures_cut_percent: float
    lost_rentals: int
    lost_rentals_without: int
    failed_returns: int
    failed_returns_without: int
    stops: int
    bikes_picked_up: int
    swapped: int
    collected: int
    flat_moved: int
    km: float
    gain: float
    fines: float
    fines_without: float
    fines_avoided: float
    riders_value: float
    driving_cost: float
    stops_cost: float
    full_gain: float
    electric_requests: int
    classic_requests: int
    electric_lost: int
    electric_lost_without: int
    classic_lost: int
    classic_lost_without: int
    lost_for_kind: int
    lost_for_kind_without: int
    took_other_kind: int
    took_other_kind_without: int


class Terms(TypedDict, total=False):
    first: dt.date
    last: dt.date
    method: str
    effort: float | None
    replan_every: int | None
    notes: list[str]


class ReplayTerms(Terms, total=False):
    continuous: bool
    seeds: int
    riders: Literal["recorded", "restored"]


class Replayed(Score, total=False):
    replans: int
    revisions: int
    seconds: float


class ReplayedDay(Replayed, total=False):
    date: dt.date
    full_gain_by_seed: list[float]


class ReplayedTotal(Replayed, total=False):
    full_gain_noise: float | None


class Fined(TypedDict):
    failures: int
    breach_minutes: float
    fines: float


class ContractCost(TypedDict, total=False):
    heeded: Fined
    ignored: Fined
    failures_added: int
    failures_added_noise: float | None
    fines_saved: float
    fines_saved_noise: float | None


class Backtest(ReplayTerms, total=False):
    time_limit: float | None
    days: list[ReplayedDay]
    total: ReplayedTotal
    contract: ContractCost | None


class Backtests(TypedDict):
    """A backtest's findings, with an entry for each method."""

    backtests: list[Backtest]


class FleetSize(Score, total=False):
    trucks: int
    cost: float
    net_gain: float
    full_net_gain: float
    gain_per_day: float
    net_gain_per_day: float
    full_gain_per_day: float
    full_net_gain_per_day: float
    added_gain_per_day: float
    added_net_gain_per_day: float
    added_full_gain_per_day: float
    added_full_net_gain_per_day: float
    noise_per_day: float | None
    added_noise_per_day: float | None


class FleetStudy(ReplayTerms, total=False):
    """A fleet-size study's findings."""

    days: int
    cost_per_truck_day: float
    present_trucks: int
    best_trucks: int
    trucks_within_noise: list[int]
    sizes: Required[list[FleetSize]]


# `from` is a keyword, so these three cannot be classes.
Riders = TypedDict("Riders", {"from": str, "served": float, "put_back": float, "redirected": float})
Moves = TypedDict(
    "Moves", {"from": str, "certainty": Literal["exact", "good", "rough"], "basis": str}
)
Crews = TypedDict("Crews", {"from": str, "shifts": int, "hours": float})


class Side(TypedDict, total=False):
    """Means over the draws. `ranges` has the least and the most of each."""

    failures: float
    lost_rentals: float
    failed_returns: float
    service_level: float | None
    breach_minutes: float
    fines: float
    stops: float
    bikes_moved: float
    km: float | None
    ranges: dict[str, list[float]]


class ActualSide(Side, total=False):
    moves_from: str


class Difference(TypedDict, total=False):
    """DRRP's failures less those of the real crews."""

    failures: float
    margin: float
    verdict: Literal["better", "worse", "unclear"]


class Saved(TypedDict, total=False):
    """What the real crews saved, against having no trucks."""

    failures: float
    margin: float
    fines: float


class Failures(TypedDict, total=False):
    no_trucks: float
    actual: float
    planned: float | None


class ComparedDay(Failures, total=False):
    date: dt.date


class ComparedHour(Failures, total=False):
    hour: int


class ComparedStation(Failures, total=False):
    id: str
    name: str
    lat: float
    lon: float
    actual_lost_rentals: float
    actual_failed_returns: float
    actual_stops: float
    planned_stops: float | None


class NeedlessVisit(TypedDict, total=False):
    at: dt.datetime
    station: str
    name: str
    truck: str | None
    picked_up: int
    dropped_off: int


class NeedlessVisits(TypedDict, total=False):
    count: int
    bikes: int
    visits: list[NeedlessVisit]


class Comparison(Terms, total=False):
    """The findings of a comparison with the real crews."""

    time_limit: float | None
    seed: int
    draws: int
    riders: Riders
    moves: Moves
    crews: Crews | None
    no_trucks: Side
    actual: Required[ActualSide]
    planned: Side | None
    difference: Difference | None
    saved: Saved
    days: list[ComparedDay]
    hours: list[ComparedHour]
    stations: list[ComparedStation]
    needless_visits: NeedlessVisits


class Experiment(TypedDict, total=False):
    name: str
    title: str
    note: str
    columns: list[str]
    rows: list[list[str | float | bool | None]]
    table: str
    chart: str


class Experiments(TypedDict, total=False):
    """The findings of the paper's experiments."""

    date: dt.date
    backends: list[str]
    studies: Required[list[Experiment]]


def _with_nulls(schema: Any) -> Any:
    """The library marks nested types `nullable`, which OpenAPI 3.1 spells another way."""
    if isinstance(schema, list):
        return [*map(_with_nulls, schema)]
    if isinstance(schema, dict):
        return append_meta({key: _with_nulls(value) for key, value in schema.items()}, {})
    return schema


FINDINGS_SCHEMA = _with_nulls(
    resolve_type_hint(Comparison | Backtests | FleetStudy | Experiments | None)
)
