"""What is expected of crews in hours that have no plan yet."""

import numpy as np

from ..model.problem import Problem
from ..support.arrays import Floats


def chance_in_reach(problem: Problem, trucks: Floats) -> Floats:
    """The chance that a station is in a crew's reach, in half hours with so many trucks."""
    visits = problem.parameters.visits_in_reach * trucks / len(problem.network)
    return (1 - np.exp(-visits)).astype(float)
