"""Fetch the streets of the drives that plans hold."""

import datetime as dt
from collections.abc import Iterable

from stations import clock
from stations.models import RoadShape, Router
from stations.shapes import Leg, leg_key, stored_shapes

from .osrm import Osrm

KEPT_FOR = dt.timedelta(days=90)  # then a drive that is still in use is fetched again


def fetch_shapes(router: Router, legs: Iterable[Leg]) -> int:
    """Fetch the legs that are not stored, and say how many. Each is stored as it comes."""
    legs = list(legs)
    stored = stored_shapes(router.system, legs)
    missing = {leg_key(leg): leg for leg in legs if leg not in stored}
    osrm = Osrm(router)
    for key, leg in missing.items():
        shape = RoadShape(router=router, leg=key, points=osrm.route(*leg), fetched_at=clock.now())
        RoadShape.objects.bulk_create([shape], ignore_conflicts=True)
    return len(missing)


def forget_old_shapes(router: Router) -> None:
    router.shapes.filter(fetched_at__lt=clock.now() - KEPT_FOR).delete()
