"""Running tasks on this machine: in this process, or in workers that cannot outlive it."""

import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from multiprocessing import Pipe
from typing import Any

from geoopt.core.threads import using_threads
from geoopt.study.task import Outcome, Task, described, perform

Outcomes = Generator[tuple[Task, Outcome], None, None]
DIED = "The worker process died in this run, as from a crash or a lack of memory."
_kept_open: list[Any] = []


def run_locally(tasks: Iterable[Task], workers: int) -> Outcomes:
    """Each task with its outcome, as they end."""
    if workers <= 1:
        with using_threads(1):
            yield from ((task, perform(task)) for task in tasks)
        return
    waiting = deque(tasks)
    while waiting:
        suspects = deque((yield from _in_pool(waiting, workers, 2 * workers)))
        # One death breaks the whole pool. Run alone, the task at fault shows itself.
        while suspects:
            for task in (yield from _in_pool(suspects, 1, 1)):
                yield task, Outcome(error=DIED)


def _in_pool(
    waiting: deque[Task], workers: int, ahead: int
) -> Generator[tuple[Task, Outcome], None, list[Task]]:
    """Empty ``waiting``, unless a worker dies first; then return the tasks that were under way."""
    from joblib.externals.loky import ProcessPoolExecutor

    lifeline, held = Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(lifeline,))
    running: dict[Future[Outcome], Task] = {}
    try:
        with _children_ignoring_ctrl_c():
            pool.submit(int)  # the first submission starts the workers
        while waiting or running:
            while waiting and len(running) < ahead:
                future = pool.submit(perform, waiting[0])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                outcome = _outcome(future)
                yield running.pop(future), outcome
    except BrokenExecutor:
        return list(running.values()) or [waiting.popleft()]
    finally:
        pool.shutdown(kill_workers=True)
        lifeline.close()
        held.close()
    return []


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except BrokenExecutor:
        raise
    except Exception as error:  # perform catches its own, so this is from the journey
        return Outcome(error=f"{described(error)} Run with one worker, which sends nothing.")


@contextmanager
def _children_ignoring_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too, which would each print a traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _start_worker(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow, args=(lifeline,), daemon=True).start()
    _kept_open.append(limit := using_threads(1))
    limit.__enter__()


def _follow(lifeline: Any) -> None:
    """Only the parent holds the other end of the pipe, so it closes however the parent ends."""
    try:
        lifeline.poll(None)
    finally:
        os._exit(1)
