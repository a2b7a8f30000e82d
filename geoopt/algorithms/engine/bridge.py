"""Turning an optimiser's own loop into ask and tell, by running it in a thread."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from geoopt.core.arrays import Floats

Evaluate = Callable[[Floats], Floats]


class _Stop(BaseException):
    """Not an Exception, so that a library's own handlers let it through."""


class Bridge:
    """Runs ``loop(evaluate)`` in a thread that waits inside every call of ``evaluate``.

    The two threads take strict turns, so a run repeats exactly, and the forward model stays in
    the caller's thread.
    """

    def __init__(self, loop: Callable[[Evaluate], object]) -> None:
        self._questions: SimpleQueue[Floats | BaseException | None] = SimpleQueue()
        self._answers: SimpleQueue[Floats | None] = SimpleQueue()
        self.closed = False
        self._one_at_a_time = threading.Lock()
        self._thread = threading.Thread(
            target=self._run, args=(loop,), name="geoopt-adapter", daemon=True
        )

    def step(self, values: Floats | None = None) -> Floats | None:
        """Start the loop, or answer it; return its next points, or None when it has ended."""
        if self.closed:
            return None
        if values is None:
            self._thread.start()
        else:
            self._answers.put(values)
        question = self._questions.get()
        if question is None or isinstance(question, BaseException):
            self.close()
        if isinstance(question, BaseException):
            raise question
        return question

    def close(self) -> None:
        """Unwind the loop from wherever it waits."""
        self.closed = True
        self._answers.put(None)
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(timeout=5)  # after Ctrl-C the library may be deep in a long step

    def __deepcopy__(self, memo: dict[int, Any]) -> "Bridge":
        """pymoo's history copies an algorithm in mid-run; such a copy has ended."""
        ended = Bridge(lambda evaluate: None)
        ended.close()
        return ended

    def _run(self, loop: Callable[[Evaluate], object]) -> None:
        try:
            loop(self._evaluate)
        except _Stop:
            self._questions.put(None)
        except BaseException as error:
            self._questions.put(error)
        else:
            self._questions.put(None)

    def _evaluate(self, points: Floats) -> Floats:
        with self._one_at_a_time:  # a loop with threads of its own must not mix up the answers
            if not self.closed:
                self._questions.put(points)
                if (values := self._answers.get()) is not None:
                    return values
        raise _Stop
