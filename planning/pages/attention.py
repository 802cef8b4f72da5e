"""Lists what a dispatcher should look at now, most urgent first."""

import datetime as dt
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.timezone import localtime
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.engine.model.contract import Side
from planning.jobs.health import check_health
from planning.jobs.notices import current_notices
from planning.models import Message, Notice, Run, Stop
from planning.services.results.breaches import RunningOutage, running_outages
from stations import units
from stations.directory import directory_of
from stations.models import Station
from stations.sql import prepared

from .alerts import Alert, plan_alerts
from .conditions import FRESH_FOR, Condition, Conditions, State
from .order_lines import order_lines
from .viewing import ViewedDay, day_url
from .wording import clock, duration

NextVisit = tuple[str, dt.datetime | None]  # a truck, and when it is due unless it is there

STATIONS_LISTED = 25
BREACHES_LISTED = 8
SKIPS_SHOWN_FOR = dt.timedelta(hours=2)
# A worker that is alive takes a run within seconds, unless it is busy with another.
LONG_WAIT = dt.timedelta(minutes=3)
# A driver reads a message at the next stop, so it is not overdue before then.
UNREAD_TOO_LONG = dt.timedelta(minutes=20)


@dataclass(frozen=True)
class StationAlert:
    condition: Condition
    truck: str  # the next to come, if any
    due: dt.datetime | None  # none if it is there already


@dataclass(frozen=True)
class Attention:
    alerts: list[Alert]
    stations: list[StationAlert]
    more_stations: int
    reminders: list[Alert]  # they ask for no action, so they come after the stations

    def __len__(self) -> int:
        return len(self.alerts) + len(self.stations) + self.more_stations + len(self.reminders)


def attention(viewed: ViewedDay, conditions: Conditions, last_run: Run | None) -> Attention:
    notices = list(current_notices(viewed.system)) if viewed.is_today else []
    told_of = {notice.run_id for notice in notices}
    alerts = [_notice(viewed, notice) for notice in notices]
    if last_run and last_run.pk not in told_of:
        alerts += _run_alerts(viewed, last_run)
    if viewed.is_under_way and not viewed.published:
        alerts.append(
            Alert("bad", "calendar", _("No plan is published"), _("Drivers have no route."))
        )
    alerts += _crew_alerts(viewed)
    if viewed.is_today:
        alerts += [*_unread_alerts(viewed), *_feed_alerts(viewed, conditions)]
        alerts += _breach_alerts(viewed, conditions)
    if viewed.is_tracked:
        alerts += [*_truck_alerts(viewed), *_skip_alerts(viewed)]
    if not viewed.is_over:
        alerts += plan_alerts(viewed, last_run)
    stations = _station_alerts(viewed, conditions) if viewed.is_under_way else []
    listed, more = stations[:STATIONS_LISTED], len(stations[STATIONS_LISTED:])
    return Attention(alerts, listed, more, list(_reminders(viewed)))


def _notice(viewed: ViewedDay, notice: Notice) -> Alert:
    url = reverse("run", args=[viewed.system.slug, notice.run_id]) if notice.run_id else ""
    title = _("Notice at %(time)s") % {"time": clock(notice.created_at)}
    dismiss = reverse("dismiss_notice", args=[viewed.system.slug, notice.pk])
    return Alert("bad", "error", title, notice.text, url, dismiss)


def _run_alerts(viewed: ViewedDay, run: Run) -> Iterator[Alert]:
    url = reverse("run", args=[viewed.system.slug, run.pk])
    if run.state == Run.State.FAILED:
        title = _("The replan failed") if run.kind == Run.Kind.REPLAN else _("Planning failed")
        yield Alert("bad", "error", title, run.error, url)
    elif run.state == Run.State.QUEUED and viewed.now - run.queued_at > LONG_WAIT:
        detail = " ".join(check_health().problems) or _("Other runs are ahead of it.")
        yield Alert("warn", "clock", _("A run is still waiting"), detail, url)


