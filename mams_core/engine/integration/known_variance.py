"""The figures of a z design, to about five decimals."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.integration.control_paths import Paths, lattice_paths, sobol_paths
from mams_core.engine.integration.formulas import StandIn, Sums, sums_over
from mams_core.engine.integration.walks import FINE
from mams_core.engine.plan import Plan
from mams_core.engine.sobol import SEQUENCE_LENGTH
from mams_core.engine.threads import in_parallel

_SCRAMBLES = 8
_QUICK_POINTS, _FIRST_POINTS = 1024, 4096  # in a scramble
# Steps between grid points, over all stages and paths. At this many, integration takes several
# seconds, and simulation to the same precision is quicker.
_MOST_STEPS = 6000 * _SCRAMBLES * _FIRST_POINTS
# A chunk of paths fits the processor's cache, fills its vectors, and takes under 0.1 s.
_LONGEST_CHUNK, _SHORTEST_CHUNK, _CHUNK_STEPS = 1024, 32, 50_000_000


def is_cheap(plan: Plan) -> bool:
    """It is not if there are many stages, wide gaps between the bounds, or a very small stage."""
    trial = plan.trial
    if trial.arms == 1:
        return True
    lattice, nodes = lattice_paths(trial.arms, plan.n_control, plan.n_arm), _nodes(plan)
    paths = len(lattice.weights) if lattice else _SCRAMBLES * _FIRST_POINTS
    return bool(paths * (nodes[:-1] @ nodes[1:]) <= _MOST_STEPS)


def _nodes(plan: Plan) -> Array:
    """About how many the grid has after each interim analysis."""
    steps = np.sqrt(np.minimum(plan.n_arm[:-1], plan.n_arm[1:]))
    futility = -np.inf if plan.trial.non_binding else plan.futility[:-1]
    gaps = (plan.efficacy[:-1] - futility) * np.sqrt(1 + plan.n_arm.sum() / plan.n_control.sum())
    widths = np.minimum(gaps, FINE.down + FINE.up) * np.sqrt(plan.n_arm.cumsum()[:-1]) / steps
    return np.array([*map(FINE.nodes, widths.tolist())])


def _chunk_length(plan: Plan) -> int:
    nodes = _nodes(plan)
    steps = nodes[:-1] @ nodes[1:] + nodes.sum()
    if plan.trial.power_type == "best":  # it also steps to a grid above each efficacy bound
        widths = 2 * FINE.down * np.sqrt(plan.n_arm.cumsum() / plan.n_arm)[1:]
        steps += nodes @ [*map(FINE.nodes, widths.tolist())]
    length = _LONGEST_CHUNK
    while length > _SHORTEST_CHUNK and length * steps > _CHUNK_STEPS:
        length //= 2
    return length


def refinements(plan: Plan, stand_in: StandIn, quickly: bool) -> Iterator[list[Sums]]:
    """Ever more precise results: one from a lattice, or else one from each of several scrambles."""
    trial = plan.trial
    lattice = lattice_paths(trial.arms, plan.n_control, plan.n_arm)
    if lattice and not (quickly and len(lattice.weights) > _QUICK_POINTS * _SCRAMBLES):
        yield _integrated(plan, stand_in, [lattice])
        return
    points = _QUICK_POINTS if quickly else _FIRST_POINTS
    while points <= SEQUENCE_LENGTH:
        scrambles = [sobol_paths(trial.stages, points, number) for number in range(_SCRAMBLES)]
        yield _integrated(plan, stand_in, scrambles)
        points *= 4


def _integrated(plan: Plan, stand_in: StandIn, sets: list[Paths]) -> list[Sums]:
    length = _chunk_length(plan)
    chunks = [paths.chunks(length) for paths in sets]
    work = partial(sums_over, plans=plan[None], stand_in=stand_in, grid=FINE)
    done = in_parallel(work, (chunk for each in chunks for chunk in each))
    by_set = (zip(*(next(done) for _ in each), strict=True) for each in chunks)
    return [Sums(*(np.sum(parts, axis=0) for parts in fields)) for fields in by_set]
