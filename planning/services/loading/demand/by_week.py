"""The demand that is usual on a past day, by which its outages are turned into riders."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress

from planning.engine.learning.demand.learned import Learned
from planning.engine.support.errors import PlanningError
from stations.models import Station, System

from ..day import service_day
from .learning import days_off_in, load_learned

ONE_WEEK = dt.timedelta(weeks=1)


class DemandByWeek:
    """Caches demand for a week's working days, and for its others, because learning is slow."""

    def __init__(self, system: System) -> None:
        self.system, self._is_day_off = system, days_off_in(system)
        self._known: tuple[object, Learned | None] = (None, None)

    def on(self, date: dt.date, stations: Sequence[Station]) -> Learned | None:
        """What was learned for such a day. None if there is no history to learn from."""
        key = (date.isocalendar()[:2], self._is_day_off(date), [(s.pk, s.closed) for s in stations])
        if self._known[0] != key:
            self._known = (key, self._learn(date, stations))
        return self._known[1]

    def _learn(self, date: dt.date, stations: Sequence[Station]) -> Learned | None:
        for like in (date, date + ONE_WEEK):  # nothing comes before a history's first day
            with suppress(PlanningError):
                learned = load_learned(self.system, stations, service_day(self.system, like))
                if learned.evidence.last_day:  # assumed rates are no measure of riders
                    return learned
        return None
