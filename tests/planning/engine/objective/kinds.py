"""Two kinds of bike, for problems that are built by hand."""

from dataclasses import replace

import numpy as np

from planning.engine.model.conditions import Kinds


def with_ebikes(problem, electric, share=0.5, switching=0.5):
    """The problem with so many e-bikes in its stock, wanted by that share of the riders."""
    shares = np.full(problem.demand.rentals.shape, float(share))
    return replace(problem, kinds=Kinds(np.array(electric), shares, shares, switching))
