"""Tell a road matrix's column in a wrong unit from one with many pairs that have no route."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from stations.road_limits import too_far, too_fast, too_near, too_slow

from ..columns.fields import UNIT_FIELDS
from ..detect.layouts import Layout
from ..values.cells import KM_PER_UNIT, Floats, Mask
from .trips import SECONDS_PER_UNIT


class Measure(NamedTuple):
    field: str
    key: str  # in a row of roads, and the unit of its values there
    plural: str
    units: Mapping[str, float]
    too_little: Callable[[Floats, Floats], Mask]
    too_much: Callable[[Floats, Floats], Mask]
    usual: float  # for each kilometre of straight line
    spread: float  # the factor by which a town may differ from that


DISTANCE = Measure("distance", "km", "Distances", KM_PER_UNIT, too_near, too_far, 1.3, 1.55)
MEASURES = (
    Measure("duration", "seconds", "Times", SECONDS_PER_UNIT, too_fast, too_slow, 200, 5),
    DISTANCE,
)
FEWEST_FOR_WARNING = 6  # fewer pairs may be just those that a river parts


def no_route_markers(values: Floats, low: Mask, high: Mask) -> Mask:
    """Which values are a router's way of saying that there is no route, such as 99999.

    Such a value is huge or repeated, is many of the faulty ones, and stands beside sound ones.
    """
    distinct, counts = np.unique(values[high & np.isfinite(values)], return_counts=True)
    is_marker = ((counts > 2) | (distinct >= 99_999)) & (3 * counts >= counts.sum())
    has_sound = ((values > 0) & ~low & ~high).any()
    return np.isin(values, distinct[is_marker & has_sound]) | (values >= 2**31 - 1)


def is_in_wrong_unit(layout: Layout, measure: Measure, values: Floats, straight: Floats) -> bool:
    """Whether a column's unit must be wrong. Warns if so, or if another unit fits far better."""
    if not len(values):
        return False
    faulty = measure.too_little(values, straight) | measure.too_much(values, straight)
    ratios = (values / straight)[straight > 0]
    ratio = float(np.median(ratios)) if len(ratios) else np.nan
    likely = _likely_unit(layout, measure, ratio)
    # Miles that pass for kilometres are only a little shorter than the straight line.
    is_short = measure is DISTANCE and ratio < 0.9
    is_wrong = (is_short or faulty.mean() > 0.5) and (len(values) > 1 or bool(likely))
    heading = layout.headings[measure.field]
    options = {unit: name for name, (field, unit) in UNIT_FIELDS.items() if field == measure.field}
    advice = (
        f'They look like {likely}: import them again with --map "{options[likely]}={heading}".'
        if likely
        else f"Map the column to one of {', '.join(options.values())}."
    )
    if is_wrong:
        layout.table.notes.warn(
            f"{measure.plural} in “{heading}” do not fit the straight lines between the stations, "
            f"and were all left out. Their unit is probably wrong. {advice}"
        )
    elif likely and len(ratios) >= FEWEST_FOR_WARNING and ratio > measure.usual * measure.spread:
        layout.table.notes.warn(
            f"{measure.plural} in “{heading}” are {ratio / measure.usual:.1f} times the usual for "
            f"their straight lines. They were kept, but their unit may be wrong. {advice}"
        )
    return is_wrong


def _likely_unit(layout: Layout, measure: Measure, ratio: float) -> str | None:
    """Another unit than the stated one, in which the drives would be as they are in most towns."""
    stated = next(iter(measure.units.keys() & layout.concepts(measure.field)), None)
    if stated is None or not 0 < ratio < np.inf:
        return None
    misfit = {
        unit: abs(np.log(ratio * size / measure.units[stated] / measure.usual))
        for unit, size in measure.units.items()
    }
    best = min(misfit, key=misfit.__getitem__)
    return best if best != stated and misfit[best] <= np.log(measure.spread) else None
