"""A weekly report's sentences, which are written for a reader from outside the operator."""

import datetime as dt
from collections.abc import Iterator, Sequence

from django.utils.text import capfirst, get_text_list

from stations.plurals import counted

from ..results.totals import shows_kinds
from .figures import Week

SURENESS = {
    "exact": "The crews' moves are known exactly.",
    "good": "The crews' moves are a good estimate.",
    "rough": "The crews' moves are only a rough estimate.",
}


def period_in_words(monday: dt.date) -> str:
    """A week's first and last day, without repeating a month or year that they share."""
    sunday = monday + dt.timedelta(days=6)
    last = f"{sunday.day} {sunday:%B %Y}"
    if monday.month == sunday.month:
        return f"{monday.day}–{last}"
    year = "" if monday.year == sunday.year else f" {monday.year}"
    return f"{monday.day} {monday:%B}{year} – {last}"


def percent(level: float) -> str:
    return f"{level:.1f}%"


def summary(week: Week, before: Week) -> list[str]:
    """The report's opening paragraphs."""
    paragraphs = (_service(week, before), _contract(week), _work(week))
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


def _service(week: Week, before: Week) -> Iterator[str]:
    total, goal = week.total, week.system.service_level
    if (level := total.service_level) is None:
        yield "The stations' status was not recorded this week, so the service level is not known."
    else:
        falls_short = "is just below" if round(level, 1) >= goal else "is below"
        verdict = "meets" if level >= goal else falls_short
        lead = "On the days with readings, stations" if week.unread_days else "Stations"
        yield (
            f"{lead} had both a bike and a free dock {percent(level)} of the time, "
            f"which {verdict} the goal of {goal:g}%."
        )
        if (earlier := before.total.service_level) is not None:
            change = round(level, 1) - round(earlier, 1)
            trend = "up from" if change > 0 else "down from" if change else "unchanged from"
            yield f"That is {trend} {percent(earlier)} the week before."
        if shows_kinds(week.system, total):
            yield (
                f"They had an e-bike {percent(total.electric_level or 0)} of the time, "
                f"and a classic bike {percent(total.classic_level or 0)}."
            )
    if total.rentals:
        lead = "On the days with trips on record, riders" if week.tripless_days else "Riders"
        yield f"{lead} made {counted(total.rentals, 'trip')}."
    if round(total.failures):
        yield f"About {counted(total.failures, 'rider')} found a station empty or full."


def _contract(week: Week) -> Iterator[str]:
    if not (week.breaches_by_rule and week.total.minutes_seen):
        return
    total = week.breaches
    fines = week.system.units.money(total.fine)
    if total.breaches:
        count = counted(total.breaches, "breach", "breaches")
        were = "was" if total.breaches == 1 else "were"
        yield f"There {were} {count} of the contract, with fines of {fines}."
    elif total.minutes:
        yield f"No breach of the contract began, but an earlier one ran on, with fines of {fines}."
    else:
        yield "No breach of the contract was recorded."


def _work(week: Week) -> Iterator[str]:
    if week.work is None:
        if done := week.total.stops_done:
            yield f"Crews reported {counted(done, 'stop')}."
        yield "What the crews' work saved could not be worked out; the notes at the end say why."
        return
    actual, saved = week.work["actual"], week.work["saved"]
    if not actual["stops"]:
        yield "The records show no bikes moved by crews."
        return
    about = "" if week.work["moves"]["certainty"] == "exact" else "about "
    days = len(week.replayed_days)
    lead = f"On the {counted(days, 'day')} that could be replayed, crews" if days < 7 else "Crews"
    yield (
        f"{lead} made {about}{counted(actual['stops'], 'stop')}, at which they picked up or "
        f"dropped off {about}{counted(actual['bikes_moved'], 'bike')}."
    )
    if not week.saved_clearly:
        yield "That work made no clear difference to riders."
        return
    riders = counted(
        abs(saved["failures"]), "more rider" if saved["failures"] > 0 else "fewer rider"
    )
    doubt = f", give or take {saved['margin']:,}" if saved["margin"] else ""
    yield f"Without that work, about {riders} would have found a station empty or full{doubt}."
    if round(saved["fines"]) > 0:
        yield f"It avoided about {week.system.units.money(saved['fines'], 0)} in fines."


def gaps(week: Week, before: Week) -> list[str]:
    """Sentences that name the days with missing data."""
    has_trips = week.system.trips.exists()
    found = list(_gaps_of(week, has_trips))
    if before.total.minutes_seen:
        found += _gaps_of(before, has_trips, "In the week before, ")
    return [capfirst(sentence) for sentence in found]


def _gaps_of(week: Week, has_trips: bool, lead: str = "") -> Iterator[str]:
    if days := week.unread_days:
        yield f"{lead}there are no status readings for {_named(days)}, which the figures leave out."
    if shares := week.partly_read_days:
        parts = [f"{share:.0%} of {_named([date])}" for date, share in shares.items()]
        yield f"{lead}status readings cover only {get_text_list([*parts], 'and')}."
    if has_trips and (days := week.tripless_days):
        yield f"{lead}there are no trips on record for {_named(days)}."


def _named(dates: Sequence[dt.date]) -> str:
    if len(dates) == 7:
        return "the whole week"
    return str(get_text_list([f"{date:%A} {date.day} {date:%B}" for date in dates], "and"))


def notes(week: Week, before: Week) -> Iterator[str]:
    """How the figures were found."""
    system = week.system
    if week.total.minutes_seen:
        is_all_day = system.opens == system.closes
        hours = "all day" if is_all_day else system.units.hours(system.opens, system.closes)
        yield (
            f"The service level is the share of service time ({hours}) in which a station had "
            "both a bike and a free dock, as measured from the stations' status readings."
        )
        yield (
            "A failure is a rider who finds a station empty or full. Nobody counts those riders, "
            "so failures are estimated from how many usually come at such times. "
            "The sign ≈ marks an estimate."
        )
        if not before.total.minutes_seen:
            yield "The week before has too few status readings for its service to be compared."
    if week.work is None:
        yield f"What the crews' work saved could not be worked out. {week.why_no_work}"
    elif week.work["notes"]:
        yield " ".join(["On the replays of the crews' work:", *week.work["notes"]])
