"""The built-in terms' residuals for one earth model, compiled, and without allocating.

Each reads a term's table, and fills its ``fit``. A curve starts its roots from the chain's last
ones, and gives up once its misfit passes what could still be accepted (Solonen et al. 2012).
"""

import math

from geoopt.core.arrays import Floats
from geoopt.models.layered.curve import mode_cost
from geoopt.models.layered.h_over_v import HIGHEST_RATIO, MISSING
from geoopt.models.layered.tie_term import met
from geoopt.physics.buried_shots import first_break
from geoopt.physics.earths import THICKNESS, VP, VS
from geoopt.physics.surface_waves.modes import ellipticity, find_root, root_within, slowest_mode
from geoopt.physics.surface_waves.nearest import mode_velocity, nearest_mode
from geoopt.physics.surface_waves.resonance import peak_frequency
from geoopt.physics.surface_waves.tracking import MOST_ROOTS, finish, first_pass
from geoopt.runtime.compiled import compiled

#: Rows of a term's table. FOLLOWS is 1 where a datum is the neighbour of the one before. From AT
#: on they are its ``kernel_rows``: the angular frequency or the distance, and so on. An unknown
#: MODE is -1 less the highest that it may be.
OBSERVED, SIGMA, FOLLOWS, AT, LOVE, MODE, GROUP, ROWS = range(8)
SHOT_DEPTH, SHEAR = LOVE, MODE
#: Rows of a fit: residuals in standard errors, where the next root search should begin, and any
#: further cost of a datum.
RESIDUAL, ROOT, PENALTY = range(3)
#: Roots are found to this share of their error.
_PRECISION = 1e-2
#: And to this share of themselves for an ellipticity, which moves fast with its root.
_FINE = 1e-7
#: A first estimate of the roots that costs this many times what is allowed is not finished.
_HOPELESS = 2.0

#: The factor on a term's errors, its noise's autocorrelation, and whether it is heavy-tailed.
TermNoise = tuple[float, float, bool]


@compiled(forceinline=True)
def datum_cost(table: Floats, at: int, residual: float, last: float, noise: TermNoise) -> float:
    """Minus the log density of one residual, given the ``last``, and less its normaliser."""
    factor, correlation, robust = noise
    correlation *= table[FOLLOWS, at]
    square = ((residual - correlation * last) / factor) ** 2 / (1 - correlation**2)
    return 1.5 * math.log1p(square / 3) if robust else square / 2


@compiled
def fit_picks(
    table: Floats, size: int, earth: Floats, count: int, delay: float, fit: Floats
) -> None:
    fastest, speeds = 0.0, earth[VS if table[SHEAR, 0] else VP, :count]
    for layer in range(count):
        if speeds[layer] > fastest:
            fastest, intercept = speeds[layer], delay
            slowness = 1 / fastest
            for above in range(layer):
                vertical = math.sqrt(max(1 / speeds[above] ** 2 - slowness**2, 0.0))
                intercept += 2 * earth[THICKNESS, above] * vertical
            for at in range(size):
                time = intercept + table[AT, at] * slowness
                fit[ROOT, at] = min(fit[ROOT, at], time) if layer else time
    for at in range(size):
        if table[SHOT_DEPTH, at] > 0:
            time = first_break(earth[THICKNESS], speeds, table[AT, at], table[SHOT_DEPTH, at])
            fit[ROOT, at] = delay + time
        fit[RESIDUAL, at] = (fit[ROOT, at] - table[OBSERVED, at]) / table[SIGMA, at]


@compiled
def fit_ties(table: Floats, size: int, earth: Floats, count: int, fit: Floats) -> None:
    for at in range(size):
        value = met(earth, count, int(table[AT, at]), table[AT + 1, at], table[AT + 2, at])
        fit[RESIDUAL, at] = (min(value, table[AT + 3, at]) - table[OBSERVED, at]) / table[SIGMA, at]


