"""Estimate the drives that a router could not give, from those of the stations around them."""

import numpy as np

from ..support.arrays import Floats

NEIGHBOURS = 5
PAIRS_SAMPLED = 200  # of a station's drives, for their median


def like_neighbours(measured: Floats, straight_km: Floats) -> Floats:
    """`measured` with each NaN replaced by the straight line, scaled like its neighbours' roads.

    A long drive is scaled like that between the routed stations nearest to its ends, so that it
    too pays for a river. A short one is scaled like its ends' surroundings.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(straight_km > 0, measured / straight_km, np.nan)
    is_known = ~np.isnan(ratio)
    counts = np.minimum(is_known.sum(axis=0), is_known.sum(axis=1))
    routed = np.flatnonzero((counts > 0) & (2 * counts >= counts.max()))
    origin, destination = np.nonzero(np.isnan(measured))
    if not len(routed) or not len(origin):
        return measured
    nearby = routed[np.argsort(straight_km[:, routed], axis=1)[:, :NEIGHBOURS]]
    typical = np.full(len(ratio), np.nan)
    for station in routed:
        own = ratio[station, is_known[station]]
        typical[station] = np.median(own[:: len(own) // PAIRS_SAMPLED + 1])
    usual = np.median(typical[nearby], axis=1)
    nearest = nearby[:, 0]
    offset = straight_km[np.arange(len(nearest)), nearest]
    between = ratio[nearest[origin], nearest[destination]]
    straight = straight_km[origin, destination]
    is_alike = ~np.isnan(between) & (offset[origin] + offset[destination] < straight / 2)
    filled = measured.copy()
    scale = np.where(is_alike, between, (usual[origin] + usual[destination]) / 2)
    filled[origin, destination] = straight * scale
    return filled
