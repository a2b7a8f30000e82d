"""What fitted elastic layers mean for the site: its profile, Vs30, period and classes."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geoopt.core.arrays import Floats
from geoopt.core.results import Estimate, Inversion
from geoopt.models.layered.elastic import ElasticStack
from geoopt.models.layered.profile import profile_depths, profile_of
from geoopt.models.layered.stiffness import add_stiffness
from geoopt.models.layered.tie_term import rock_depths
from geoopt.models.ties import ROCK
from geoopt.physics import site
from geoopt.physics.earths import DENSITY, THICKNESS, VP, VS
from geoopt.physics.moduli import poisson_ratio

if TYPE_CHECKING:
    from geoopt.models.layered.site_problem import SiteProblem

_EARTHS_KEPT = 1000
#: How much slower or faster than the model unseen ground may be, at 95 %, by whether it is below.
UNSEEN = {True: (0.75, 4.0), False: (0.5, 1.2)}
#: A blurred top thinner than this (m) is too small a part of 30 m to matter.
THIN_TOP = 4.0
#: A soft layer has under this share of the Vs above it.
SOFT = 0.87
#: The least rise of Vs that may be the top of rock.
_CONTRAST = 1.25
#: Rock that nothing shows is taken to be no deeper than this (m).
_DEEPEST_ROCK = 300.0
_GOLDEN = (np.sqrt(5) - 1) / 2


def describe_site(problem: "SiteProblem", inversion: Inversion) -> None:
    """Add the model table, the profile, and the site's values and classes."""
    stack, any_count, unseen = problem.stack, inversion.has_ensemble, unseen_depths(problem)
    earth, drawn = stack.earths(inversion.best_model), problem.drawn_earths(inversion)
    inversion.model = _model_table(inversion, stack, earth[0])
    inversion.arrays |= {"ground": earth[0], "ground_samples": drawn[:_EARTHS_KEPT]}
    for curve in (curve for curve in problem.curves if curve.unknown.any()):
        inversion.fit.loc[: len(curve.mode) - 1, "mode"] = curve.nearest(earth)[1][0]
    seen = problem.farthest.depth_of_investigation
    inversion.derived["depth_of_investigation"] = Estimate(seen, "m")
    # A given number of layers has none to spare for the ground that the curve cannot see.
    for depth, below in [] if any_count else unseen:
        drawn = with_unseen_ground(drawn, depth, below)
    bottom = max(site.VS30_DEPTH, 1.5 * seen, problem.reach, 1.1 * earth[0, THICKNESS].sum())
    depths = profile_depths(site.VS30_DEPTH, bottom)
    inversion.arrays["profile"] = profile_of(earth, drawn, VS, depths)
    inversion.details["site"] = {"vs30_extrapolated": bool(unseen)}
    site_values(inversion, earth, with_discrepancy(drawn, problem.discrepancy * any_count))
    if stack.assumed.vp_measured:
        add_stiffness(inversion, earth, drawn, depths[depths <= seen])
    if any_count:
        inversion.derived["bedrock_depth"] = _bedrock(drawn, seen)
        if problem.ties and len(problem.ties.of_kind(ROCK)):  # rock is then what the driller met
            depths = rock_depths(drawn, problem.rock_rule(None))
            low, median, high = np.quantile(depths.clip(max=_DEEPEST_ROCK), [0.025, 0.5, 0.975])
            inversion.derived["bedrock_depth"] = Estimate(
                float(median), "m", float(low), float(high)
            )
            inversion.details["site"]["rock_is_drilled"] = True
        chance = float(np.mean(site.softest_share(drawn, seen) < SOFT))
        inversion.details["ensemble"]["soft_layer_probability"] = chance
    if problem.why_untrapped(inversion.fit["predicted"].to_numpy()):
        inversion.details["site"]["classes"] = {}  # a model that does not fit says nothing
        for name in ("vs30", "site_period"):
            inversion.derived.pop(name, None)
    if stack.water_table is not None and stack.tie is None:
        _saturate(inversion, stack)


def unseen_depths(problem: "SiteProblem") -> list[tuple[float, bool]]:
    """Where the data miss part of the top 30 m: a depth (m), and whether it is below that."""
    reach = problem.farthest.depth_of_investigation
    blind = min(term.blurred_top for term in problem.terms if term.shear)  # type: ignore[attr-defined]
    return [(reach, True)] * (reach < site.VS30_DEPTH) + [(blind, False)] * (blind > THIN_TOP)


def was_sampled(inversion: Inversion) -> bool:
    return inversion.details["uncertainty"]["method"] in ("ensemble", "mcmc")


def with_discrepancy(drawn: Floats, deviation: float) -> Floats:
    earths = drawn.copy()
    earths[:, VS] *= np.exp(deviation * _even_normals(len(drawn), _GOLDEN))[:, None]
    return earths


def _even_normals(count: int, stride: float) -> Floats:
    """Standard normal values that need no seed. Those of different strides are unrelated."""
    return ndtri((0.5 + stride * np.arange(count)) % 1)


