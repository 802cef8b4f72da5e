"""Decides which trucks the board calls late."""

from planning.services.loading.fleet.trucks import TruckStatus

# A delay below this is part of any day's driving, and is not mentioned.
LATE_SECONDS = 10 * 60


def is_delayed(truck: TruckStatus) -> bool:
    return truck.delay_seconds >= LATE_SECONDS and not is_silent(truck)


def is_silent(truck: TruckStatus) -> bool:
    """Whether a truck is overdue without any report. Its driver may just work from paper."""
    return truck.delay_seconds >= LATE_SECONDS and not truck.begun and not truck.position
