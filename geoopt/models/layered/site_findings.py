"""What a fitted layered model means for the site, and what its curve cannot tell."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geoopt.core.arrays import Floats
from geoopt.core.errors import Notice, listed
from geoopt.core.results import Estimate, Inversion
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.elastic import SATURATED_VP, ElasticStack, poisson_ratio
from geoopt.physics import site
from geoopt.physics.surface_waves.curves import velocities_by_disba
from geoopt.physics.surface_waves.modes import DENSITY, THICKNESS, VP, VS

_GROUNDS_KEPT = 1000
#: How much slower or faster than the model unseen ground may be, at 95 %, by whether it is below.
_UNSEEN = {True: (0.75, 4.0), False: (0.5, 1.2)}
#: A blurred top thinner than this (m) is too small a part of 30 m to matter.
_THIN_TOP = 4.0
#: Vp is poorly determined when the ends of its interval are in this ratio.
_WIDE_VP = 1.3
_AGREEMENT = 1e-3
_GOLDEN = (np.sqrt(5) - 1) / 2


def describe(inversion: Inversion, stack: ElasticStack, curve: Curve) -> None:
    """Add the model table, the site's values and classes, and the warnings about them."""
    ground = stack.grounds(inversion.best_model)
    drawn = stack.grounds(inversion.columns("samples", list(inversion.parameters)))
    inversion.model = _model_table(inversion, stack, ground[0])
    inversion.arrays |= {"ground": ground[0], "ground_samples": drawn[:_GROUNDS_KEPT]}
    inversion.notices += _recompute(inversion.fit, ground[0], curve)
    seen = curve.depth_of_investigation
    inversion.derived["depth_of_investigation"] = Estimate(seen, "m")
    blind = float(curve.wavelength.min() / 3)
    unseen = [(seen, True)] * (seen < site.VS30_DEPTH) + [(blind, False)] * (blind > _THIN_TOP)
    for depth, below in unseen:
        drawn = _with_unseen_ground(drawn, depth, below)
        inversion.notices.append(_extrapolate(inversion, drawn, depth, below))
    inversion.details["site"] = {
        "classes": _classes(ground, drawn),
        "vs30_extrapolated": bool(unseen),
        "reaches_bedrock": bool(np.isfinite(site.bedrock_depth(ground)[0])),
    }
    inversion.notices += _apply_water_table(inversion, stack)
    inversion.notices += _vp_warnings(inversion, stack, curve)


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


def _model_table(inversion: Inversion, stack: ElasticStack, ground: Floats) -> pd.DataFrame:
    """The layers as the forward model saw them: a water table cuts one in two."""
    tops = site.tops(ground[None])[0]
    thickness = np.append(ground[THICKNESS, :-1], np.nan)
    known = inversion.parameters | inversion.derived
    depths = [known[f"depth{n}"].value for n in range(1, stack.layers)]
    numbers = 1 + np.searchsorted(depths, tops * (1 + 1e-12), "right")
    table = pd.DataFrame({"layer": numbers, "top": tops, "thickness": thickness, "vs": ground[VS]})
    for end in ("low", "high"):
        table[f"vs_{end}"] = np.array([getattr(known[f"vs{n}"], end) for n in numbers], dtype=float)
    table["vp"], table["density"] = ground[VP], ground[DENSITY]
    table["poisson"] = poisson_ratio(ground[VP], ground[VS])
    return table[thickness != 0].reset_index(drop=True)


def _with_unseen_ground(drawn: Floats, depth: float, below: bool) -> Floats:
    """The samples with Vs below or above ``depth`` (m) varied, since there it is only a guess."""
    grounds, deeper = site.split_at(drawn, depth)
    stride = _GOLDEN if below else np.sqrt(2)  # evenly spread and unrelated, with no seed
    normal = ndtri((0.5 + stride * np.arange(len(drawn))) % 1)
    factor = np.where(normal < 0, *_UNSEEN[below]) ** (np.abs(normal) / 1.96)
    grounds[:, VS] *= np.where(deeper == below, factor[:, None], 1.0)
    return grounds


