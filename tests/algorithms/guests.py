"""Algorithms as users write them, slips included."""

import random

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from geoopt.algorithms import PopulationAlgorithm


class Walk(PopulationAlgorithm):
    """Never clips."""

    def __init__(self, pop_size=10, **kwargs):
        super().__init__(pop_size, **kwargs)

    def moves(self):
        return (self.move,)

    def move(self):
        return self.points + self.random_state.standard_normal(self.points.shape)


class Unseeded(Walk):
    def move(self):
        shape = self.points.shape
        steps = np.random.randn(*shape) * np.random.default_rng().random(shape)  # noqa: NPY002
        return self.points + random.random() * steps


class SomeNaN(Walk):
    def move(self):
        trials = super().move()
        trials[::3, 0] = np.nan
        return trials


class Peeks(Walk):
    """Asks the problem itself, outside the bounds too."""

    def __init__(self, through="evaluate", **kwargs):
        super().__init__(**kwargs)
        self.through = through

    def move(self):
        problem = self.problem
        getattr(problem, self.through)(problem.xl + super().move() * (problem.xu - problem.xl))
        return super().move()


class OneAtATime(Walk):
    """Evaluates each trial itself, so that the next member sees the outcome."""

    def move(self):
        for member, point in enumerate(self.points):
            step = self.best - point + 0.1 * self.random_state.standard_normal(len(point))
            trial = np.clip(point + step, 0, 1)
            if (value := self.evaluate(trial)) <= self.values[member]:
                self.points[member], self.values[member] = trial, value


class GreyWolf(Walk):
    """Mirjalili, Mirjalili & Lewis (2014): every wolf moves, led by the best three ever seen."""

    def begin_run(self):
        self.leaders, self.leader_values = self.points[:0], self.values[:0]
        self.select_survivors(self.points, self.values)

    def move(self):
        r1, r2 = self.random_state.random((2, 3, *self.points.shape))
        A, leaders = 2 * (1 - self.progress) * (2 * r1 - 1), self.leaders[:, None]
        return (leaders - A * np.abs(2 * r2 * leaders - self.points)).mean(axis=0)

    def select_survivors(self, trials, values):
        self.points, self.values = trials, values
        seen, scores = np.vstack([self.leaders, trials]), np.append(self.leader_values, values)
        best = scores.argsort()[:3]
        self.leaders, self.leader_values = seen[best], scores[best]


class Foreign(Algorithm):
    """Plain pymoo: unseeded, unclipped, with a NaN now and then, and evaluating on the side."""

    def _infill(self):
        X = 20 * np.random.randn(7, self.problem.n_var)  # noqa: NPY002
        self.problem.evaluate(X)
        X[0] = np.nan
        return Population.new(X=X)

    _initialize_infill = _infill


def endless(f, bounds, budget, seed):
    """Heeds neither the budget, the bounds nor the seed."""
    while True:
        f(20 * np.random.randn(len(bounds)))  # noqa: NPY002
        f(20 * np.random.default_rng().standard_normal((5, len(bounds))))


def by_pycma(f, bounds, budget, seed):
    """pycma reads the clock in place of a seed of 0."""
    import cma

    cma.fmin2(f, bounds.mean(axis=1), 1.0, {"seed": seed, "verbose": -9}, restarts=2)
