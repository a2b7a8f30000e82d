"""Independent jobs over worker processes: no fork, no ``__main__`` guard, and no orphans."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, contextmanager
from multiprocessing import Pipe
from typing import Any

from geoopt.runtime.threads import using_threads

Job = tuple[int, Any]
Ended = tuple[int, Future[Any]]
_kept_open: list[Any] = []


class WorkerDiedError(RuntimeError):
    """The job took its process with it."""


def in_processes(
    function: Callable[[Any], Any], items: Iterable[Any], workers: int
) -> Iterator[Any]:
    """``function(item)`` for each item, in order. One worker stays in this process."""
    if workers <= 1:
        yield from map(function, items)
        return
    early: dict[int, Future[Any]] = {}
    due = 0
    with closing(as_they_end(function, items, workers)) as ended:
        for index, future in ended:
            early[index] = future
            while due in early:
                yield early.pop(due).result()
                due += 1


def as_they_end(
    function: Callable[[Any], Any], items: Iterable[Any], workers: int
) -> Generator[Ended, None, None]:
    """Each item's index, with the finished future of ``function(item)``."""
    waiting = deque(enumerate(items))
    while waiting:
        suspects = deque((yield from _in_pool(function, waiting, workers, 2 * workers)))
        # One death breaks the whole pool. Run alone, the job at fault shows itself.
        while suspects:
            for index, _ in (yield from _in_pool(function, suspects, 1, 1)):
                died: Future[Any] = Future()
                died.set_exception(WorkerDiedError("A worker crashed, or ran out of memory."))
                yield index, died


def _in_pool(
    function: Callable[[Any], Any], waiting: deque[Job], workers: int, ahead: int
) -> Generator[Ended, None, list[Job]]:
    """Empty ``waiting``, unless a worker dies first; then return the jobs that were under way."""
    from joblib.externals.loky import ProcessPoolExecutor

    lifeline, held = Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(lifeline,))
    running: dict[Future[Any], Job] = {}
    try:
        with _children_ignoring_ctrl_c():
            pool.submit(int)  # the first submission starts the workers
        while waiting or running:
            while waiting and len(running) < ahead:
                future = pool.submit(function, waiting[0][1])
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                yield running.pop(future)[0], future
    except BrokenExecutor:
        return list(running.values()) or [waiting.popleft()]
    finally:
        pool.shutdown(kill_workers=True)
        lifeline.close()
        held.close()
    return []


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
