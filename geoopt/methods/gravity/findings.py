"""What a fitted body means: its table, its warnings, and whether there is one at all."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats, rms, thinned
from geoopt.core.errors import Notice
from geoopt.core.misfit import soften
from geoopt.core.results import Inversion
from geoopt.methods.gravity.bodies import Compact
from geoopt.physics.gravity import SHAPES

#: A body must lower -2 log likelihood by this much for each parameter, and this much more: the
#: search tries it under every station, at every depth.
_EACH_PARAMETER, _BEYOND = 3.0, 6.0
#: What could hide: spheres at these shares of the survey's length down, and their contrast (kg/m3).
_HIDING_DEPTHS, _CAVITY = np.array([0.025, 0.05, 0.1, 0.2]), -2000.0
_HIDING_PLACES = 150
_GENERAL_NOTE = Notice(
    "note",
    "The data fix the amplitude A z0^eta, and not A or eta. q tells the shape: 1.5 is a sphere, "
    "1 a horizontal cylinder and 0.5 a vertical one. Mass and radius need one of those as --shape.",
)
#: For each long body: what trades off against an unknown density, and what the data fix.
_TRADES = {
    "fault": (
        "its thickness, and with that its top and dip",
        "step, surface_density and the middle of its face",
    ),
    "sheet": ("its thickness", "surface_density and the place and dip of the sheet"),
    "trapezoid": ("its thickness, its top and its widths", "excess_mass and the centre"),
    "basin": ("every depth", "excess_mass and the shape of the floor"),
}


def describe_bodies(problem: Any, inversion: Inversion) -> None:
    inversion.fit["regional"] = problem.background(inversion.best_model)[0]
    inversion.details |= {"shape": problem.shape, "density_contrast": problem.density_contrast}
    if absent := _no_anomaly(problem, inversion):
        inversion.notices[:] = [absent]
        _open_intervals(inversion)
    estimates, rows = inversion.parameters | inversion.derived, []
    names = [*problem.terms, *problem.body.derived(problem.split(inversion.best_model)[0])]
    for body, suffix in enumerate(problem.suffixes, 1):
        row: dict[str, Any] = {"body": body, "shape": problem.shape}
        for name in names:
            one = estimates[name + suffix]
            row |= {name: one.value, f"{name}_low": one.low, f"{name}_high": one.high}
        rows.append(row)
        inversion.notices += [] if absent else _body_warnings(problem, row)
    inversion.model = pd.DataFrame(rows)
    if problem.shape == "general" and not absent:
        inversion.notices.append(_GENERAL_NOTE)
    if problem.shape in _TRADES and not absent:
        inversion.notices += _long_body(problem)


def _no_anomaly(problem: Any, inversion: Inversion) -> Notice | None:
    """Whether a background alone explains the data; and if so, what could hide in them."""
    stations, count = problem.stations, problem.n_data
    weights = np.ones(count) if problem.sigma is None else 1 / problem.sigma
    known = len(problem.regionals) == 1 and not inversion.details.get("candidates")
    trends = stations.trends(problem.regional if known else "linear")
    basis = np.linalg.qr((np.reshape([*trends.values()], (-1, count)) * weights).T)[0]
    left = weights * problem.observed
    left -= basis @ (basis.T @ left)
    fitted = weights * inversion.fit["residual"].to_numpy()
    if problem.robust:
        left, fitted = (soften(one, problem.robust_scale) for one in (left, fitted))
    size = problem.n_var - len(stations.trends(problem.regional))
    # Stated errors may be cautious, so only the residuals say what the noise is.
    gain = (count - problem.n_var / 2 - 1) * np.log(
        (left @ left + 1e-300) / (fitted @ fitted + 1e-300)
    )
    if gain > _EACH_PARAMETER * size + _BEYOND or count < 2 * problem.n_var + 2:
        return None
    noise = np.sqrt(left @ left / (count - len(trends)))
    depths, radii = _hidden(problem, weights, basis, left, noise)
    contrast = problem.density_contrast or _CAVITY
    inversion.details["hidden"] = {"depth": depths, "radius": radii, "density_contrast": contrast}
    sizes = ", ".join(
        f"{radius:.2g} m at a depth of {depth:.2g} m"
        for depth, radius in zip(depths, radii, strict=True)
    )
    return Notice(
        "no-anomaly",
        f"Noise of {rms(left / weights):.2g} mGal on a background explains the data, so the fitted "
        f"body is only noise. A sphere of {contrast:g} kg/m3 could hide under the survey with a "
        f"radius of up to {sizes}.",
    )


def _hidden(
    problem: Any, weights: Floats, basis: Floats, left: Floats, noise: float
) -> tuple[Floats, Floats]:
    """Depths, and the radius of the largest sphere that is not ruled out (95 %) at any place."""
    stations, contrast = problem.stations, problem.density_contrast or _CAVITY
    places = stations.places[thinned(len(stations.places), _HIDING_PLACES)]
    # The worst place is between two stations.
    places = (places[1:] + places[:-1]) / 2 + [0, stations.spacing / 2][: places.shape[1]]
    depths = _HIDING_DEPTHS * stations.length
    values = dict(zip(("x0", "y0"), places.T[:, :, None], strict=False))
    sphere = Compact("sphere", stations, problem.observed, contrast)
    fields = weights * sphere.field(values | {"A": np.ones(1), "z0": depths[:, None, None]})
    fields -= fields @ basis @ basis.T
    power = (fields**2).sum(axis=2)
    largest = (np.sign(contrast) * fields @ left / power + 1.96 * noise / np.sqrt(power)).max(
        axis=1
    )
    return depths, SHAPES["sphere"].radius(largest, contrast)


def _open_intervals(inversion: Inversion) -> None:
    for name, one in inversion.parameters.items():
        if one.low is not None and one.bounds and not name.startswith(("regional", "gradient")):
            inversion.parameters[name] = replace(one, low=one.bounds[0], high=one.bounds[1])
    for name, one in inversion.derived.items():
        inversion.derived[name] = replace(one, low=None, high=None)


def _body_warnings(problem: Any, body: dict[str, Any]) -> Iterator[Notice]:
    name = "The body" if problem.bodies == 1 else f"Body {body['body']}"
    axes = zip(("x0", "y0"), problem.stations.axes, strict=False)
    if not all(axis.min() <= body[key] <= axis.max() for key, axis in axes if key in body):
        yield Notice("extrapolated", f"{name} lies beyond the end of the survey; extend it.")
    if "radius" in body and body["radius"] > body["z0"] and problem.shape != "vertical-cylinder":
        yield Notice(
            "implausible",
            f"{name}'s radius exceeds its depth, so it would break the surface: the density "
            "contrast (kg/m3) must be larger, or the body is wider than this shape.",
        )
    size = body.get("A", body.get("surface_density", 0.0))
    if size * (problem.density_contrast or 0.0) < 0 and problem.shape != "general":
        yield Notice(
            "implausible",
            f"{name} is {'lighter' if size < 0 else 'denser'} than its host, against the sign of "
            "--density-contrast. Its size uses the size of the contrast alone.",
        )


def _long_body(problem: Any) -> Iterator[Notice]:
    yield Notice(
        "assumed",
        f"The {problem.shape} is taken to be uniform, and to run far to both sides of the profile. "
        "Other shapes can give the same anomaly: let the geology choose, with --shape.",
    )
    if not problem.density_contrast and not any(
        name.startswith("density") for name in problem.named
    ):
        traded, fixed = _TRADES[problem.shape]
        yield Notice(
            "note" if problem.shape == "sheet" else "unresolved",
            f"The {problem.shape}'s density trades off against {traded}. The data fix {fixed}; "
            "give --density-contrast for its size.",
        )
