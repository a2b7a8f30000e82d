"""The one pairwise test, which decides the verdict, the diagram's groups, the map and the tables.

A test of mean ranks would depend on who else is compared (Benavoli, Corani & Mangili 2016).
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import comb
from typing import NamedTuple

import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.study.analysis import statistics
from geoopt.study.analysis.scores import CaseScores
from geoopt.study.analysis.statistics import ALPHA

#: All pairs are tested among this many; Holm's correction still counts every pair.
MOST_TESTED = 40
#: So many of the focus get a verdict and a table of their own.
MOST_TOLD = 8


class Pair(NamedTuple):
    """How ``first`` fares against ``second``. ``p`` has Holm's correction."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p: float
    p_uncorrected: float

    @property
    def share(self) -> float:
        """Of the contests that ``first`` wins, with ties as half. Over pairs of runs it is A12."""
        return (self.wins + self.ties / 2) / max(self.wins + self.ties + self.losses, 1)

    @property
    def outcome(self) -> int:
        """1 if ``first`` is significantly better, -1 if significantly worse, and otherwise 0."""
        return (self.p < ALPHA) * ((self.wins > self.losses) - (self.wins < self.losses))

    def turned(self) -> "Pair":
        return Pair(self.second, self.first, self.losses, self.ties, self.wins, *self[-2:])


@dataclass
class Pairs:
    """``units`` are what was won and lost. With ``too_few`` of them, nothing can be significant."""

    tested: list[Pair]
    test: str
    units: str
    too_few: bool

    @cached_property
    def _by_labels(self) -> dict[tuple[str, str], Pair]:
        return {one[:2]: one for pair in self.tested for one in (pair, pair.turned())}

    def get(self, first: str, second: str) -> Pair | None:
        return self._by_labels.get((first, second))

    def rivals(self, label: str, among: Sequence[str], outcome: int) -> list[str]:
        """Those against which ``label`` has this outcome."""
        pairs = filter(None, (self.get(label, other) for other in among))
        return [pair.second for pair in pairs if pair.outcome == outcome]

    def groups(self, labels: Sequence[str]) -> list[list[str]]:
        """Two algorithms share a group if, and only if, the test does not tell them apart.

        Unbroken runs of ``labels`` come first; but a test of pairs need not respect any order.
        """
        alike = {label: set(self.rivals(label, labels, 0)) for label in labels}
        groups: list[list[str]] = []
        for first in range(len(labels)):
            group: list[str] = []
            for label in labels[first:]:
                if not alike[label].issuperset(group):
                    break
                group.append(label)
            groups += [group] if group[1:] else []
        for a, b in combinations(labels, 2):
            if b in alike[a] and not any(a in group and b in group for group in groups):
                members = {a, b}
                for label in labels:
                    members |= {label} if alike[label] >= members else set()
                groups.append([label for label in labels if label in members])
        return [group for group in groups if not any(set(group) < set(o) for o in groups)]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.tested, columns=list(Pair._fields))

    def described(self) -> str:
        return f"{self.test} with Holm's correction, {100 * ALPHA:g} % level"


def chosen(labels: Sequence[str], focus: Collection[str], most: int) -> list[str]:
    """At most so many ``labels``, in their order: those in ``focus``, and then the first."""
    kept = set(sorted(labels, key=lambda label: label not in focus)[:most])
    return [label for label in labels if label in kept]


def compare(cases: Sequence[CaseScores], labels: Sequence[str], focus: Collection[str]) -> Pairs:
    """Instances differ more than algorithms do, so several are compared one by one, by their
    medians. A single one is compared by its runs. ``labels`` come best first."""
    heights = pd.concat([case.heights(labels) for case in cases])
    if len(heights) == 1 == len(cases):
        finals = {label: cases[0].compared(cases[0].scored[label].final) for label in labels}
        return compare_runs(finals, focus)
    units = "instances" if any(case.plan.member for case in cases) else "cases"
    samples = {label: heights[label].to_numpy() for label in labels}
    tested = _tested(samples, focus, statistics.sign_test)
    return Pairs(tested, "sign test", units, _too_few(2.0 ** (1 - len(heights)), len(labels)))


def compare_runs(samples: Mapping[str, Floats], focus: Collection[str] = ()) -> Pairs:
    sizes = sorted(map(len, samples.values()))[-2:]
    too_few = len(sizes) < 2 or _too_few(2 / comb(sum(sizes), sizes[0]), len(samples))
    tested = _tested(samples, focus, statistics.rank_sum_test)
    return Pairs(tested, "Mann-Whitney test", "pairs of runs", too_few)


def _too_few(least_p: float, algorithms: int) -> bool:
    return least_p * comb(algorithms, 2) >= ALPHA


def _tested(
    samples: Mapping[str, Floats],
    focus: Collection[str],
    test: Callable[[Floats, Floats], tuple[int, int, int, float]],
) -> list[Pair]:
    labels = list(samples)
    among = set(chosen(labels, focus, MOST_TESTED))
    against_all = {*labels[:1], *[label for label in labels if label in focus][:MOST_TOLD]}
    rows = [
        (a, b, *test(samples[a], samples[b]))
        for a, b in combinations(labels, 2)
        if {a, b} <= among or {a, b} & against_all
    ]
    corrected = statistics.holm([row[-1] for row in rows], comb(len(labels), 2))
    return [Pair(*row[:-1], float(p), row[-1]) for row, p in zip(rows, corrected, strict=True)]
