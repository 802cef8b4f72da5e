"""What a station will have for a truck, going by its last reading and the riders still to come."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..model.clock import SLOT_SECONDS
from ..model.plan import Stop
from ..model.problem import Problem
from ..stock.projection import after_riders
from ..support.arrays import Floats, Ints


class Reading(NamedTuple):
    """A station's bikes and usable docks, as they were read a moment ago."""

    second: int
    bikes: int
    docks: int
    electric: int | None = None  # of its bikes
    flat: int | None = None  # e-bikes that may be flat, which are not among them


class Leg(NamedTuple):
    stop: Stop
    leaves_at: int
    arrives_at: int


class KindOffer(NamedTuple):
    """The bikes of one kind that a crew will find."""

    likely: int
    at_best: int
    chance_of_none: float


class Offer(NamedTuple):
    """The bikes that a station will have to spare, or room for, when the truck gets there."""

    likely: int
    at_best: int
    unforeseen: int  # of these, by how many the stock has strayed from what the plan expected
    free_docks: int  # at best
    chance_full: float
    flat: int | None
    kinds: tuple[KindOffer, ...] = ()  # e-bikes and classic ones, for a pick-up that names them


def offers_on(
    planned: Problem, legs: Sequence[Leg], readings: Mapping[int, Reading]
) -> dict[str, Offer]:
    """The offer at the end of each leg, by the key of its stop."""
    stations = np.array([leg.stop.station for leg in legs])
    found = [_with_revived(planned, leg, readings[leg.stop.station]) for leg in legs]
    read_at, bikes, docks = np.array([(r.second, r.bikes, r.docks) for r in found]).T
    # Two periods for each stop: from its reading to the arrival, and from the plan to its reading.
    starts = np.append(read_at, np.minimum(planned.now, read_at))
    ends = np.append([leg.arrives_at for leg in legs], read_at)
    rentals, returns = planned.demand.riders(np.tile(stations, 2), starts, ends)
    sizes = np.append(np.maximum(docks, bikes), planned.network.docks[stations])
    stock = after_riders(sizes, np.append(bikes, planned.stock[stations]), rentals, returns)
    (on_arrival, as_planned), luck = stock.mean.reshape(2, -1), np.sqrt(rentals + returns)
    offers = {}
    for n, ((stop, *_), reading) in enumerate(zip(legs, found, strict=True)):
        if stop.pickup:
            likely, strayed = on_arrival[n] - (stop.target or 0), bikes[n] - as_planned[n]
        else:
            ceiling = docks[n] if stop.target is None else min(stop.target, docks[n])
            likely, strayed = ceiling - on_arrival[n], as_planned[n] - bikes[n]
        offers[stop.key] = Offer(
            *(round(likely), round(likely + luck[n]), round(strayed)),
            free_docks=round(docks[n] - on_arrival[n] + luck[n]),
            chance_full=float(stock.chance_full[n]),
            flat=reading.flat,
            kinds=_kind_offers(planned, stop, reading, rentals[n], returns[n]),
        )
    return offers


def _with_revived(problem: Problem, leg: Leg, reading: Reading) -> Reading:
    """The reading with the flat bikes that will have charged, or been swapped, among its bikes."""
    if not reading.flat:
        return reading
    revived = min(leg.stop.swap, reading.flat)
    if problem.places[leg.stop.station].charges:
        share = (leg.arrives_at - reading.second) / max(problem.rules.seconds_to_charge, 1)
        revived = round(reading.flat * min(max(share, 0), 1))
    return reading._replace(
        bikes=reading.bikes + revived,
        docks=reading.docks + revived,
        electric=None if reading.electric is None else reading.electric + revived,
        flat=reading.flat - revived,
    )


def _kind_offers(
    problem: Problem, stop: Stop, reading: Reading, rentals: float, returns: float
) -> tuple[KindOffer, ...]:
    if not stop.pickup or stop.electric is None or reading.electric is None:
        return ()
    electric = min(reading.electric, reading.bikes)
    bikes: Ints = np.array([electric, reading.bikes - electric])
    wanted, brought = _shares(problem, stop)
    leaving, coming = rentals * wanted, returns * brought
    free = max(reading.docks - reading.bikes, 0) + round(rentals)
    stock = after_riders(np.maximum(bikes + free, 1), bikes, leaving, coming)
    at_best = stock.mean + np.sqrt(leaving + coming)
    rows = zip(stock.mean.tolist(), at_best.tolist(), stock.chance_empty.tolist(), strict=True)
    return tuple(KindOffer(round(mean), round(most), none) for mean, most, none in rows)


def _shares(problem: Problem, stop: Stop) -> Floats:
    """Each kind's share of the rentals and of the returns at a stop, as [2, kind]."""
    slot = min(max(stop.arrival // SLOT_SECONDS, 0), problem.day.slots - 1)
    kinds, cell = problem.kinds, (stop.station, slot)
    electric = [kinds.rental_share[cell], kinds.return_share[cell]] if kinds else [0.5, 0.5]
    return np.array([[share, 1 - share] for share in electric])
