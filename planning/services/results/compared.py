"""The findings of a comparison with real crews. docs/daily-work/comparing.md has their keys."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planning.engine.hindsight.changes import Cause
from planning.engine.hindsight.crews import Crews
from planning.engine.hindsight.moves import UNNAMED, Moves
from planning.engine.hindsight.past import Account, PastDay, RestoredRiders
from planning.engine.model.network import Network
from planning.engine.model.trips import NOWHERE
from planning.engine.simulation.comparing import Dispatch, km_between_stops
from planning.engine.simulation.noise import STANDARD_ERRORS
from planning.engine.support.arrays import Floats
from stations.models import Station, System
from stations.plurals import counted

from ..loading.demand.rows import has_riders
from ..loading.past import LoadedPast
from ..loading.recorded import listed
from .move_sources import MoveEvidence

# How far the estimate of the riders who were turned away has been off, where the truth was known.
ESTIMATE_ERROR = 0.15
MOST_VISITS_LISTED = 200
WORTH_A_NOTE = 0.1  # a share of the bikes moved, or of a day
DECIMALS = {"service_level": 2, "fines": 2, "km": 1}


@dataclass(frozen=True, eq=False)
class Planned:
    """What DRRP did with each draw, and with what."""

    dispatches: Sequence[Dispatch]
    crews: Sequence[Crews]  # on each day
    method: str
    effort: float | None
    time_limit: float | None
    replan_every: int | None  # minutes
    notes: Sequence[str]


@dataclass(frozen=True, eq=False)
class Comparison:
    system: System
    stations: Sequence[Station]
    network: Network
    loaded: LoadedPast
    days: Sequence[PastDay]  # those that were played
    # The next four have an entry for each draw.
    accounts: Sequence[Account]
    riders: Sequence[RestoredRiders]
    no_trucks: Sequence[Dispatch]
    actual: Sequence[Dispatch]
    needless: Moves
    seed: int
    notes: Sequence[str]
    trucks_do_upkeep: bool
    planned: Planned | None = None

    def as_json(self) -> dict[str, Any]:
        days, planned = self.days, self.planned
        evidence = MoveEvidence(self.loaded, self.accounts)
        ways = {"no_trucks": self.no_trucks, "actual": self.actual}
        ways |= {"planned": planned.dispatches} if planned else {}
        # Each is [draw, day, lost rentals or failed returns, station, hour].
        failures = {
            way: np.array([[day.failures for day in each.days] for each in dispatches])
            for way, dispatches in ways.items()
        }
        sides = {way: self._side(each) for way, each in ways.items()}
        settings = "method", "effort", "time_limit", "replan_every"
        return {
            "first": days[0].hours.date.isoformat(),
            "last": days[-1].hours.date.isoformat(),
            **{name: planned and getattr(planned, name) for name in settings},
            "seed": self.seed,
            "draws": len(self.riders),
            "riders": self._riders(),
            "moves": evidence.as_json(),
            "crews": planned and _crews(planned.crews),
            "no_trucks": sides["no_trucks"],
            "actual": sides["actual"] | {"moves_from": evidence.moves_from},
            "planned": sides.get("planned"),
            "difference": planned and _difference(failures["planned"], failures["actual"]),
            "saved": _saved(failures, sides),
            "days": [
                {"date": day.hours.date.isoformat(), **means}
                for day, means in zip(days, _means(failures, by=1), strict=True)
            ],
            "hours": self._hours(failures),
            "stations": self._stations(failures),
            "needless_visits": self._needless_visits(),
            "notes": [*self.notes, *(planned.notes if planned else ()), *self._assumptions()],
        }

    def _side(self, dispatches: Sequence[Dispatch]) -> dict[str, Any]:
        """The mean of each figure over the draws, and its least and its most."""
        draws = [self._figures(dispatch) for dispatch in dispatches]
        side: dict[str, Any] = dict.fromkeys(draws[0])
        ranges = {}
        for key in side:
            if values := [draw[key] for draw in draws if draw[key] is not None]:
                side[key] = round(sum(values) / len(values), DECIMALS.get(key))
                ranges[key] = [round(edge(values), DECIMALS.get(key)) for edge in (min, max)]
        side["failed_returns"] = side["failures"] - side["lost_rentals"]  # however they round
        return side | {"ranges": ranges}

    def _figures(self, dispatch: Dispatch) -> dict[str, Any]:
        days, moves = dispatch.days, dispatch.moves
        lost, failed = np.sum([day.failures for day in days], axis=(0, 2, 3)).tolist()
        seen, out = sum(day.minutes_seen for day in days), sum(day.minutes_out for day in days)
        return {
            "failures": lost + failed,
            "lost_rentals": lost,
            "failed_returns": failed,
            "service_level": 100 * (1 - out / seen) if seen else None,
            "breach_minutes": sum(day.fined.minutes for day in days),
            "fines": sum(day.fined.money for day in days),
            "stops": len(moves),
            "bikes_moved": moves.bikes_moved,
            "km": km_between_stops(moves, self.network.km),
        }

    def _riders(self) -> dict[str, Any]:
        account = self.accounts[0]
        source = "readings" if account.drawn_share == 1 else "both"
        source = "trips" if account.rests_on_trips else source
        counts = {
            "served": [
                sum(len(each.ledger.trips.starting_between(*day.span)) for day in self.days)
                for each in self.accounts
            ],
            "put_back": [riders.put_back for riders in self.riders],
            "redirected": [riders.redirected for riders in self.riders],
        }
        return {"from": source} | {key: round(np.mean(each)) for key, each in counts.items()}

    def _hours(self, failures: dict[str, Floats]) -> list[dict[str, Any]]:
        day, means = self.loaded.past.days[0].hours.service, _means(failures, by=4)
        count = math.ceil(day.opens.minute / 60 + (day.end - day.start) / dt.timedelta(hours=1))
        hours = [(day.opens.hour + later) % 24 for later in range(min(count, 24))]
        return [{"hour": hour, **means[hour]} for hour in hours]

    def _stations(self, failures: dict[str, Floats]) -> list[dict[str, Any]]:
        lost, failed = failures["actual"].sum(axis=(1, 4)).mean(axis=0).round(1).tolist()
        actual = self._stops(self.actual)
        planned = self._stops(self.planned.dispatches) if self.planned else None
        rows = [
            {
                "id": station.code,
                "name": station.name,
                "lat": station.lat,
                "lon": station.lon,
                **means,
                "actual_lost_rentals": lost[n],
                "actual_failed_returns": failed[n],
                "actual_stops": actual[n],
                "planned_stops": planned and planned[n],
            }
            for n, (station, means) in enumerate(
                zip(self.stations, _means(failures, 3), strict=True)
            )
            if has_riders(station)
        ]
        return sorted(rows, key=lambda row: -row["actual"])

    def _stops(self, dispatches: Sequence[Dispatch]) -> list[float]:
        visited = np.concatenate([dispatch.moves.station for dispatch in dispatches])
        counts = np.bincount(visited[visited != NOWHERE], minlength=len(self.stations))
        return list((counts / len(dispatches)).round(1).tolist())

    def _needless_visits(self) -> dict[str, Any]:
        moves, zone = self.needless, self.system.zone
        largest = moves[np.argsort(-np.abs(moves.bikes), kind="stable")[:MOST_VISITS_LISTED]]
        columns = (column.tolist() for column in vars(largest).values())
        visits = [
            {
                "at": dt.datetime.fromtimestamp(at, zone).isoformat(),
                "station": self.stations[station].code,
                "name": self.stations[station].name,
                "truck": None if truck == UNNAMED else self.loaded.trucks[truck],
                "picked_up": max(-bikes, 0),
                "dropped_off": max(bikes, 0),
            }
            for at, station, bikes, truck in zip(*columns, strict=True)
        ]
        return {"count": len(moves), "bikes": moves.bikes_moved, "visits": visits}

    def _assumptions(self) -> Iterator[str]:
        past, ledger = self.loaded.past, self.accounts[0].ledger
        if len(past.known) and not len(self.accounts[0].known):
            yield (
                "The crews' moves on record are left out, since the readings contradict them. "
                "Check their dates and time zone, and that pick-ups and drop-offs are not swapped."
            )
        if partly := [
            day.hours.date
            for day, watched in zip(past.days, past.watched, strict=True)
            if day in self.days and (day.is_open & ~watched.any(axis=0)).mean() > WORTH_A_NOTE
        ]:
            yield (
                f"Readings cover only a part of {listed(partly)}. No failures count in the rest, "
                "and the real moves are missed there unless they are on record."
            )
        if past.is_thinned.any():
            yield (
                "Some of these days' readings have been thinned, so the moves and their times are "
                "rougher. Compare more recent days, or keep whole readings for longer."
            )
        if (past.steps.ebikes > 0).any() and (past.steps.ebikes < past.steps.bikes).any():
            yield (
                "All bikes count as one kind. Riders who left because their kind was absent are "
                "not among the failures of any side."
            )
        if mended := int(ledger.changes.caused_by(Cause.UPKEEP).docks.sum()):
            note = f"Bikes and docks came back into service {counted(mended, 'time')}"
            if not self.trucks_do_upkeep:
                yield f"{note}. That happens in the same way with no trucks."
            elif self.planned:
                yield f"{note}. With no trucks they do not, and DRRP's crews are spared that work."
            else:
                yield f"{note}. With no trucks they do not."
        if self.planned:
            crews = self.planned.crews
            outside, bikes = sum(c.bikes_outside for c in crews), sum(c.bikes for c in crews)
            if outside > WORTH_A_NOTE * bikes:
                yield (
                    f"The real crews moved {outside / bikes:.0%} of their bikes outside the shifts "
                    "that DRRP was given. Check the trucks' shifts."
                )


def _means(failures: dict[str, Floats], by: int) -> list[dict[str, float | None]]:
    """Each way's failures along one axis, as the mean over the draws."""
    others = tuple(axis for axis in range(5) if axis != by)
    columns = {w: (f.sum(axis=others) / len(f)).round(1).tolist() for w, f in failures.items()}
    return [
        {"planned": None} | dict(zip(columns, row, strict=True))
        for row in zip(*columns.values(), strict=True)
    ]


