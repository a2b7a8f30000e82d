"""What a fitted layered model means for the site, and what its curve cannot tell."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice, listed
from geoopt.core.results import Estimate, Inversion
from geoopt.methods.dispersion import site
from geoopt.methods.dispersion.curve import Curve
from geoopt.methods.dispersion.forward import velocities_by_disba
from geoopt.methods.dispersion.layering import Layering, poisson_ratio
from geoopt.methods.dispersion.modes import DENSITY, THICKNESS, VP, VS

_GROUNDS_KEPT = 1000
#: Unseen ground is taken to be this much slower or faster than the model, at 95 %.
_UNSEEN = (0.75, 2.0)
#: Vp is poorly determined when the ends of its interval are in this ratio.
_WIDE_VP = 1.3
_AGREEMENT = 1e-3
_GOLDEN = (np.sqrt(5) - 1) / 2


def describe(inversion: Inversion, layering: Layering, curve: Curve) -> None:
    """Add the model table, the site's values and classes, and the doubts about them."""
    values = [estimate.value for estimate in inversion.parameters.values()]
    ground = layering.grounds(np.array([values]))
    drawn = layering.grounds(inversion.columns("samples", list(inversion.parameters)))
    inversion.model = _model_table(inversion, layering, ground[0])
    inversion.arrays |= {"ground": ground[0], "ground_samples": drawn[:_GROUNDS_KEPT]}
    inversion.notices += _recompute(inversion.fit, ground[0], curve)
    seen = curve.depth_of_investigation
    inversion.derived["depth_of_investigation"] = Estimate(seen, "m")
    if seen < site.VS30_DEPTH:
        drawn = _with_unseen_ground(drawn, seen)
        inversion.notices.append(_extrapolate(inversion, drawn, seen))
    inversion.details["site"] = {
        "classes": _classes(ground, drawn),
        "vs30_extrapolated": seen < site.VS30_DEPTH,
        "reaches_bedrock": bool(np.isfinite(site.bedrock_depth(ground)[0])),
    }
    inversion.notices += _vp_doubts(inversion, layering)


def _recompute(fit: pd.DataFrame, ground: Floats, curve: Curve) -> list[Notice]:
    """Put the curve from disba's roots in ``fit``; warn if the search worked with another."""
    rows = fit.index[: len(curve.velocity)]
    searched = fit.loc[rows, "predicted"].to_numpy(copy=True)
    reported = velocities_by_disba(ground, curve.points)
    fit.loc[rows, "predicted"], fit.loc[rows, "residual"] = reported, curve.velocity - reported
    differs = ~np.isclose(reported, searched, rtol=_AGREEMENT, equal_nan=True)
    if not differs.any():
        return []
    where = listed(f"{frequency:.3g}" for frequency in curve.points.frequency[differs])
    message = (
        f"Two root searches give this model different velocities at {where} Hz, as when a mode "
        "folds back under a very strong contrast. Do not rely on the fit there."
    )
    return [Notice("forward-mismatch", message)]


def _model_table(inversion: Inversion, layering: Layering, ground: Floats) -> pd.DataFrame:
    """The layers as the forward model saw them: a water table cuts one in two."""
    tops = site.tops(ground[None])[0]
    thickness = np.append(ground[THICKNESS, :-1], np.nan)
    known = inversion.parameters | inversion.derived
    depths = [known[f"depth{n}"].value for n in range(1, layering.layers)]
    numbers = 1 + np.searchsorted(depths, tops * (1 + 1e-12), "right")
    table = pd.DataFrame({"layer": numbers, "top": tops, "thickness": thickness, "vs": ground[VS]})
    for end in ("low", "high"):
        table[f"vs_{end}"] = np.array([getattr(known[f"vs{n}"], end) for n in numbers], dtype=float)
    table["vp"], table["density"] = ground[VP], ground[DENSITY]
    table["poisson"] = poisson_ratio(ground[VP], ground[VS])
    return table[thickness != 0].reset_index(drop=True)


def _with_unseen_ground(drawn: Floats, seen: float) -> Floats:
    """The samples with Vs below ``seen`` (m) varied, since a half-space there is only a guess."""
    grounds, unseen = site.split_at(drawn, seen)
    normal = ndtri((0.5 + _GOLDEN * np.arange(len(drawn))) % 1)  # evenly spread, with no seed
    factor = np.where(normal < 0, *_UNSEEN) ** (np.abs(normal) / 1.96)
    grounds[:, VS] *= np.where(unseen, factor[:, None], 1.0)
    return grounds


def _extrapolate(inversion: Inversion, drawn: Floats, seen: float) -> Notice:
    """Widen the interval of Vs30 to take in ``drawn``, and say so."""
    vs30, allowance = inversion.derived["vs30"], ""
    if vs30.low is not None and vs30.high is not None:
        low, high = np.quantile(site.vs30(drawn), [0.025, 0.975]).tolist()
        inversion.derived["vs30"] = replace(vs30, low=min(low, vs30.low), high=max(high, vs30.high))
        allowance = (
            f" Its interval lets Vs below that be {_UNSEEN[0]:g} to {_UNSEEN[1]:g} times the "
            "model's."
        )
    return Notice(
        "extrapolated",
        f"Vs30 is extrapolated: the longest wavelength, {2 * seen:.3g} m, sees to about "
        f"{seen:.3g} m.{allowance} Wavelengths of {2 * site.VS30_DEPTH:g} m would measure it.",
    )


def _classes(ground: Floats, drawn: Floats) -> dict[str, dict[str, object]]:
    """For each code, the best model's class and each class's share of the samples."""
    best, sampled = site.site_classes(ground), site.site_classes(drawn)
    classes: dict[str, dict[str, object]] = {}
    for code, letters in sampled.items():
        found, counts = np.unique(letters, return_counts=True)
        shares = {
            str(letter): int(n) / len(letters) for letter, n in zip(found, counts, strict=True)
        }
        classes[code] = {"class": str(best[code][0]), "probability": shares}
    return classes


def unseen_interfaces(inversion: Inversion, layers: int) -> Iterator[Notice]:
    seen = inversion.derived["depth_of_investigation"].value
    names = [f"depth{n}" for n in range(1, layers)]
    if deep := [name for name in names if inversion.derived[name].value > 1.001 * seen]:
        yield Notice(
            "unresolved",
            f"The curve says little below {seen:.3g} m, half its longest wavelength, and so "
            f"cannot place {listed(deep)}.",
        )


def _vp_doubts(inversion: Inversion, layering: Layering) -> Iterator[Notice]:
    if layering.tie is not None:
        yield Notice("assumed", "Vp is tied to Vs, and the intervals take that ratio as exact.")
        return
    estimates = {p.name: inversion.parameters[p.name] for p in layering.parameters[layering.vp]}
    poisson = [inversion.derived[f"poisson{n + 1}"].value for n in layering.unknown_vp]
    if np.isclose(poisson, poisson_ratio(layering.ratios[:, None], 1.0), atol=1e-3).any():
        message = "A layer's Vp is at the limit set by Poisson's ratio; --poisson-limits moves it."
        yield Notice("note", message)
    wide = [name for name, e in estimates.items() if e.low and e.high and e.high > _WIDE_VP * e.low]
    if wide and layering.unknown_vp:
        yield Notice(
            "unresolved",
            f"Vp is poorly determined ({listed(wide)}), as a curve barely depends on it. It leans "
            "towards a Poisson's ratio of 0.3, and the other intervals allow for the doubt. In "
            "saturated soil, give --water-table.",
        )
    elif wide:
        yield Notice("unresolved", f"Vp is poorly determined ({listed(wide)}); use its range.")
