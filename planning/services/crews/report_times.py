"""Works out when a report was really made, whatever the clock of its phone says."""

import datetime as dt

from stations import clock
from stations.models import Carrier

# A clock that seems to be out by no more than this is taken to be right: a report is some time on
# its way.
TOLERANCE = dt.timedelta(minutes=2)
# No report waits on a phone for longer, as far as telling its clock's error goes.
LONGEST_WAIT = dt.timedelta(hours=12)


def true_time(
    carrier: Carrier, at: dt.datetime, sent_at: dt.datetime | None, shift_starts: dt.datetime | None
) -> tuple[dt.datetime, float]:
    """The report's time, never later than now, and the seconds by which the phone's clock is fast.

    `sent_at` is what that clock showed as the report was sent, and so gives its error. Without it,
    a time that lies ahead, or long before the shift of the report's stop, gives the least error.
    """
    now, error = clock.now(), dt.timedelta()
    if sent_at and abs(sent_at - now) > TOLERANCE:
        # The error of the last reports, if it is about the same, so that their order is kept.
        error = _known_error(carrier, sent_at - now - TOLERANCE, 2 * TOLERANCE) or sent_at - now
    is_ahead = at - error > now + TOLERANCE
    is_too_early = shift_starts is not None and at - error < shift_starts - LONGEST_WAIT < now
    if is_ahead or is_too_early or (not sent_at and now - at > LONGEST_WAIT):
        least = at - now if is_ahead or is_too_early else dt.timedelta()
        error = _known_error(carrier, at - now, LONGEST_WAIT) or least
    return min(at - error, now), error.total_seconds()


def _known_error(
    carrier: Carrier, least: dt.timedelta, within: dt.timedelta
) -> dt.timedelta | None:
    """The clock's error in the truck's last recent report that had one in this range, if any."""
    now = clock.now()
    date, days = carrier.system.service_date(now), dt.timedelta(days=1)
    errors = carrier.reports.filter(
        date__range=(date - days, date + days),
        received_at__gt=now - LONGEST_WAIT,
        clock_error__range=(least.total_seconds(), (least + within).total_seconds()),
    )
    last = errors.exclude(clock_error=0).order_by("pk").values_list("clock_error", flat=True).last()
    return None if last is None else dt.timedelta(seconds=last)
