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
from geoopt.models.layered.curve_findings import curve_findings
from geoopt.models.layered.elastic import ElasticStack, poisson_ratio
from geoopt.models.layered.mode_search import NO_TRAPPED_MODE
from geoopt.models.layered.profile import profile_of, values_at
from geoopt.physics import site
from geoopt.physics.site import SATURATED_VP
from geoopt.physics.surface_waves.modes import DENSITY, THICKNESS, VP, VS

_GROUNDS_KEPT = 1000
#: How much slower or faster than the model unseen ground may be, at 95 %, by whether it is below.
_UNSEEN = {True: (0.75, 4.0), False: (0.5, 1.2)}
#: A blurred top thinner than this (m) is too small a part of 30 m to matter.
_THIN_TOP = 4.0
#: Vp is poorly determined when the ends of its interval are in this ratio.
_WIDE_VP = 1.3
#: Vs30 is, when the ends of its interval are in this one.
_WIDE_VS30 = 1.5
#: A soft layer has under this share of the Vs above it; and the chance of one that is warned of.
_SOFT, _SURE = 0.87, 0.95
#: Nearly half of the width, in ln Vs at 68 %, that the prior leaves at four times a known depth.
_NARROWED = 0.27
#: The deviation in ln Vs, over a whole profile, for what the ensemble's grounds leave out.
_DISCREPANCY = 0.015
#: The least rise of Vs that may be the top of rock.
_CONTRAST = 1.25
#: Rock that nothing shows is taken to be no deeper than this (m).
_DEEPEST_ROCK = 300.0
_GOLDEN = (np.sqrt(5) - 1) / 2


def describe(inversion: Inversion, stack: ElasticStack, curve: Curve, deeper: float) -> None:
    """Add the model table, the site's values and classes, and the warnings about them.

    ``deeper`` is the depth (m) to which any other data see.
    """
    ground, any_count = stack.grounds(inversion.best_model), "ensemble" in inversion.details
    drawn = inversion.arrays.get("ground_samples")
    if drawn is None:
        drawn = stack.grounds(inversion.columns("samples", list(inversion.parameters)))
    inversion.model = _model_table(inversion, stack, ground[0])
    inversion.arrays |= {"ground": ground[0], "ground_samples": drawn[:_GROUNDS_KEPT]}
    inversion.notices += curve_findings(inversion, ground[0], curve)
    reach, blind = curve.depth_of_investigation, float(curve.wavelength.min() / 3)
    seen = _depth_seen(drawn, reach) if any_count else reach
    inversion.derived["depth_of_investigation"] = Estimate(seen, "m")
    unseen = [(reach, True)] * (reach < site.VS30_DEPTH) + [(blind, False)] * (blind > _THIN_TOP)
    for depth, below in unseen:
        # A given number of layers has none to spare for the ground that the curve cannot see.
        drawn = drawn if any_count else _with_unseen_ground(drawn, depth, below)
        inversion.notices.append(_extrapolated(depth, below, bool(len(drawn)) and not any_count))
    bottom = max(site.VS30_DEPTH, 1.5 * seen, deeper, 1.1 * ground[0, THICKNESS].sum())
    inversion.arrays["profile"] = profile_of(ground, drawn, VS, site.VS30_DEPTH, bottom)
    sampled = inversion.details["uncertainty"]["method"] in ("ensemble", "mcmc")
    inversion.details["site"] = {"vs30_extrapolated": bool(unseen)}
    _site_values(inversion, ground, _with_discrepancy(drawn) if any_count else drawn, sampled)
    if any_count:
        inversion.notices += _ensemble_warnings(inversion, ground, drawn)
        inversion.derived["bedrock_depth"] = _bedrock(inversion, drawn, reach)
    inversion.notices += _soil_over_rock(drawn if sampled else ground)
    _withhold_site(inversion)
    inversion.notices += _soft_layer(ground)
    inversion.notices += _apply_water_table(inversion, stack)
    inversion.notices += _vp_warnings(inversion, stack, curve)


