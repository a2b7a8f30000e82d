"""Choosing a line's layers, and the strength of its ties, by the evidence (MacKay 1992)."""

from collections.abc import Iterable, Iterator
from itertools import chain, cycle, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from geoopt.algorithms.running.trials import Trials
from geoopt.core.arrays import Floats, thinned
from geoopt.core.search import Fit, Searcher
from geoopt.core.selection import Comparison
from geoopt.models.lateral.evidence import Evidence, Noise
from geoopt.models.layered.problem import layers_named
from geoopt.models.ties import ROCK

if TYPE_CHECKING:
    from geoopt.models.lateral.problem import LateralProblem

#: Rounds of learning the prior, for a first look and for a close one; and descents' steps in each.
_FIRST_LOOK, _ROUNDS, _STEPS = 3, 4, 2
#: The depths at which each new interface is tried, and the water tables (m).
_PLACES, _WATER_TABLES = 4, (1.2, 3.5, 9.0, 30.0)
#: Residuals count less beyond this many times the noise; or beyond it, with ``robust``.
_KNEE = 2.0
#: The stations that are explored, unless a quarter of them is more.
_EXPLORED = 24
#: Exploring ends after so many kinds of move, or after so many in a row that gain nothing.
_MOST_MOVES, _PATIENCE = 12, 3
#: Differences of evidence: a gain; a rival worth a closer look; and a reading worth keeping.
_GAIN, _HOPEFUL, _PLAUSIBLE = 1.0, 10.0, 20.0
#: The most layerings that are kept; those whose half-space is varied; and the most readings.
_MOST_LAYERINGS, _VARIED, _MOST_READINGS = 6, 2, 10
#: Sections that differ by less than this share are one.
_ALIKE = 0.015
#: No reading is exactly right, so the evidence overstates their odds. It is divided by this.
_TEMPER = 4.0
Start = tuple["LateralProblem", Floats]


