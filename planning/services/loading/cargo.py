"""The broken bikes and charged batteries on a truck, going by what its driver has reported."""

from collections.abc import Iterable, Sequence

from planning.models import Report, Route, Stop

from ..versions.stop_states import reported_at


def broken_since(route: Route, finished: Sequence[Stop], count: Report | None) -> int:
    broken = route.start_broken if count is None else count.broken_load or 0
    for stop in _done_after(finished, count):
        broken = (0 if stop.at_depot else broken) + (stop.collected or 0)
    return min(broken, route.carrier.capacity)


def batteries_since(route: Route, finished: Sequence[Stop], count: Report | None) -> int:
    most = route.carrier.batteries
    batteries = route.start_batteries if count is None else count.batteries or 0
    for stop in _done_after(finished, count):
        batteries = max((most if stop.at_depot else batteries) - (stop.swapped or 0), 0)
    return min(batteries, most)


def is_after(stop: Stop, count: Report) -> bool:
    counted_on_arrival = count.kind == Report.Kind.ARRIVED and count.stop_key == stop.key
    return counted_on_arrival or reported_at(stop) > count.at


def _done_after(finished: Iterable[Stop], count: Report | None) -> list[Stop]:
    done = (stop for stop in finished if stop.state == Stop.State.DONE)
    return sorted((s for s in done if count is None or is_after(s, count)), key=reported_at)