@compiled
def fit_curve(
    table: Floats,
    size: int,
    earth: Floats,
    count: int,
    noise: TermNoise,
    allowed: float,
    old: Floats,
    fit: Floats,
    work: Floats,
) -> bool:
    """Start from the roots in ``old``. False if the cost is sure to pass ``allowed``."""
    tolerance = _PRECISION * min(noise[0] * table[SIGMA, 0] / table[OBSERVED, 0], 0.02)
    plain, cost = 0, 0.0  # the phase velocities of Rayleigh waves come first
    while plain < min(size, MOST_ROOTS) and _is_plain(table, plain):
        fit[ROOT, plain] = old[plain] if old[plain] > 0 else table[OBSERVED, plain]
        plain += 1
    if plain:
        omega, mode, roots = table[AT, :plain], table[MODE, :plain], fit[ROOT, :plain]
        left = first_pass(earth, count, omega, mode, roots, tolerance, work)
        if _known_cost(table, roots, noise) > _HOPELESS * (allowed + 2):
            return False
        finish(earth, count, omega, mode, roots, tolerance, work, left)
        cost = _known_cost(table, roots, noise)
    for at in range(size):
        velocity, known = fit[ROOT, at], at < plain and not math.isnan(fit[ROOT, at])
        if not known:
            if cost > allowed:
                return False
            velocity = _solve(table, at, earth[:, :count], old[at], tolerance, fit)
            cost += fit[PENALTY, at]
        fit[RESIDUAL, at] = (velocity - table[OBSERVED, at]) / table[SIGMA, at]
        if not known and table[FOLLOWS, at]:
            cost += datum_cost(table, at, fit[RESIDUAL, at], fit[RESIDUAL, at - 1], noise)
    return True


@compiled(forceinline=True)
def _is_plain(table: Floats, at: int) -> bool:
    return not (table[LOVE, at] or table[GROUP, at] or table[MODE, at] < 0)


@compiled(forceinline=True)
def _known_cost(table: Floats, roots: Floats, noise: TermNoise) -> float:
    """The part of the cost that needs no root that is still unknown."""
    total, last = 0.0, 0.0
    for at in range(len(roots)):
        residual = (roots[at] - table[OBSERVED, at]) / table[SIGMA, at]
        cost = datum_cost(table, at, residual, last, noise)
        total, last = total + (cost if cost > 0 else 0.0), residual
    return total


@compiled
def _solve(
    table: Floats, at: int, earth: Floats, guess: float, tolerance: float, fit: Floats
) -> float:
    """One datum's velocity, of any wave, kind and mode. Its root and its cost go into ``fit``."""
    observed, omega, mode = table[OBSERVED, at], table[AT, at], int(table[MODE, at])
    love, group, guess = table[LOVE, at] > 0, table[GROUP, at] > 0, guess if guess > 0 else observed
    if mode < 0:
        velocity, fit[ROOT, at], mode = nearest_mode(
            earth, love, group, -1 - mode, omega, observed, guess, tolerance
        )
        fit[PENALTY, at] = mode_cost(mode)
    elif not (mode or love or group):  # as in tracking, it is taken not to be on a fold
        limits = slowest_mode(earth), earth[VS, -1]
        velocity = root_within(earth, love, mode, omega, *limits, guess, math.nan, tolerance)[0]
        fit[ROOT, at] = velocity
    else:
        velocity, fit[ROOT, at] = mode_velocity(earth, love, group, mode, omega, guess, tolerance)
    if math.isnan(velocity):  # as in Curve.penalty_values
        return 1.3 * observed + abs(earth[VS, -1] - 1.1 * observed)
    return velocity


@compiled
def fit_h_over_v(
    table: Floats, size: int, earth: Floats, is_peak: bool, old: Floats, fit: Floats
) -> None:
    """The logarithms of ellipticities, or of a peak's frequency."""
    floor, most = slowest_mode(earth), math.log(HIGHEST_RATIO)
    for at in range(size):
        observed, omega = table[OBSERVED, at], table[AT, at]
        if is_peak:
            value = math.log(peak_frequency(earth, math.exp(observed)))
        else:
            love, mode = table[LOVE, at] > 0, int(table[MODE, at])
            fit[ROOT, at] = find_root(earth, love, mode, omega, floor, old[at], math.nan, _FINE)[0]
            value = math.log(ellipticity(earth, omega, fit[ROOT, at]))
            value = math.copysign(most, value) if abs(value) > most else value
        fit[RESIDUAL, at] = (MISSING if math.isnan(value) else value - observed) / table[SIGMA, at]