def choose_layers(problem: "LateralProblem", search: Searcher) -> Fit:
    """Explore some of the stations, and fit all of them with each reading that is plausible."""
    trials, count = Trials(search), len(problem.x)
    some = problem.with_stations(thinned(count, max(_EXPLORED, count // 4)))
    found = _readings(trials, _layerings(_explore(trials, some))) if trials.affordable else []
    if some is not problem:
        found = _alike_in_noise(trials, (_spread(one, problem) for one in found))
    if not found or found[0].fit.problem.layers not in problem.counts:  # the budget ran out
        return trials.finish(problem, problem, None, "")
    comparison = Comparison(search, found[0].fit.problem.unit, lambda fit: _TEMPER)
    for rank, one in enumerate(found):
        rivals = sum(other.fit.problem.layers == one.fit.problem.layers for other in found[:rank])
        name = layers_named(one.fit.problem.layers) + f", reading {rivals + 1}" * bool(rivals)
        # The odds of a contrast are the prior's own, and are not tempered.
        assumed = one.fit.problem.neighbours.contrast_cost
        comparison.add(name, one.fit, assumed + (one.penalty - assumed) / _TEMPER, parameters=0)
    trial = comparison.select()
    choice = f"{layers_named(trial.problem.layers)}, and the strength of the ties"
    fit = trials.finish(problem, trial.problem, trial, choice)
    fit.candidates, fit.details["candidates"] = trial.candidates, trial.details["candidates"]
    return fit


def _explore(trials: Trials, problem: "LateralProblem") -> list[Evidence]:
    """From the fewest layers: add an interface, move the water table or drop one, while it pays."""
    ends = np.log(np.median(problem.seen, axis=0))
    shares = (np.arange(_PLACES) + 0.5) / _PLACES
    drilled = np.log(problem.ties.of_kind(ROCK).clip(1)) if problem.ties else ()
    first = problem.with_layers(problem.counts[0] if any(problem.given) else 2)

    def places() -> Floats:
        return np.append(
            ends[0] + np.ptp(ends) * shares, [np.median(drilled)] if len(drilled) else []
        )

    starts = (
        [first.start_with(one[None]) for one in places()]
        if first.layers == 2
        else [first.local_start()]
    )
    leader = _closer(trials, _looked(trials, ((first, start) for start in starts), 8)[0])
    found, idle = [leader], 0
    for move in islice(cycle([_added, _wetted, _added, _dropped]), _MOST_MOVES):
        own, shares = _taught(leader), (shares + 0.23) % 1
        rivals = _looked(trials, move(own, own.points(own.models(leader.fit.x))[0], places()), 4)
        found, idle, is_short = found + rivals, idle + 1, own.layers < problem.counts[0]
        if rivals and (is_short or rivals[0].score(own.unit) < leader.score(own.unit) + _HOPEFUL):
            found.append(rival := _closer(trials, rivals[0]))
            unit = rival.fit.problem.unit
            if is_short or rival.score(unit) < leader.score(unit) - _GAIN:
                leader, idle = rival, 0
        if idle >= _PATIENCE:
            break
    return [one for one in found if one.fit.problem.layers in problem.counts] or [leader]


def _readings(trials: Trials, layerings: list[Evidence]) -> list[Evidence]:
    """The ``layerings``, with the first few over half-spaces of each stiffness."""

    def starts(found: Evidence) -> Iterator[Start]:
        problem = _taught(found)
        parts, values = list(problem.neighbours.contrasts()), problem.column.values[0]
        for rise, part in parts:
            points = problem.points(problem.models(found.fit.x))[0]
            # The descent takes it the rest of the way, where the data allow.
            points[:, values[-1]] += 0.7 * max(rise - np.diff(points[:, values[-2:]]).mean(), 0)
            yield problem.with_prior(part), problem.from_points(points)
        if not parts:
            yield problem, found.fit.x

    leader = _closer(trials, layerings[0])
    varied = chain.from_iterable(map(starts, [leader, *layerings[1:_VARIED]]))
    every = chain(varied, ((_taught(one), one.fit.x) for one in layerings[_VARIED:]))
    found = _looked(trials, ((one.with_noise_of(leader.fit.problem), x) for one, x in every), 4)
    # A new water table moves every depth and velocity, which takes many more steps.
    own = _taught(leader)
    for start in _wetted(own, own.points(own.models(leader.fit.x))[0], np.empty(0)):
        found += [_learn(trials, *start, 2 * _ROUNDS, steps=8)] if trials.affordable else []
    ranked = sorted(found or [leader], key=lambda one: one.score(own.unit))
    least = ranked[0].score(own.unit)
    kept = [one for one in _varied_first(ranked) if one.score(own.unit) < least + 1.5 * _PLAUSIBLE]
    return sorted(kept[:_MOST_READINGS], key=ranked.index)


def _alike_in_noise(trials: Trials, starts: Iterable[Start]) -> list[Evidence]:
    """Each fitted under the noise that the first one shows."""
    found: list[Evidence] = []
    for problem, start in starts:
        if trials.affordable:
            own = problem.with_noise_of(found[0].fit.problem) if found else problem
            found.append(_learn(trials, own, start, _ROUNDS, noise=not found))
    return found


def _closer(trials: Trials, found: Evidence) -> Evidence:
    if not trials.affordable:
        return found
    return _learn(trials, _taught(found), found.fit.x, _ROUNDS, noise=True)


def _looked(trials: Trials, starts: Iterable[Start], steps: int) -> list[Evidence]:
    found = [_learn(trials, *one, _FIRST_LOOK, steps=steps) for one in starts if trials.affordable]
    return sorted(found, key=lambda one: one.score(one.fit.problem.unit))


def _layerings(found: list[Evidence]) -> list[Evidence]:
    """The best, and those near it that are no copy of a better one."""
    unit, kept, sections = min(one.fit.problem.unit for one in found), [], list[Floats]()
    ranked = sorted(found, key=lambda one: one.score(unit))
    for one in _varied_first(ranked):
        problem = one.fit.problem
        depths = np.linspace(0, np.median(problem.seen[:, 1]), 30)
        section = problem.column.at(problem.points(problem.models(one.fit.x))[0], depths)
        is_new = all(np.abs(section - other).mean() > _ALIKE for other in sections)
        if is_new and one.score(unit) <= ranked[0].score(unit) + _PLAUSIBLE:
            kept.append(one)
            sections.append(section)
    return sorted(kept[:_MOST_LAYERINGS], key=ranked.index)


def _varied_first(ranked: list[Evidence]) -> list[Evidence]:
    """The best with each water table, and then the rest: those differ most in every velocity."""
    firsts = {_wetness(one): one for one in reversed(ranked)}.values()
    return sorted(ranked, key=lambda one: one not in firsts)


def _wetness(found: Evidence) -> tuple[int, ...]:
    problem = found.fit.problem
    depth = problem.points(problem.models(found.fit.x))[0][:, problem.column.water].mean(axis=0)
    return tuple(np.abs(depth[:, None] - np.log(_WATER_TABLES)).argmin(axis=1))


def _learn(
    trials: Trials,
    problem: Any,
    start: Floats,
    rounds: int,
    *,
    noise: bool = False,
    steps: int = _STEPS,
) -> Evidence:
    """Descend, and learn the ties and perhaps the ``noise`` from where that ends, in turn."""
    found = trials.linearise(Evidence, trials.descend(problem, start, steps))
    for _ in range(rounds - 1):
        if trials.affordable:
            fit = trials.descend(_taught(found, noise), found.fit.x, _STEPS)
            found = trials.linearise(Evidence, fit)
    return found


def _taught(found: Evidence, noise: bool = False) -> "LateralProblem":
    fit, problem, learnt = found.fit, found.fit.problem, {}
    if noise:
        level = Noise.of(fit, problem.n_var - found.variance.sum())
        knee = max(level.scatter, level.least) * (1 if problem.soundings[0].robust else _KNEE)
        learnt = {"unit": level.unit, "robust": True, "robust_scale": knee}
    neighbours = problem.neighbours.learnt(problem.points(problem.models(fit.x))[0], found.variance)
    return problem.with_prior(neighbours, **learnt)


def _spread(found: Evidence, whole: "LateralProblem") -> Start:
    """A fit to some stations, as a start for the ``whole`` line."""
    some = found.fit.problem
    problem = whole.with_layers(some.layers).with_noise_of(some)
    nearest = np.interp(whole.x, some.x, np.arange(len(some.x))).round().astype(int)
    gap = np.searchsorted(some.x, whole.x[1:]) - 1
    learnt = problem.neighbours.like(some.neighbours, gap)
    points = some.points(some.models(found.fit.x))[0]
    return problem.with_prior(learnt), problem.from_points(points[nearest])


def _added(before: "LateralProblem", points: Floats, places: Floats) -> Iterator[Start]:
    """The same ground, with one more interface at about each logarithm of depth in turn."""
    old = before.column
    if before.layers >= before.counts[-1]:
        return
    problem, tops = before.with_layers(before.layers + 1), np.median(points[:, old.depths], axis=0)
    for place in places:
        layer = int(np.searchsorted(tops, place))
        split = old.values[:, layer]
        source = np.insert(np.arange(old.size), [layer, *split], [0, *split])
        # It follows the interfaces on either side, in proportion to their nearness.
        weights = np.array([np.interp(place, tops, one) for one in np.eye(len(tops))])
        grown = points[:, source]
        grown[:, layer] = place + (points[:, old.depths] - tops) @ weights
        fresh = np.append(layer, problem.column.values[:, layer : layer + 2])
        learnt = problem.neighbours.after(before.neighbours, source, fresh)
        yield problem.with_prior(learnt), problem.from_points(grown)


def _dropped(before: "LateralProblem", points: Floats, places: Floats) -> Iterator[Start]:
    """Without each layer in turn, but the half-space: the next one takes its place."""
    old = before.column
    if before.layers <= max(before.counts[0], 2):
        return
    problem = before.with_layers(before.layers - 1)
    for layer in old.depths:
        source = np.delete(np.arange(old.size), [layer, *old.values[:, layer]])
        fresh = problem.column.values[:, layer]
        learnt = problem.neighbours.after(before.neighbours, source, fresh)
        yield problem.with_prior(learnt), problem.from_points(points[:, source])


def _wetted(problem: "LateralProblem", points: Floats, places: Floats) -> Iterator[Start]:
    """With the water table at other depths, between which no descent would take it."""
    column = problem.column
    for at in column.water:
        for depth in np.log(_WATER_TABLES):
            if abs(depth - points[:, at].mean()) > 0.4:
                moved = points.copy()
                moved[:, column.moisture] = problem.neighbours.usual_point[column.moisture]
                # Water speeds a wave up, so the same curves then need softer ground.
                wetter = np.tanh((points[:, at].mean() - depth) / 1.5)
                moved[:, at], moved[:, column.values[0, 1:]] = (
                    depth,
                    points[:, column.values[0, 1:]] - 0.1 * wetter,
                )
                yield problem, problem.from_points(moved)
