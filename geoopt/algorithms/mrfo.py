"""Manta ray foraging optimisation."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geoopt.algorithms.engine.options import number
from geoopt.algorithms.engine.population import PopulationAlgorithm
from geoopt.core.arrays import Floats


class MRFO(PopulationAlgorithm):
    """Manta ray foraging (Zhao, Zhang & Wang 2020), as used for refraction by Özyalın (2023).

    A generation is a chain or cyclone move and then a somersault: 2 x ``pop_size`` evaluations.

    Args:
        pop_size: The number of members.
        somersault: The reach of a somersault about the best member.
        **kwargs: ``x0``, a model to start from; ``sampling``, the first population; and pymoo's own
            options.

    Examples:
        >>> algorithm = geoopt.algorithms.MRFO(pop_size=20)
        >>> found = minimize(get_problem("sphere", n_var=2), algorithm, ("n_eval", 900), seed=1)
        >>> float(found.F[0]) < 1e-2
        True
    """

    def __init__(self, pop_size: int = 50, *, somersault: float = 2.0, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.somersault = number("somersault", somersault, 0)

    def moves(self) -> Sequence[Callable[[], Floats]]:
        return self.forage, self.flip

    def forage(self) -> Floats:
        x, best, tau = self.points, self.best, self.progress
        coin, r1, explore = self.random_state.random((3, len(x), 1))
        r, r_scale, r_log, anywhere = self.random_state.random((4, *x.shape))
        cyclone = coin < 0.5
        reference = np.where(cyclone & (tau <= explore), anywhere, best)
        ahead = np.concatenate([reference[:1], x[:-1]])
        alpha = 2 * r_scale * np.sqrt(-np.log1p(-r_log))
        beta = 2 * np.exp(r1 * (1 - tau)) * np.sin(2 * np.pi * r1)
        pull = np.where(cyclone, 1 + beta, alpha)  # z + beta (z - x) = x + (1 + beta)(z - x)
        return self._redraw(x + r * (ahead - x) + pull * (reference - x))

    def flip(self) -> Floats:
        r2, r3 = self.random_state.random((2, self.pop_size, 1))
        return self._redraw(self.points + self.somersault * (r2 * self.best - r3 * self.points))

    def _redraw(self, trials: Floats) -> Floats:
        outside = (trials < 0) | (trials > 1)
        trials[outside] = self.random_state.random(np.count_nonzero(outside))
        return trials
