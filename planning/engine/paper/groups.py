"""Chooses the stations that make up each abstract station."""

import math

import numpy as np
from sklearn.cluster import KMeans

from ..model.network import EARTH_RADIUS_KM, Network
from ..model.paper_options import Options
from ..support.arrays import Floats, Ints
from .decisions import Visits
from .fluid import play
from .instance import Instance

STATIONS_A_GROUP = 3
MOST_GROUPS = 120
# A station that runs empty, or full, counts as this much further from one that does not.
IMBALANCE_KM = 1.0


def group_stations(network: Network, instance: Instance, options: Options, seed: int) -> Ints:
    """Each station's group, numbered from 0. A set number of groups overrides staff's groups."""
    by_staff = network.groups if network.groups and options.groups is None else [""] * len(network)
    names, group = np.unique(by_staff, return_inverse=True)
    if (rest := np.flatnonzero(names[group] == "")).size:
        features = _positions_km(network)
        if not options.plain_groups:
            features = np.hstack([features, IMBALANCE_KM * _imbalance(instance)])
        count = options.groups or min(math.ceil(len(rest) / STATIONS_A_GROUP), MOST_GROUPS)
        group[rest] = len(names) + _k_means(features[rest], count, seed)
    return np.unique(group, return_inverse=True)[1]


def _k_means(features: Floats, count: int, seed: int) -> Ints:
    count = min(count, len(np.unique(features, axis=0)))
    return KMeans(count, n_init=3, random_state=seed % 2**32).fit_predict(features)


def _positions_km(network: Network) -> Floats:
    north, east = np.radians(network.lat), np.unwrap(np.radians(network.lon))
    return EARTH_RADIUS_KM * np.column_stack([north, east * np.cos(north.mean())])


def _imbalance(instance: Instance) -> Floats:
    """How surely each station runs empty without trucks, and full: [s, 2], from 0 to 1."""
    flow = play(instance, Visits.none())
    losses = np.array([instance.stations.rentals - flow.served, flow.overflow]).sum(axis=1)
    return np.tanh(losses.T / 2)
