"""The demo's contract, road works and concert."""

import datetime as dt

import numpy as np

from planning.engine.model.clock import ServiceDay
from planning.models import Closure, Event
from planning.services.dispatch.orders import give
from stations import clock
from stations.models import System

from .city import StoredCity

HALF_A_BLOCK = 0.003  # degrees


def sign_contract(system: System) -> None:
    hours = {"starts": dt.time(6), "ends": dt.time(22)}
    system.contract_rules.create(kind="pair", allowed_minutes=30, cost_per_hour=20, **hours)


def give_orders(stored: StoredCity, day: ServiceDay) -> None:
    """Order road works through the day, and a concert at the largest station far from them."""
    network = stored.city.network
    works = int(network.km.sum(axis=1).argmin())
    venue = int(np.argmax(network.docks * (network.km[works] >= np.median(network.km[works]))))
    lat, lon = float(network.lat[works]), float(network.lon[works])
    corners = [(-1, -1), (-1, 1.2), (1, 1), (1.2, -1)]
    area = [[lat + north * HALF_A_BLOCK, lon + east * HALF_A_BLOCK] for north, east in corners]
    place = {"lat": float(network.lat[venue]), "lon": float(network.lon[venue])}

    def between(starts: int, ends: int) -> dict[str, object]:
        starts_at, ends_at = (day.moment(day.at(dt.time(hour))) for hour in (starts, ends))
        return {"system": stored.system, "starts_at": starts_at, "ends_at": ends_at}

    with clock.set_to(day.start - dt.timedelta(hours=12)):
        give(Closure(area=area, note="Road works", **between(8, 16)), None)
        give(Event(note="Concert", leaving=40, **place, **between(21, 22)), None)
