"""Compiling the kernels before anyone waits for them. `python -m` this module at install."""

from dataclasses import replace
from threading import Lock
from typing import Any

from mams_core.engine.approximation import approximate
from mams_core.engine.plan import Plan
from mams_core.engine.simulate import simulate
from mams_core.model.design import Design
from mams_core.model.progress import report
from mams_core.model.trial import Trial

_BINARY = {"outcome_type": "binary", "control_rate": 0.3, "delta1": 0.2}
_OTHER_TESTS: list[dict[str, Any]] = [
    {"statistic": "welch"},
    {"baseline_correlation": 0.5},
    _BINARY,
    _BINARY | {"margin": 0.1},
]
_done: set[bool] = set()
_lock = Lock()


def warm_up(everything: bool = False) -> None:
    """Compile, or load from numba's cache, what a design needs; or else `everything`."""
    if everything in _done:
        return
    report(0.0, "Compiling the simulator. This takes about twenty seconds, the first time only")
    with _lock:
        sizes, bounds = (9, 9), (2.0, 2.0)
        trial = Trial(arms=2, stages=2, delta1=1)
        design = Design(trial, n_control=sizes, n_per_arm=sizes, futility=bounds, efficacy=bounds)
        approximate(Plan.of(design)[None])
        simulate(design, (0, 0), replicates=100)
        _done.add(False)
    if everything:
        simulate(design, (0, 0), replicates=100, distribution="skewed")
        for other in _OTHER_TESTS:
            simulate(replace(design, trial=replace(trial, **other)), (0, 0), replicates=100)
        _done.add(True)


if __name__ == "__main__":
    warm_up(everything=True)
