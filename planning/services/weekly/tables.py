"""A weekly report's tables. Their cells are text, so that the page and the mail show the same."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.utils.text import capfirst

from planning.stop_tasks import upkeep_of
from stations import units

from ..results.totals import Figures, shows_kinds
from .figures import NO_BREACHES, Week
from .wording import SURENESS, percent

WORST_STATIONS = 10
UNKNOWN = "–"

Cells = dict[str, str]  # by the heading of their row or column


@dataclass(frozen=True)
class Table:
    title: str
    heads: list[str]
    rows: list[list[str]]  # each starts with its heading
    note: str = ""
    has_total: bool = False  # in its last row


def tables(week: Week, before: Week) -> list[Table]:
    every = (
        _beside("Service", _service, week, before),
        _by_day(week),
        _worst_stations(week, before),
        _breaches(week, before),
        _beside("Work done", _work, week, before, _how_moves_were_found(week)),
        _saved(week, before),
    )
    return [table for table in every if table and table.rows]


def whole(count: float) -> str:
    return f"{round(count):,}"


def estimate(figure: float | str) -> str:
    return f"≈\xa0{figure if isinstance(figure, str) else whole(figure)}"


def _level(level: float | None) -> str:
    return UNKNOWN if level is None else percent(level)


def _out_of(some: int, total: int) -> str:
    return f"{some:,}\xa0of\xa0{total:,}"


def _hours(minutes: float) -> str:
    return f"{minutes / 60:,.1f}"


def _beside(
    title: str, cells_of: Callable[[Week], Cells], week: Week, before: Week, note: str = ""
) -> Table:
    """A table of the week's figures, each beside that of the week before."""
    earlier = cells_of(before)
    rows = [
        (name, {"This week": cell} | ({"Week before": earlier[name]} if name in earlier else {}))
        for name, cell in cells_of(week).items()
    ]
    return _listing(title, "", rows, note=note)


def _listing(title: str, head: str, rows: Sequence[tuple[str, Cells]], **more: Any) -> Table:
    """A table with each column that any of its rows has."""
    fullest = max((cells for _name, cells in rows), key=len, default={})
    heads = list(fullest | {name: "" for _row, cells in rows for name in cells})
    body = [[name, *(cells.get(each, UNKNOWN) for each in heads)] for name, cells in rows]
    return Table(title, [head, *heads], body if heads else [], **more)


def _levels(week: Week, figures: Figures) -> Cells:
    cells = {"Service level": _level(figures.service_level)}
    if shows_kinds(week.system, week.total):
        cells["With an e-bike"] = _level(figures.electric_level)
        cells["With a classic bike"] = _level(figures.classic_level)
    return cells


def _service(week: Week) -> Cells:
    total, cells = week.total, {}
    if total.minutes_seen:
        cells = _levels(week, total) | {
            "Stations at the goal": _out_of(week.stations_at_goal, len(week.stations)),
            "Hours empty, over all stations": whole(total.minutes_empty / 60),
            "Hours full, over all stations": whole(total.minutes_full / 60),
            "Riders who found no bike": estimate(total.lost_rentals),
            "Riders who found no free dock": estimate(total.failed_returns),
        }
    if total.unusable_bike_minutes:
        cells["Docked bikes that could be ridden"] = _level(total.rideable)
    if total.rentals:
        cells["Trips"] = whole(total.rentals)
    return cells


def _by_day(week: Week) -> Table:
    avoided = {day["date"]: day["no_trucks"] - day["actual"] for day in week.replayed_days}
    rows = []
    for date, figures in week.days.items():
        cells: Cells = {}
        if figures.minutes_seen:
            cells = _levels(week, figures) | {"Failures": estimate(figures.failures)}
        if str(date) in avoided:
            cells["Failures avoided"] = estimate(avoided[str(date)])
        if figures.rentals:
            cells["Trips"] = whole(figures.rentals)
        if week.breaches_by_rule and (figures.minutes_seen or date in week.breaches_by_day):
            total = week.breaches_by_day.get(date, NO_BREACHES)
            cells |= {"Breaches": whole(total.breaches), "Fines": _fine(total.fine)}
        rows.append((f"{date:%a}\xa0{date.day}\xa0{date:%b}", cells))
    return _listing("By day", "Day", rows)


def _worst_stations(week: Week, before: Week) -> Table:
    earlier = {each.station: each.figures.service_level for each in before.stations}
    out = [each for each in week.stations if each.figures.minutes_empty + each.figures.minutes_full]
    rows = []
    for each in out[:WORST_STATIONS]:
        cells = {
            "Failures": estimate(each.figures.failures),
            "Hours empty": _hours(each.figures.minutes_empty),
            "Hours full": _hours(each.figures.minutes_full),
            "Service level": _level(each.figures.service_level),
        }
        if earlier:
            cells["Week before"] = _level(earlier.get(each.station))
        rows.append((str(each.station), cells))
    return _listing("Stations with the most failures", "Station", rows)