def _crew_alerts(viewed: ViewedDay) -> Iterator[Alert]:
    """An alert for each crew's message that is neither answered nor dismissed, on any date."""
    system, carriers = viewed.system, directory_of(viewed.system).carriers
    for message in _unanswered(carriers):
        truck, sent = carriers[message.carrier_id], localtime(message.sent_at)
        words = {"truck": truck.name, "time": clock(sent), "date": date_format(sent, "D j M")}
        if sent.date() == localtime(viewed.now).date():
            title = _("%(truck)s wrote at %(time)s")
        else:
            title = _("%(truck)s wrote on %(date)s at %(time)s")
        url = day_url("write_message", system, viewed.date, truck=truck.pk)
        dismiss = day_url("dismiss_message", system, viewed.date, viewed.plan, message.pk)
        yield Alert("info", "message", title % words, message.text, url, dismiss, is_dialog=True)


@prepared
def _unanswered(carriers: Collection[int]) -> QuerySet[Message]:
    return Message.objects.filter(carrier__in=carriers, sender=Message.Sender.CREW, read_at=None)


def _unread_alerts(viewed: ViewedDay) -> Iterator[Alert]:
    """An alert for each truck at work that has left a message unread for long."""
    at_work = {
        truck.carrier.pk: truck.route.starts_at
        for truck in viewed.trucks
        if truck.next_stop and viewed.is_tracked
    }
    overdue = {}
    for message in (m for m in viewed.messages if not (m.read_at or m.is_from_crew)):
        truck = message.carrier
        url = day_url("write_message", viewed.system, viewed.date, truck=truck.pk)
        words = {"truck": truck.name, "time": clock(message.sent_at)}
        if viewed.now - max(message.sent_at, at_work.get(truck.pk, viewed.now)) > UNREAD_TOO_LONG:
            title = _("%(truck)s has not read the message of %(time)s") % words
            overdue[truck.pk] = Alert("warn", "message", title, message.text, url, is_dialog=True)
    yield from overdue.values()


def _feed_alerts(viewed: ViewedDay, conditions: Conditions) -> Iterator[Alert]:
    if (feed := getattr(viewed.system, "feed", None)) is None:
        return
    newest = max(filter(None, [feed.status_at, conditions.read_at]), default=None)
    if not feed.enabled or (newest and viewed.now - newest <= FRESH_FOR):
        return
    if newest:
        age = duration((viewed.now - newest).total_seconds())
        detail = _("Its last status is %(age)s old, so stock is estimated.") % {"age": age}
    else:
        detail = _("It has sent no status yet, so stock is estimated.")
    yield Alert("bad", "warning", _("The station feed is out of date"), f"{detail} {feed.error}")


def _truck_alerts(viewed: ViewedDay) -> Iterator[Alert]:
    silent = [truck for truck in viewed.trucks if truck.is_silent]
    for truck in sorted(viewed.trucks, key=lambda truck: -truck.delay_seconds):
        url = day_url("board", viewed.system, viewed.date, truck=truck.carrier.pk)
        words = {"truck": truck.carrier.name, "delay": duration(truck.delay_seconds)}
        if truck.is_out:
            yield Alert("warn", "truck", _("%(truck)s is out of service") % words, url=url)
        elif truck.next_stop and truck.is_delayed:
            title = _("%(truck)s is %(delay)s late") % words
            detail = _("Due at %(station)s at %(time)s.") % {
                "station": truck.next_stop.station,
                "time": clock(truck.next_stop.arrival),
            }
            yield Alert("bad" if truck.is_late else "warn", "clock", title, detail, url)
    if silent:
        title = ngettext("No reports from %(n)d truck", "No reports from %(n)d trucks", len(silent))
        names = ", ".join(truck.carrier.name for truck in silent)
        detail = _("Nothing has been reported today by %(trucks)s.") % {"trucks": names}
        yield Alert("warn", "phone", title % {"n": len(silent)}, detail)


def _skip_alerts(viewed: ViewedDay) -> Iterator[Alert]:
    for truck in viewed.trucks:
        for stop in truck.begun:
            at = stop.finished_at or stop.arrival
            if stop.state == Stop.State.SKIPPED and viewed.now - at <= SKIPS_SHOWN_FOR:
                words = {"truck": truck.carrier.name, "station": stop.station}
                yield Alert(
                    "warn",
                    "skip",
                    _("%(truck)s skipped %(station)s") % words,
                    " · ".join(filter(None, [clock(at), stop.skip_reason])),
                    day_url("station", viewed.system, viewed.date, None, stop.station_id),
                )


