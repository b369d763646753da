"""Designing many trials on any executor."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from queue import Empty, SimpleQueue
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


class ExecutorLostError(MamsError):
    """The executor refused or dropped its work, as Dask's does when its scheduler is lost."""

    def __init__(
        self, message: str = "The executor stopped before every trial was designed."
    ) -> None:
        super().__init__(message)


def design_one(trial: Trial) -> Outcome:
    """A refusal is returned, not raised, so that it is told apart from a failed worker."""
    try:
        design = optimise(trial)
        return design, evaluate(design)
    except MamsError as error:
        return error


def design_all(
    trials: Iterable[Trial],
    executor: Executor | None = None,
    connected: Callable[[], bool] = lambda: True,
) -> Generator[tuple[Trial, Outcome | BaseException], None, None]:
    """Outcomes as they finish. Closing the iterator cancels the rest.

    `connected` is asked while nothing finishes, since a lost executor may never answer.
    """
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
        futures: dict[Future[Outcome], Trial] = {}
        finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
        try:
            for trial in trials:
                try:
                    future = executor.submit(task, trial)
                except (RuntimeError, OSError) as error:
                    raise ExecutorLostError from error
                futures[future] = trial
                future.add_done_callback(finished.put)
            while futures:
                future = _next_finished(finished, connected)
                yield futures.pop(future), future.exception() or future.result()
        finally:
            abandoned.set()
            for future in futures:
                future.cancel()


def _next_finished(
    finished: SimpleQueue[Future[Outcome]], connected: Callable[[], bool]
) -> Future[Outcome]:
    while True:
        try:
            future = finished.get(timeout=1)
        except Empty:
            if connected():
                continue
            raise ExecutorLostError from None
        if future.cancelled():
            raise ExecutorLostError
        return future
