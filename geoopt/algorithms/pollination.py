"""The flower pollination algorithm, and its modified form for dispersion curves."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from geoopt.algorithms.engine.options import number, one_of
from geoopt.algorithms.engine.population import PopulationAlgorithm, clip, levy
from geoopt.core.arrays import Floats


class FPA(PopulationAlgorithm):
    """Flower pollination (Yang 2012), moving a whole generation at once.

    Args:
        pop_size: The number of members.
        p_local: The chance that a flower steps between two others, and takes no Lévy flight.
        step: The scale of a Lévy flight, as a share of the distance to the best.
        **kwargs: ``x0``, a model to start from; ``sampling``, the first population; and pymoo's own
            options.

    Examples:
        >>> algorithm = geoopt.algorithms.FPA(p_local=0.5)
        >>> found = minimize(get_problem("sphere", n_var=2), algorithm, ("n_eval", 900), seed=1)
        >>> float(found.F[0]) < 1e-2
        True
    """

    def __init__(
        self, pop_size: int = 25, *, p_local: float = 0.8, step: float = 0.01, **kwargs: Any
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.p_local = number("p_local", p_local, 0, 1)
        self.step = number("step", step, 0)

    def moves(self) -> Sequence[Callable[[], Floats]]:
        return (self.pollinate,)

    def scales(self) -> tuple[float, float]:
        """The factors on the local and on the global step."""
        return 1.0, self.step

    def pollinate(self) -> Floats:
        x, rng, count = self.points, self.random_state, self.pop_size
        switch, r = rng.random((2, count, 1))
        one = rng.integers(0, count, count)
        another = (one + rng.integers(1, count, count)) % count
        local, flight = self.scales()
        near = local * r * (x[one] - x[another])
        far = flight * levy(rng, x.shape) * (x - self.best)
        return clip(x + np.where(switch < self.p_local, near, far))


class MFPA(FPA):
    """Modified flower pollination (Isazadeh, Poormirzaee, Nikrouz & Noormohammadi Barandagh).

    The Lévy scale becomes a weight that changes over the budget. ``weight_on``, ``schedule`` and
    ``mutation`` give the paper's ablations.

    Args:
        pop_size: The number of members.
        p_local: As in ``FPA``, but the paper's 0.5, where that has Yang's 0.8.
        w_min: The least weight; 1 / pop_size by default.
        w_max: The greatest; 1 / layers by default, or 0.5 without layers.
        weight_on: The step that it scales: "global" or "local".
        schedule: "rising" or "falling".
        mutation: Flowers also mutate, with a chance of 1 - p_local. The paper gives no formula, and
            ours is a Gaussian step with the weight as its deviation.
        **kwargs: ``x0``, a model to start from; ``sampling``, the first population; and pymoo's own
            options.

    Examples:
        >>> algorithm = geoopt.algorithms.MFPA(mutation=False)
        >>> found = minimize(get_problem("sphere", n_var=2), algorithm, ("n_eval", 900), seed=1)
        >>> float(found.F[0]) < 1e-2
        True
    """

    def __init__(
        self,
        pop_size: int = 25,
        *,
        p_local: float = 0.5,
        w_min: float | None = None,
        w_max: float | None = None,
        weight_on: Literal["global", "local"] = "global",
        schedule: Literal["rising", "falling"] = "rising",
        mutation: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, p_local=p_local, **kwargs)
        self.w_min = 1 / self.pop_size if w_min is None else number("w_min", w_min, 0)
        self.w_max = None if w_max is None else number("w_max", w_max, 0)
        self.weight_on = one_of("weight_on", weight_on, "global", "local")
        self.schedule = one_of("schedule", schedule, "rising", "falling")
        self.mutation = one_of("mutation", mutation, True, False)

    @property
    def weight(self) -> float:
        layers = getattr(self.problem, "layers", None) or 2
        w_max = 1 / layers if self.w_max is None else self.w_max
        share = self.progress if self.schedule == "rising" else 1 - self.progress
        return self.w_min + (w_max - self.w_min) * share

    def scales(self) -> tuple[float, float]:
        return (1.0, self.weight) if self.weight_on == "global" else (self.weight, self.step)

    def moves(self) -> Sequence[Callable[[], Floats]]:
        return (self.pollinate, self.mutate) if len(self._mutants) else (self.pollinate,)

    def _begin(self) -> None:
        super()._begin()
        self._mutants = np.empty(0, dtype=np.intp)

    def pollinate(self) -> Floats:
        trials = super().pollinate()
        if self.mutation:
            self._mutants = np.flatnonzero(self.random_state.random(self.pop_size) >= self.p_local)
        return trials

    def mutate(self) -> Floats:
        self.movers = self._mutants
        x = self.points[self._mutants]
        return clip(x + self.weight * self.random_state.standard_normal(x.shape))
