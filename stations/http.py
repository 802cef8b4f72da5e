"""What fetching from a server and posting to one share."""

from email.utils import parsedate_to_datetime

from . import clock


def retry_after(header: str) -> float | None:
    """The seconds that a Retry-After header asks for, as a number or a date; else None."""
    try:
        if header.strip().isdecimal():
            return min(float(header), 1e9)
        return max((parsedate_to_datetime(header) - clock.now()).total_seconds(), 0)
    except (ValueError, TypeError, OverflowError):
        return None
