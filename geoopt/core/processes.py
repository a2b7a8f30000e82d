"""Independent jobs over worker processes, with no fork and no need for a ``__main__`` guard."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from geoopt.core.threads import using_threads


def in_processes(
    function: Callable[[Any], Any], items: Iterable[Any], workers: int
) -> Iterator[Any]:
    """``function(item)`` for each item, in order, as they finish. One worker stays in-process."""
    if workers <= 1:
        return map(function, items)
    from joblib import Parallel, delayed

    pool = Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
    return pool(delayed(_on_one_core)(function, item) for item in items)


def _on_one_core(function: Callable[[Any], Any], item: Any) -> Any:
    with using_threads(1):
        return function(item)
