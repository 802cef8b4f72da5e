"""Fits one stop's counts to the truck's cargo and to what the station will offer."""

from dataclasses import replace

from ..model.bike_kinds import BikeKind
from ..model.cargo import Cargo, cargoes
from ..model.plan import Route, Stop
from ..model.problem import Problem, Truck
from ..model.tasks import DOCK_FLAT, PICKUP, TAKE_FLAT
from .offers import Offer


def fitted_stop(
    problem: Problem, truck: Truck, cargo: Cargo, ahead: Route, offer: Offer | None
) -> Stop:
    """The first of the stops `ahead`, with counts that leave the others what they need.

    Riders may yet come, so only the cargo takes away the last of a stop's work.
    """
    stop, found = ahead[0], cargo.on_arrival(problem, truck, ahead[0].station)
    if stop.pickup_flat or stop.dropoff_flat:
        stop = _with_flat_fitted(truck, found, stop, offer)
    if not stop.bikes:
        return stop
    later: list[Cargo] = []
    if offer and stop.target is not None and offer.likely > stop.bikes:
        later = cargoes(problem, truck.carrying(cargo), (stop, *ahead[1:]))
    fits = _room_for_bikes(found, truck, stop) if stop.pickup else found.bikes
    count, electric = min(_wanted(truck, stop, later, offer), fits), None
    if stop.electric is not None:
        electric, classic = _by_kind(stop, count, found, later, offer)
        count = electric + classic
    if (count, electric) == (stop.bikes, stop.electric):
        return stop
    pickup, dropoff = (count, 0) if stop.pickup else (0, count)
    stop = replace(stop, pickup=pickup, dropoff=dropoff, electric=electric)
    # A smaller drop-off leaves less room.
    return _with_flat_fitted(truck, found, stop, None) if stop.pickup_flat else stop


def _with_flat_fitted(truck: Truck, cargo: Cargo, stop: Stop, offer: Offer | None) -> Stop:
    task = DOCK_FLAT if stop.dropoff_flat else TAKE_FLAT
    most = None if offer is None else offer.free_docks if stop.dropoff_flat else offer.flat
    if most is not None:
        least = int(len(stop.tasks) == 1)
        stop = stop.with_work({task.key: min(stop.tasks[task.key], max(most, least))})
    # As with broken bikes, a pick-up of working ones gives way.
    possible, _ = cargo.worked(truck, {**stop.tasks, PICKUP.key: 0}, split=stop.split)
    return stop.with_work({task.key: possible.get(task.key, 0)})


def _room_for_bikes(cargo: Cargo, truck: Truck, stop: Stop) -> int:
    """The places on a truck that the stop's other tasks leave for a pick-up."""
    return cargo.worked(truck, {**stop.tasks, PICKUP.key: 0})[1].room(truck)


def _wanted(truck: Truck, stop: Stop, later: list[Cargo], offer: Offer | None) -> int:
    """The count that the station calls for. Only unforeseen stock can raise it.

    A planner that stops short of the target has a better use for the time, or for the bikes.
    """
    count = stop.bikes
    if offer is None:
        return count
    if later:
        spare = min(each.room(truck) if stop.pickup else each.bikes for each in later)
        count = min(offer.likely, count + max(min(spare, offer.unforeseen), 0))
    if stop.dropoff and stop.dropoff_flat:
        count = min(count, offer.free_docks - stop.dropoff_flat)
    return max(min(count, offer.at_best), 1)


def _by_kind(
    stop: Stop, count: int, found: Cargo, later: list[Cargo], offer: Offer | None
) -> tuple[int, int]:
    """The e-bikes and classic bikes to move, `count` at most, of the kinds that the stop names."""
    named = [stop.split.electric, stop.bikes - stop.split.electric]
    if stop.dropoff:
        most = [found.electric, found.classic]
        spare = [min((getattr(c, kind) for c in later), default=0) for kind in BikeKind]
    elif offer and offer.kinds:
        most = [kind.at_best for kind in offer.kinds]
        spare = [kind.likely - n for kind, n in zip(offer.kinds, named, strict=True)]
        if not any(map(min, named, most)):
            most = [1, 0] if named[0] else [0, 1]
    else:
        most, spare = named, [0, 0]
    parts, extra = list(map(min, named, most)), max(count - stop.bikes, 0)
    for n in (n for n, wanted in enumerate(named) if wanted):
        more = min(extra, max(spare[n], 0))
        parts[n], extra = parts[n] + more, extra - more
    electric = min(parts[0], count)
    return electric, min(parts[1], count - electric)