def site_values(inversion: Inversion, earth: Floats, drawn: Floats) -> None:
    """Vs30, the site period and the classes: the medians where earth models were sampled."""
    derived, about = inversion.derived, inversion.details["site"]
    sampled = was_sampled(inversion)
    base = min(site.bedrock_depth(earth)[0], site.tops(earth)[0, -1])
    about["classes"] = classes_of(earth, drawn, sampled)
    about["reaches_bedrock"] = bool(np.isfinite(site.bedrock_depth(earth)[0]))
    if not len(drawn):
        return
    values = {"vs30": site.vs30(drawn)}
    if inversion.has_ensemble:
        # The members have no half-space in common, and rock that the curve cannot see is a guess.
        reach = derived["depth_of_investigation"].value
        rock = _rock_depth(drawn, reach)
        found = rock <= 1.5 * max(reach, base)
        about["reaches_bedrock"] = bool(found.mean() > 0.5)
        values["site_period"] = 4 * site.travel_time(drawn, np.where(found, rock, base))
    for name, drawn_values in values.items():
        low, median, high = np.quantile(drawn_values, [0.025, 0.5, 0.975]).tolist()
        own = derived[name]
        if not inversion.has_ensemble:
            low, high = min(low, own.low or low), max(high, own.high or high)
        derived[name] = Estimate(median if sampled else own.value, own.unit, low, high)


def _rock_depth(drawn: Floats, reach: float) -> Floats:
    """A soft bed below the curve's ``reach`` (m) is the prior's, and does not unseat the rock."""
    earths = drawn.copy()
    for layer, unseen in enumerate((site.tops(drawn) > reach).T[1:], 1):
        earths[unseen, VS, layer] = earths[unseen, VS, layer - 1 : layer + 1].max(axis=1)
    return site.bedrock_depth(earths)


def _bedrock(drawn: Floats, reach: float) -> Estimate:
    """The depth to rock; or else to the strongest contrast below the curve's ``reach`` (m), as the
    velocity under that is not measured. In a model with neither, rock is anywhere beneath.
    """
    depth, tops = _rock_depth(drawn, reach), site.tops(drawn)
    rises = drawn[:, VS, 1:] / drawn[:, VS, :-1] * (tops[:, 1:] > reach)
    strongest = np.take_along_axis(tops[:, 1:], rises.argmax(axis=1)[:, None], axis=1)[:, 0]
    anywhere = anywhere_below(np.maximum(tops[:, -1], reach))
    depth = np.where(
        np.isfinite(depth), depth, np.where(rises.max(axis=1) > _CONTRAST, strongest, anywhere)
    )
    low, median, high = np.quantile(depth, [0.025, 0.5, 0.975]).tolist()
    return Estimate(median, "m", low, high)


def anywhere_below(depths: Floats) -> Floats:
    """For rock that nothing shows: one depth under each of these (m), even in its logarithm."""
    return depths * np.maximum(_DEEPEST_ROCK / depths, 2) ** (_GOLDEN * np.arange(len(depths)) % 1)


def _model_table(inversion: Inversion, stack: ElasticStack, earth: Floats) -> pd.DataFrame:
    """The layers as the forward model saw them: a water table cuts one in two."""
    tops = site.tops(earth[None])[0]
    thickness = np.append(earth[THICKNESS, :-1], np.nan)
    known = inversion.estimates
    depths = [known[f"depth{n}"].value for n in range(1, stack.layers)]
    numbers = 1 + np.searchsorted(depths, tops * (1 + 1e-12), "right")
    table = pd.DataFrame({"layer": numbers, "top": tops, "thickness": thickness, "vs": earth[VS]})
    for end in ("low", "high"):
        table[f"vs_{end}"] = np.array([getattr(known[f"vs{n}"], end) for n in numbers], dtype=float)
    table["vp"], table["density"] = earth[VP], earth[DENSITY]
    table["poisson"] = poisson_ratio(earth[VP], earth[VS])
    return table[thickness != 0].reset_index(drop=True)


def with_unseen_ground(drawn: Floats, depth: float, below: bool) -> Floats:
    """The samples with Vs below or above ``depth`` (m) varied, since there it is only a guess."""
    earths, deeper = site.split_at(drawn, depth)
    normal = _even_normals(len(drawn), _GOLDEN if below else np.sqrt(2))
    factor = np.where(normal < 0, *UNSEEN[below]) ** (np.abs(normal) / 1.96)
    earths[:, VS] *= np.where(deeper == below, factor[:, None], 1.0)
    return earths


def _saturate(inversion: Inversion, stack: ElasticStack) -> None:
    """Report the Vp that the forward model used, where the water table overrides a layer's own."""
    best, *drawn = stack.saturate(inversion.models)
    if drawn:
        inversion.arrays["samples"][:, stack.vp] = drawn
    for layer, parameter in enumerate(stack.parameters[stack.vp]):
        one = replace(inversion.parameters[parameter.name], value=float(best[layer]))
        if drawn:
            low, high = np.quantile(np.array(drawn)[:, layer], [0.025, 0.975]).tolist()
            one = replace(one, low=min(low, one.value), high=max(high, one.value))
        inversion.parameters[parameter.name] = one


def classes_of(earth: Floats, drawn: Floats, likeliest: bool) -> dict[str, dict[str, Any]]:
    """For each code, the ``likeliest`` class or else the best model's, and each class's share."""
    best, sampled = site.site_classes(earth), site.site_classes(drawn)
    classes: dict[str, dict[str, Any]] = {}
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