def _depth_seen(drawn: Floats, reach: float) -> float:
    """The greatest depth, within ``reach`` (m), at which the data still narrow the prior."""
    depths = np.geomspace(reach / 100, reach, 80)
    low, high = np.quantile(np.log(values_at(drawn, VS, depths)), [0.16, 0.84], axis=0)
    return float(depths[high - low < _NARROWED].max(initial=depths[0]))


def _with_discrepancy(drawn: Floats) -> Floats:
    grounds = drawn.copy()
    grounds[:, VS] *= np.exp(_DISCREPANCY * _even_normals(len(drawn), _GOLDEN))[:, None]
    return grounds


def _even_normals(count: int, stride: float) -> Floats:
    """Standard normal values that need no seed. Those of different strides are unrelated."""
    return ndtri((0.5 + stride * np.arange(count)) % 1)


def _site_values(inversion: Inversion, ground: Floats, drawn: Floats, sampled: bool) -> None:
    """Vs30, the site period and the classes: the medians where the grounds were ``sampled``."""
    derived, about = inversion.derived, inversion.details["site"]
    base = min(site.bedrock_depth(ground)[0], site.tops(ground)[0, -1])
    about["classes"] = _classes(ground, drawn, sampled)
    about["reaches_bedrock"] = bool(np.isfinite(site.bedrock_depth(ground)[0]))
    if not len(drawn):
        return
    values = {"vs30": site.vs30(drawn)}
    if "ensemble" in inversion.details:
        # The members have no half-space in common, and rock that the curve cannot see is a guess.
        rock = site.bedrock_depth(drawn)
        found = rock <= 1.5 * max(derived["depth_of_investigation"].value, base)
        about["reaches_bedrock"] = bool(found.mean() > 0.5)
        values["site_period"] = 4 * site.travel_time(drawn, np.where(found, rock, base))
    for name, drawn_values in values.items():
        low, median, high = np.quantile(drawn_values, [0.025, 0.5, 0.975]).tolist()
        own = derived[name]
        if "ensemble" not in inversion.details:
            low, high = min(low, own.low or low), max(high, own.high or high)
        derived[name] = Estimate(median if sampled else own.value, own.unit, low, high)


def _bedrock(inversion: Inversion, drawn: Floats, reach: float) -> Estimate:
    """The depth to rock; or else to the strongest contrast below the curve's ``reach`` (m), as the
    velocity under that is not measured. In a ground with neither, rock is anywhere beneath.
    """
    depth, tops = site.bedrock_depth(drawn), site.tops(drawn)
    rises = drawn[:, VS, 1:] / drawn[:, VS, :-1] * (tops[:, 1:] > reach)
    strongest = np.take_along_axis(tops[:, 1:], rises.argmax(axis=1)[:, None], axis=1)[:, 0]
    below = np.maximum(tops[:, -1], inversion.derived["depth_of_investigation"].value)
    anywhere = below * np.maximum(_DEEPEST_ROCK / below, 2) ** (_GOLDEN * np.arange(len(drawn)) % 1)
    depth = np.where(
        np.isfinite(depth), depth, np.where(rises.max(axis=1) > _CONTRAST, strongest, anywhere)
    )
    low, median, high = np.quantile(depth, [0.025, 0.5, 0.975]).tolist()
    return Estimate(median, "m", low, high)


def _withhold_site(inversion: Inversion) -> None:
    """A model that does not fit says nothing of the site."""
    if any(notice.code == NO_TRAPPED_MODE for notice in inversion.notices):
        inversion.details["site"]["classes"] = {}
        for name in ("vs30", "site_period"):
            inversion.derived.pop(name, None)
        moot = ("extrapolated", "soil-over-rock", "unresolved", "at-bound", "ambiguous-model")
        inversion.notices[:] = [one for one in inversion.notices if one.code not in moot]


def _soil_over_rock(grounds: Floats) -> Iterator[Notice]:
    if (ruled_out := site.rock_under_soil(grounds)).mean() > 0.5:
        depth = np.median(site.cover(grounds[ruled_out], site.US_ROCK_VS))
        yield Notice(
            "soil-over-rock",
            f"Velocity alone would give a US rock class (A or B), but about {depth:.2g} m of soil "
            "lies on the rock, and over 10 ft under a foundation rules those out. The next class "
            "is given, for a foundation at the surface.",
        )


