"""One arm taken alone, given the control arm's path: a random walk between two limits.

The walk is the arm's sum of errors, scaled to have a variance of 1 at the last analysis.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import roots_legendre

from mams_core.engine.compiling import NEVER, Array
from mams_core.engine.integration import walk_kernels
from mams_core.engine.integration.control_paths import Paths, control_means
from mams_core.engine.plan import information_fractions, standard_errors
from mams_core.model.progress import checkpoint


class Grid(NamedTuple):
    """Gauss-Legendre nodes for each SD of a step, and how many SDs of the walk they cover."""

    density: float
    spare: int
    down: float
    up: float  # rare rejections need the far upper tail

    def nodes(self, width: float) -> int:
        return 2 * int(self.density * width / 2) + self.spare


FINE, COARSE = Grid(1.7, 4, 5.5, 7.5), Grid(1.15, 3, 4.2, 5.5)  # about six digits, and four


class Walk(NamedTuple):
    """The chances are (stages, plans × paths)."""

    rejects: Array  # at this analysis
    stays: Array  # goes on to the next stage
    unrejected: Array  # up to and including this analysis
    level: Array  # what the walk must reach for rejection
    nodes: Array
    starts: Array

    def entering(self, stage: int) -> Array:
        """The points and masses of the walks that enter this stage."""
        return self.nodes[:, self.starts[stage] : self.starts[stage + 1]]


@lru_cache(maxsize=512)
def rule(count: int) -> Array:
    nodes, weights = roots_legendre(count)
    return np.array([(nodes + 1) / 2, weights / 2], np.float32)


@lru_cache(maxsize=512)
def _rules(counts: tuple[int, ...]) -> tuple[Array, Array]:
    """Every stage's nodes and weights, and where each begins. Stage 1 starts from one point."""
    counts = (1, *counts)
    return np.concatenate([rule(count) for count in counts], axis=1), np.cumsum([0, *counts])


class Frame:
    """A stack of plans with the same proportions, on the walk's scale.

    alone: there is one arm, so that its difference from control is itself the walk.
    sds: the estimated SD, (stages, plans, paths), if it is not known.
    """

    def __init__(
        self, n_control: Array, n_arm: Array, paths: Paths, alone: bool, sds: Any = 1.0
    ) -> None:
        errors = standard_errors(n_control, n_arm)
        on_control, on_arm = n_control.cumsum(axis=1), n_arm.cumsum(axis=1)
        if alone:
            self.variances = information_fractions(n_control[0], n_arm[0])
            scale, control = 1 / errors[:, -1:], np.zeros_like(paths.control)
        else:
            self.variances, scale = on_arm[0] / on_arm[0, -1], np.sqrt(on_arm[:, -1:])
            fractions = (on_control[0] / on_control[0, -1]).round(12)
            control = control_means(tuple(fractions), paths)
        self.spreads = np.sqrt(self.variances)
        self.steps = np.sqrt(np.diff(self.variances, prepend=0))
        self.per_effect = scale * self.variances  # (plans, stages): an effect of 1, on this scale
        noise = (self.per_effect / np.sqrt(on_control[:, -1:])).T[:, :, None]
        self.centres = np.multiply(noise, control[:, None], dtype=np.float32, order="C")
        self.units = np.empty_like(self.centres)
        self.units[:] = (self.per_effect * errors).T[:, :, None] * sds

    def walk(
        self, futility: Array, efficacy: Array, effect: Any, grid: Grid, floors: Array | None
    ) -> Walk:
        """Bounds are (plans, stages). `effect` is standardised: one number, or (plans, 1).

        Below any `floors`, which are on its own scale, the walk also ends.
        """
        checkpoint()
        limits, widths = walk_kernels.frame_walk(
            self.centres,
            self.units,
            np.array([futility, efficacy]).clip(-NEVER, NEVER),
            effect * self.per_effect,
            self.spreads,
            np.array([grid.down, grid.up]),
        )
        if floors is not None:
            limits[0] = np.minimum(np.maximum(limits[0], floors), limits[1])
        widths = widths[:-1] / np.minimum(self.steps[:-1], self.steps[1:])
        rules, starts = _rules(tuple(map(grid.nodes, widths.tolist())))
        nodes = np.empty((2, starts[-1], limits.shape[2]), np.float32)
        chances = np.empty(limits.shape)
        walk_kernels.walk(limits, self.steps, rules, starts, nodes, chances)
        return Walk(chances[0], chances[1], chances[2], limits[2], nodes, starts)