def _crews(days: Sequence[Crews]) -> dict[str, Any]:
    return {
        "from": "carriers" if all(day.from_carriers for day in days) else "moves",
        "shifts": sum(len(day.spans) for day in days),
        "hours": round(sum(day.hours for day in days), 1),
    }


def _saved(failures: dict[str, Floats], sides: dict[str, dict[str, Any]]) -> dict[str, Any]:
    difference = _difference(failures["no_trucks"], failures["actual"])
    fines = sides["no_trucks"]["fines"] - sides["actual"]["fines"]
    return {key: difference[key] for key in ("failures", "margin")} | {"fines": round(fines, 2)}


def _difference(other: Floats, actual: Floats) -> dict[str, Any]:
    """The other way's failures less the real crews', and whether that is beyond doubt.

    The margin covers the spread of the draws, and the error of the estimate that all share.
    """
    others, actuals = (each.sum(axis=(1, 2, 3, 4)) for each in (other, actual))
    spread = STANDARD_ERRORS * (others - actuals).std(ddof=1)
    ranges = (np.ptp(others) + np.ptp(actuals)) / 2
    margin = round(max(math.hypot(spread, ESTIMATE_ERROR * actuals.mean()), ranges))
    failures = round(others.mean()) - round(actuals.mean())
    verdict = "unclear" if abs(failures) <= margin else "better" if failures < 0 else "worse"
    return {"failures": failures, "margin": margin, "verdict": verdict}