def _reminders(viewed: ViewedDay) -> Iterator[Alert]:
    """The orders in force, and the plan's notes. A weekly closure shows only while it holds."""
    listed = day_url("orders", viewed.system, viewed.date)
    for line in order_lines(viewed.system, viewed.orders, viewed.now, viewed.rest):
        if line.period[0] <= viewed.now or not getattr(line.order, "weekdays", ""):
            lift = day_url("lift", viewed.system, viewed.date, None, line.kind, line.order.pk)
            yield Alert("info", line.symbol, str(line.order), line.detail, listed, lift_url=lift)
    if viewed.is_under_way and viewed.notes and any(truck.stops for truck in viewed.trucks):
        yield Alert("info", "info", _("About this version"), " ".join(viewed.notes))


def _breach_alerts(viewed: ViewedDay, conditions: Conditions) -> Iterator[Alert]:
    """An alert for each cluster that is out, under the rule that fines it first."""
    out = {c.station.pk for c in conditions.stations if c.state in (State.EMPTY, State.FULL)}
    first: dict[frozenset[Station], RunningOutage] = {}
    for outage in running_outages(viewed.system, viewed.now, out):
        first.setdefault(frozenset(outage.cluster), outage)
    visits = _next_visits(viewed)
    for outage in list(first.values())[:BREACHES_LISTED]:
        coming = (visits[station.pk] for station in outage.cluster if station.pk in visits)
        visit = min(coming, key=lambda visit: visit[1] or viewed.now, default=None)
        yield _breach_alert(viewed, outage, visit)
    if more := len(list(first)[BREACHES_LISTED:]):
        title = ngettext("%(n)d more outage under way", "%(n)d more outages under way", more)
        yield Alert("warn", "warning", title % {"n": more}, _("The contract fines them later."))


def _breach_alert(viewed: ViewedDay, outage: RunningOutage, visit: NextVisit | None) -> Alert:
    left = math.ceil((outage.fined_from - viewed.now).total_seconds() / 60)
    words = {"station": outage.station, "time": duration(max(abs(left), 1) * 60)}
    if left > 0:
        title = _("%(station)s: %(time)s left before a fine") % words
    else:
        title = _("%(station)s: fined for %(time)s so far") % words
    help_coming = _("No visit is planned.")
    if visit:
        due = {"truck": visit[0], "time": clock(visit[1] or viewed.now)}
        help_coming = _("%(truck)s is due at %(time)s.") % due
    url = day_url("station", viewed.system, viewed.date, None, outage.station.pk)
    detail = f"{_outage_text(outage)} {help_coming}"
    return Alert("warn" if left > 0 else "bad", "warning", title, detail, url)


def _outage_text(outage: RunningOutage) -> str:
    others = [str(station) for station in outage.cluster if station != outage.station]
    since = {
        Side.EMPTY: _("Empty since %(time)s"),
        Side.FULL: _("Full since %(time)s"),
        Side.NO_ELECTRIC: _("No e-bike since %(time)s"),
        Side.NO_CLASSIC: _("No classic bike since %(time)s"),
    }[outage.side] % {"time": clock(outage.since)}
    if others:
        since = _("%(outage)s, like %(others)s") % {"outage": since, "others": ", ".join(others)}
    fine = _("%(fine)s an hour") % {"fine": units.current().money(outage.rule.cost_per_hour)}
    return f"{since}; {fine}."


def _next_visits(viewed: ViewedDay) -> dict[int, NextVisit]:
    first: dict[int, tuple[dt.datetime, NextVisit]] = {}
    for truck in viewed.trucks:
        name = truck.carrier.name
        for stop, due in truck.expected_arrivals:
            if stop.station_id not in first or due <= first[stop.station_id][0]:
                first[stop.station_id] = due, (name, None if stop.arrived_at else due)
    return {station: visit for station, (_due, visit) in first.items()}


def _station_alerts(viewed: ViewedDay, conditions: Conditions) -> list[StationAlert]:
    next_visit = _next_visits(viewed)
    troubled = [c for c in conditions.stations if c.state not in (State.FINE, State.CLOSED)]
    return [
        StationAlert(condition, *next_visit.get(condition.station.pk, ("", None)))
        for condition in sorted(troubled, key=lambda condition: -condition.failures)
    ]
