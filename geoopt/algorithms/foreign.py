"""What a pymoo algorithm that is not ours needs before it starts where and how ours do."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.initialization import Initialization

from geoopt.core.arrays import Floats


def start_from(algorithm: Algorithm, first: Callable[[int], Floats | None]) -> None:
    """Give ``algorithm`` the population ``first(size)``, where it has one and that gives one."""
    size = getattr(algorithm, "pop_size", None) or getattr(algorithm, "n_sample_points", None)
    if size and (models := first(size)) is not None:
        algorithm.initialization = Initialization(models)


def seeded(rng: np.random.Generator) -> AbstractContextManager[Any]:
    """pymoo 0.6.2's PatternSearch explores with an unseeded generator; give it ``rng``."""
    from unittest.mock import patch

    from pymoo.algorithms.soo.nonconvex import pattern

    return patch.object(
        pattern, "exploration_move", partial(pattern.exploration_move, random_state=rng)
    )
