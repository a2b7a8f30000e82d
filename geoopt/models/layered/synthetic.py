"""Synthetic dispersion curves from a known model."""

from itertools import product

import numpy as np
import pandas as pd

from geoopt.core.errors import InputError, Notice
from geoopt.core.survey import Survey
from geoopt.models.layered.elastic import Assumptions, per_layer, tied_ratio, vp_vs_ratio
from geoopt.models.layered.options import SyntheticCurve
from geoopt.physics import site
from geoopt.physics.earths import THICKNESS, VP, VS
from geoopt.physics.surface_waves.curves import Points, checked_ground


def synthetic_curve(spec: SyntheticCurve, rng: np.random.Generator) -> Survey:
    earth = true_ground(spec)
    spaced = np.linspace if spec.spacing == "linear" else np.geomspace
    frequency = spec.frequency or spaced(spec.fmin, spec.fmax, spec.points)
    rows = pd.DataFrame(product(spec.wave, spec.mode, frequency), columns=["wave", "mode", "f"])
    points = Points(rows["f"], rows["wave"], rows["mode"], spec.kind)
    clean = points.velocities(earth[None])[0]
    if np.isnan(clean).all():
        raise InputError(
            "This model traps no such wave at these frequencies; make the half-space the fastest "
            "layer, or ask for a lower mode or higher frequencies."
        )
    sigma = clean * spec.noise / 100
    velocity = np.abs(clean + sigma * rng.standard_normal(len(clean)))
    table = pd.DataFrame({"frequency": points.frequency, "velocity": velocity})
    if spec.noise:
        table["sigma"] = sigma
    table = table.assign(mode=points.mode, wave=points.wave, kind=points.kind, clean=clean)
    survey = Survey(table.dropna().reset_index(drop=True), truth=_truth(earth))
    if missing := len(table) - len(survey.table):
        survey.notices.append(
            Notice("note", f"{missing} points with no trapped mode are left out.")
        )
    return survey


def true_ground(spec: SyntheticCurve) -> np.ndarray:
    layers = len(spec.vs)
    ratio = tied_ratio(Assumptions(vp_vs=spec.vp_vs, poisson=spec.poisson, vp=spec.vp), layers)
    if spec.vp is None:
        vp = np.multiply(spec.vs, vp_vs_ratio(0.3) if ratio is None else ratio)
    else:
        vp = per_layer("vp", spec.vp, layers)
    return checked_ground(spec.thickness, vp, spec.vs, per_layer("density", spec.density, layers))


def _truth(earth: np.ndarray) -> dict[str, float]:
    thickness = earth[THICKNESS, :-1]
    columns = {"h": thickness, "vs": earth[VS], "vp": earth[VP], "depth": thickness.cumsum()}
    truth = {
        f"{name}{number}": float(value)
        for name, values in columns.items()
        for number, value in enumerate(values, 1)
    }
    return truth | {"vs30": float(site.vs30(earth[None])[0])}
