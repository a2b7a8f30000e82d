"""Running compiled ``nogil`` loops on several cores, with plain threads and no fork."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from itertools import count
from threading import Thread
from typing import Any

from threadpoolctl import threadpool_limits

_CHUNKS_PER_THREAD = 4
_limit: int | None = None


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_threads(threads: int | None) -> Iterator[None]:
    """Give forward models ``threads`` cores (None for all), and linear algebra one.

    Threaded BLAS sums in an order that depends on the thread count, which would make a result
    depend on the number of workers.
    """
    global _limit
    before, _limit = _limit, threads
    try:
        with threadpool_limits(1):
            yield
    finally:
        _limit = before


def in_parallel(work: Callable[[int, int], object], size: int, *, grain: int = 1) -> None:
    """Call ``work(start, stop)`` over ``range(size)``, in chunks of at least ``grain``.

    ``work`` must release the GIL and write only to its own rows.
    """
    threads = min(_limit or size, available_cores(), size // grain)
    if threads <= 1:
        work(0, size)
        return
    step = max(grain, size // (threads * _CHUNKS_PER_THREAD))
    starts = count(0, step)

    def drain() -> None:
        while (start := next(starts)) < size:
            work(start, min(start + step, size))

    helpers = [_pool(os.getpid()).submit(drain) for _ in range(threads - 1)]
    drain()
    for helper in helpers:
        helper.result()


def at_once(job: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """``job(item)`` for a few items, each in a thread, where there are cores for that."""
    if min(_limit or len(items), available_cores()) == 1:
        return [job(item) for item in items]

    def run(item: Any, result: Future[Any]) -> None:
        try:
            result.set_result(job(item))
        except BaseException as error:
            result.set_exception(error)

    results: list[Future[Any]] = [Future() for _ in items[1:]]
    for pair in zip(items[1:], results, strict=True):  # as daemons, or Ctrl-C would wait for them
        Thread(target=copy_context().run, args=(run, *pair), daemon=True).start()
    return [job(items[0]), *(one.result() for one in results)]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child inherits the object but not its threads."""
    return ThreadPoolExecutor(available_cores(), thread_name_prefix="geoopt")
