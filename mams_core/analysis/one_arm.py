"""One treatment's z statistics as a random walk, in double precision."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, roots_legendre

from mams_core.engine.compiling import Array
from mams_core.model.progress import checkpoint

_REACH = 8.5  # SDs
_NODES_PER_STEP, _FEWEST_NODES, _MOST_NODES = 3, 24, 600  # for about ten digits
_LEAST_STEP = 1e-9  # of the information: a stage with no new patients


class Walk(NamedTuple):
    """It goes on while z is between `lower` and `upper`, which may be infinite."""

    information: Array
    lower: Array
    upper: Array
    start_information: float = 0.0
    start_z: float = 0.0

    def crossings(self, effect: float = 0.0) -> Array:
        """The chance of first reaching `upper` at each analysis."""
        before = self.start_information
        points, masses, found = np.array([self.start_z * before**0.5]), np.ones(1), []
        centre, steps = points[0], np.diff(self.information, prepend=before)
        steps = np.maximum(steps, _LEAST_STEP * self.information)
        for j, (information, step) in enumerate(zip(self.information, steps, strict=True)):
            checkpoint()
            points, centre = points + effect * step, centre + effect * step
            low, high = (bound[j] * information**0.5 for bound in (self.lower, self.upper))
            found.append(masses @ ndtr((points - high) / step**0.5))
            reach = _REACH * (information - before) ** 0.5
            low, high = max(low, centre - reach), min(high, centre + reach)
            if j + 1 == len(steps) or low >= high:
                break
            count = _NODES_PER_STEP * (high - low) / min(step, steps[j + 1]) ** 0.5
            nodes, weights = roots_legendre(int(min(count + _FEWEST_NODES, _MOST_NODES)))
            targets = (low + high + (high - low) * nodes) / 2
            density = np.exp(-np.square(targets[:, None] - points) / (2 * step)) @ masses
            points, masses = targets, density * weights * (high - low) / np.sqrt(8 * np.pi * step)
        return np.pad(found, (0, len(steps) - len(found)))