def _ensemble_warnings(inversion: Inversion, ground: Floats, drawn: Floats) -> Iterator[Notice]:
    vs30, seen = inversion.derived["vs30"], inversion.derived["depth_of_investigation"].value
    assert vs30.low and vs30.high
    if vs30.high > _WIDE_VS30 * vs30.low and not inversion.details["site"]["vs30_extrapolated"]:
        yield Notice(
            "unresolved",
            f"Vs30 is poorly determined: quite different grounds fit, from {vs30.low:.0f} to "
            f"{vs30.high:.0f} m/s. Use the range. The depth of the water table, or first arrivals "
            "for a joint inversion, would narrow it.",
        )
    chance = float(np.mean(site.softest_share(drawn, seen) < _SOFT))
    inversion.details["ensemble"]["soft_layer_probability"] = chance
    if chance > _SURE and site.softest_share(ground, np.inf)[0] == 1:
        yield Notice(
            "reversal",
            f"{100 * chance:.0f} % of the grounds that fit have a soft layer under a stiffer one, "
            "which the best model lacks. The profile and Vs30 allow for it; --reversals lets the "
            "best model do so too.",
        )


def _soft_layer(ground: Floats) -> Iterator[Notice]:
    vs = ground[0, VS]
    soft = int((vs / np.maximum.accumulate(vs)).argmin())
    if site.softest_share(ground, np.inf)[0] < _SOFT:
        yield Notice(
            "note",
            f"The model has a soft layer: {vs[soft]:.0f} m/s from {site.tops(ground)[0, soft]:.3g} "
            f"m, beneath {vs[:soft].max():.0f} m/s. Over such ground a higher mode is easily "
            "picked for the fundamental, so check the picks.",
        )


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
    normal = _even_normals(len(drawn), _GOLDEN if below else np.sqrt(2))
    factor = np.where(normal < 0, *_UNSEEN[below]) ** (np.abs(normal) / 1.96)
    grounds[:, VS] *= np.where(deeper == below, factor[:, None], 1.0)
    return grounds


def _extrapolated(depth: float, below: bool, widened: bool) -> Notice:
    least, most = _UNSEEN[below]
    allowance = f" Its interval lets Vs there be {least:g} to {most:g} times the model's." * widened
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


def _classes(ground: Floats, drawn: Floats, likeliest: bool) -> dict[str, dict[str, object]]:
    """For each code, the ``likeliest`` class or else the best model's, and each class's share."""
    best, sampled = site.site_classes(ground), site.site_classes(drawn)
    classes: dict[str, dict[str, object]] = {}
    for code, letters in sampled.items():
        found, counts = np.unique(letters, return_counts=True)
        shares = {
            str(letter): int(n) / len(letters) for letter, n in zip(found, counts, strict=True)
        }
        classes[code] = {
            "class": max(shares, key=shares.__getitem__) if likeliest else str(best[code][0]),
            "probability": shares,
        }
    return classes


def unseen_interfaces(inversion: Inversion, layers: int, seen: float) -> Iterator[Notice]:
    names = [f"depth{n}" for n in range(1, layers)]
    if deep := [name for name in names if inversion.derived[name].value > 1.001 * seen]:
        message = f"The curve says little below {seen:.3g} m, and so cannot place {listed(deep)}."
        yield Notice("note" if "ensemble" in inversion.details else "unresolved", message)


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
        message = (
            f"Vp is poorly determined ({listed(wide)}), as a curve barely depends on it. The other "
            "intervals allow for that."
        )
        advice = " If you know its depth, --water-table narrows them." * (stack.water_table is None)
        yield Notice("note", message + advice)
    elif wide:
        code = "note" if "ensemble" in inversion.details else "unresolved"
        yield Notice(code, f"Vp is poorly determined ({listed(wide)}); use its range.")