def _fine(amount: float) -> str:
    return units.current().money(amount, 2)


def _breaches(week: Week, before: Week) -> Table | None:
    if not (week.breaches_by_rule and week.total.minutes_seen):
        return None
    named = [
        (f"{rule.outage} ({rule})", total, before.breaches_by_rule.get(rule, NO_BREACHES))
        for rule, total in week.breaches_by_rule.items()
    ]
    if has_total := len(named) > 1:
        named.append(("All rules", week.breaches, before.breaches))
    rows = []
    for name, total, earlier in named:
        cells = {
            "Breaches": whole(total.breaches),
            "Minutes in breach": whole(total.minutes),
            "Fines": _fine(total.fine),
        }
        if before.total.minutes_seen:
            cells["Breaches the week before"] = whole(earlier.breaches)
            cells["Fines the week before"] = _fine(earlier.fine)
        rows.append((name, cells))
    note = (
        "A breach is an outage that outlasts the minutes which its rule allows, given in brackets. "
        "Its fine runs from then on."
    )
    return _listing("Breaches of the contract", "Rule", rows, note=note, has_total=has_total)


def stops_made(work: dict[str, Any], key: str = "stops") -> str:
    """A count of the crews' work, marked as an estimate unless their moves are on record."""
    count = work["actual"][key]
    return whole(count) if work["moves"]["certainty"] == "exact" else estimate(count)


def _work(week: Week) -> Cells:
    total, cells = week.total, {}
    if week.work:
        cells["Stops at which bikes were moved"] = stops_made(week.work)
        cells["Bikes picked up or dropped off"] = stops_made(week.work, "bikes_moved")
    if total.stops_done:
        cells["Planned stops reported done"] = _out_of(total.stops_done, total.stops_planned)
        cells["Distance driven"] = estimate(units.current().distance(total.km_done))
    elif week.work and week.work["actual"]["km"]:
        cells["Distance driven"] = estimate(units.current().distance(week.work["actual"]["km"]))
    for task, _asked, done in upkeep_of(total.upkeep):
        if done:
            cells[capfirst(task.words.counter[1])] = whole(done)
    if total.flat_moved:
        cells["Flat bikes taken or docked to charge"] = whole(total.flat_moved)
    return cells


def _how_moves_were_found(week: Week) -> str:
    if week.work is None:
        return "From drivers' reports."
    moves = week.work["moves"]
    return f"{moves['basis']} {SURENESS[moves['certainty']]}"


def _saved(week: Week, before: Week) -> Table | None:
    if not (week.work and week.replayed_days):
        return None
    earlier = dict(_savings(before.work, week)) if before.work and before.replayed_days else {}
    rows = [
        (
            name,
            cells | ({"Saved the week before": earlier[name]["Saved"]} if name in earlier else {}),
        )
        for name, cells in _savings(week.work, week)
    ]
    note = (
        "The week's riders were replayed with the crews' moves and without them, "
        f"{week.work['draws']} times over. Brackets hold the least and the most of those replays, "
        "and ± the margin of error. All are estimates, and may differ from the figures above."
    )
    if any(rule.bike_kind for rule in week.breaches_by_rule):
        note += " Their fines leave out the rules for one kind of bike."
    return _listing("What the work saved", "", rows, note=note)


def _savings(work: dict[str, Any], week: Week) -> Iterator[tuple[str, Cells]]:
    without, actual, saved = work["no_trucks"], work["actual"], work["saved"]

    def row(key: str, write: Callable[[float], str], gain: str) -> Cells:
        sides = {"With no trucks": without, "With the crews": actual}
        return {"Saved": gain} | {head: _ranged(side, key, write) for head, side in sides.items()}

    def money(amount: float) -> str:
        return units.current().money(amount, 0)

    margin = f"\xa0±\xa0{whole(saved['margin'])}" if saved["margin"] else ""
    yield "Failures", row("failures", whole, whole(saved["failures"]) + margin)
    if actual["service_level"] is not None:
        points = actual["service_level"] - without["service_level"]
        yield "Service level", row("service_level", percent, f"{points:.1f}\xa0points")
    if week.breaches_by_rule:
        yield "Fines", row("fines", money, money(saved["fines"]))


def _ranged(side: dict[str, Any], key: str, write: Callable[[float], str]) -> str:
    least, most = map(write, side["ranges"][key])
    return write(side[key]) + ("" if least == most else f" ({least}\xa0to\xa0{most})")