def _extrapolate(inversion: Inversion, drawn: Floats, depth: float, below: bool) -> Notice:
    """Widen the interval of Vs30 to take in ``drawn``, and say so."""
    vs30, allowance = inversion.derived["vs30"], ""
    if vs30.low is not None and vs30.high is not None:
        low, high = np.quantile(site.vs30(drawn), [0.025, 0.975]).tolist()
        inversion.derived["vs30"] = replace(vs30, low=min(low, vs30.low), high=max(high, vs30.high))
        least, most = _UNSEEN[below]
        allowance = f" Its interval lets Vs there be {least:g} to {most:g} times the model's."
    if below:
        cause = f"the longest wavelength, {2 * depth:.3g} m, sees little below {depth:.3g} m"
    else:
        cause = f"the shortest wavelength, {3 * depth:.3g} m, blurs the top {depth:.3g} m"
    needed = 2 * site.VS30_DEPTH if below else 3 * _THIN_TOP
    return Notice(
        "extrapolated",
        f"Vs30 is extrapolated: {cause}.{allowance} Wavelengths of {needed:g} m would measure it.",
    )


def _apply_water_table(inversion: Inversion, stack: ElasticStack) -> list[Notice]:
    """Report the Vp that the forward model used, where the water table overrides a layer's own."""
    if stack.water_table is None:
        return []
    if stack.tie is None:
        best = stack.saturate(inversion.best_model)[0]
        samples = inversion.arrays.get("samples")
        if samples is not None:
            samples[:, stack.vp] = stack.saturate(samples)
        for layer, parameter in enumerate(stack.parameters[stack.vp]):
            one = replace(inversion.parameters[parameter.name], value=float(best[layer]))
            if samples is not None:
                low, high = np.quantile(samples[:, stack.vp][:, layer], [0.025, 0.975]).tolist()
                one = replace(one, low=min(low, one.value), high=max(high, one.value))
            inversion.parameters[parameter.name] = one
    message = (
        f"Below the water table at {stack.water_table:g} m, Vp is at least {SATURATED_VP:g} "
        "m/s, whatever else sets it. A layer's Vp and Poisson's ratio are those at its top."
    )
    return [Notice("assumed", message)]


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


def _vp_warnings(inversion: Inversion, stack: ElasticStack, curve: Curve) -> Iterator[Notice]:
    if stack.unknown_vp and (curve.points.wave == "love").all():
        yield Notice(
            "unresolved", "Love waves do not depend on Vp, so its values are only guesses."
        )
        return
    if stack.tie is not None:
        yield Notice("assumed", "Vp is tied to Vs, and the intervals take that ratio as exact.")
        return
    estimates = {p.name: inversion.parameters[p.name] for p in stack.parameters[stack.vp]}
    poisson = [inversion.derived[f"poisson{n + 1}"].value for n in stack.unknown_vp]
    if np.isclose(poisson, poisson_ratio(stack.ratios[:, None], 1.0), atol=1e-3).any():
        message = "A layer's Vp is at the limit set by Poisson's ratio; --poisson-limits moves it."
        yield Notice("note", message)
    wide = [name for name, e in estimates.items() if e.low and e.high and e.high > _WIDE_VP * e.low]
    if wide and stack.unknown_vp:
        yield Notice(
            "unresolved",
            f"Vp is poorly determined ({listed(wide)}), as a curve barely depends on it. It leans "
            "towards a Poisson's ratio of 0.3, and the other intervals allow for the doubt."
            + " In saturated soil, give --water-table."
            * (stack.water_table is None),
        )
    elif wide:
        yield Notice("unresolved", f"Vp is poorly determined ({listed(wide)}); use its range.")
