"""Designing many trials on any executor."""

from collections.abc import Generator, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from threading import Event

from mams_core.engine.evaluation import evaluate
from mams_core.engine.threads import thread_count
from mams_core.model.design import Design
from mams_core.model.errors import MamsError
from mams_core.model.progress import watch_progress
from mams_core.model.results import Characteristics
from mams_core.model.trial import Trial
from mams_core.search.optimiser import optimise

Outcome = tuple[Design, Characteristics] | MamsError


def design_one(trial: Trial) -> Outcome:
    """A refusal is returned, not raised, so that it is told apart from a failed worker."""
    try:
        design = optimise(trial)
        return design, evaluate(design)
    except MamsError as error:
        return error


def design_all(
    trials: Iterable[Trial], executor: Executor | None = None
) -> Generator[tuple[Trial, Outcome | BaseException], None, None]:
    """Outcomes as they finish. Closing the iterator cancels the rest."""
    abandoned = Event()

    def stop_if_abandoned(fraction: float, message: str) -> None:
        if abandoned.is_set():
            raise InterruptedError

    def locally(trial: Trial) -> Outcome:
        with watch_progress(stop_if_abandoned):
            return design_one(trial)

    task = design_one if executor else locally
    with ExitStack() as stack:
        executor = executor or stack.enter_context(ThreadPoolExecutor(thread_count()))
        futures = {executor.submit(task, trial): trial for trial in trials}
        try:
            for future in as_completed(futures):
                yield futures[future], future.exception() or future.result()
        finally:
            abandoned.set()
            for future in futures:
                future.cancel()
