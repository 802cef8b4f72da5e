"""Refuses a model that would not fit in memory, before it is built."""

from pathlib import Path

import psutil

from ..model.paper_options import Form
from ..support.errors import PlanningError
from .instance import Instance, longest_legs

# Peak use of HiGHS, rounded up. A variable of a MILP also pays for cuts and the search tree.
LP_BYTES_A_VARIABLE = 1000
LP_BYTES_A_RIDE = 300
MILP_BYTES_A_VARIABLE = 6000
CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
GIB = 2**30


class TooLargeError(PlanningError):
    pass


def available_bytes() -> int:
    available = psutil.virtual_memory().available
    try:
        return min(available, int(CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    except (OSError, ValueError):  # no container, or no limit
        return available


def lp_bytes(instance: Instance, form: Form) -> int:
    """The memory that one redeployment LP needs."""
    rides = len(instance.rides.step)
    return LP_BYTES_A_VARIABLE * _redeployment_variables(instance, form) + LP_BYTES_A_RIDE * rides


def ldd_bytes(instance: Instance, form: Form) -> int:
    return 2 * lp_bytes(instance, form)


def milp_bytes(instance: Instance, form: Form) -> int:
    variables = _redeployment_variables(instance, form) + _legs(instance)
    steps, fleet, stations = instance.shape
    table_of_legs = steps * fleet * stations**2
    return MILP_BYTES_A_VARIABLE * variables + lp_bytes(instance, form) + table_of_legs


def require_memory(method: str, needed: int, instance: Instance, form: Form) -> None:
    available = available_bytes()
    if needed <= available:
        return
    if method == "milp" and ldd_bytes(instance, form) <= available:
        instead = "ldd"
    elif method != "clustered" and ldd_bytes(instance, form) / instance.shape[1] <= available:
        instead = "clustered"
    else:
        instead = "search"
    raise TooLargeError(
        f"The method {method} would need about {needed / GIB:.1f} GiB of memory here, and "
        f"{available / GIB:.1f} GiB is free. Plan with the method {instead}, which fits."
    )


def _redeployment_variables(instance: Instance, form: Form) -> int:
    steps, _, stations = instance.shape
    flows = len(instance.rides.step) if form is Form.EXACT else steps * stations
    return 2 * int((instance.visit_limits > 0).sum()) + 2 * steps * stations + flows


def _legs(instance: Instance) -> int:
    """An upper bound on the number of legs: each allowed place, with each that may follow it."""
    places = instance.carriers.may_be_at.sum(axis=2)
    driving = longest_legs(instance.carriers.on_duty) > 0
    return int((places[:-1] * (places[1:] * driving + 1)).sum())
