"""What a curve cannot tell of a site, as warnings and notes on the finished result."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from geoopt.core.arrays import Floats
from geoopt.core.checks import Appraisal
from geoopt.core.errors import Notice, listed
from geoopt.core.results import Inversion
from geoopt.models.layered.curve import Curve
from geoopt.models.layered.elastic import ElasticStack
from geoopt.models.layered.site_values import SOFT, THIN_TOP, UNSEEN, unseen_depths, was_sampled
from geoopt.physics import site
from geoopt.physics.earths import VS
from geoopt.physics.moduli import poisson_ratio

if TYPE_CHECKING:
    from geoopt.models.layered.site_problem import SiteProblem

#: Vp, and Vs30, are poorly determined when the ends of their intervals are in these ratios.
_WIDE_VP, _WIDE_VS30 = 1.3, 1.5
#: The chance of a soft layer that is warned of.
_SURE = 0.95


def of_curve(curve: Curve, inversion: Inversion) -> Iterator[Notice]:
    """The modes that nobody gave, and the reported curve against disba's."""
    if curve.unknown.any():
        modes, bands = inversion.fit["mode"].to_numpy()[: len(curve.mode)].astype(int), []
        for number in np.unique(modes[curve.unknown]):
            band = curve.points.frequency[curve.unknown & (modes == number)]
            bands.append(f"mode {number} from {band.min():.3g} to {band.max():.3g} Hz")
        message = f"The points of unknown mode fit best as {listed(bands)}."
        doubt = " With no point's mode known, slower ground could fit as higher modes: name some."
        yield Notice(
            *(("unresolved", message + doubt) if curve.unknown.all() else ("note", message))
        )
        curve = curve.renumbered(modes)
    if (disputed := curve.points.disputed(inversion.arrays["ground"])).any():
        where = listed(f"{frequency:.3g}" for frequency in curve.points.frequency[disputed])
        yield Notice(
            "forward-mismatch",
            f"disba and our own solver give this model different velocities at {where} Hz, so one "
            "of them is wrong there. Do not rely on the fit, and compare --solver disba.",
        )
    if curve.points.solver == "disba" and inversion.has_ensemble:
        yield Notice("note", "The search used disba, and the ensemble the faster solver.")


def of_site(problem: "SiteProblem", found: Appraisal) -> Iterator[Notice]:
    inversion, stack = found.inversion, problem.stack
    best, drawn = inversion.arrays["ground"][None], inversion.arrays["ground_samples"]
    for depth, below in unseen_depths(problem):
        widened = bool(len(drawn)) and not inversion.has_ensemble
        yield extrapolated(depth, below, widened, problem.farthest in problem.curves)
    if inversion.has_ensemble:
        yield from _of_ensemble(inversion, best)
    yield from _soil_over_rock(drawn if was_sampled(inversion) else best)
    if stack.water_table is not None:
        yield Notice(
            "assumed",
            f"Below the water table at {stack.water_table:g} m, Vp is at least "
            f"{site.SATURATED_VP:g} m/s, whatever else sets it. A layer's Vp and Poisson's ratio "
            "are those at its top.",
        )
    for curve in problem.curves:
        yield from _soft_layer(best)
        yield from _of_vp(found, stack, curve)


def extrapolated(depth: float, below: bool, widened: bool, by_curve: bool) -> Notice:
    least, most = UNSEEN[below]
    allowance = f" Its interval lets Vs there be {least:g} to {most:g} times the model's." * widened
    if below:
        cause = f"the longest wavelength, {2 * depth:.3g} m, sees little below {depth:.3g} m"
        caution = (
            f"The survey sees to about {depth:.3g} m only, so Vs30 and the site class rest partly "
            "on assumption."
        )
    else:
        cause = f"the shortest wavelength, {3 * depth:.3g} m, blurs the top {depth:.3g} m"
        caution = "The survey does not see all of the top 30 m, so Vs30 is partly assumed."
    needed = f"Wavelengths of {2 * site.VS30_DEPTH if below else 3 * THIN_TOP:g} m"
    if not by_curve:
        cause = f"the {'deepest' if below else 'shallowest'} S time is at {depth:.3g} m"
        needed = "Times down to 30 m" if below else "Times nearer the surface"
    return Notice(
        "extrapolated",
        f"Vs30 is extrapolated: {cause}.{allowance} {needed} would measure it.",
        caution,
    )


def _soil_over_rock(earths: Floats) -> Iterator[Notice]:
    if (ruled_out := site.rock_under_soil(earths)).mean() > 0.5:
        depth = np.median(site.cover(earths[ruled_out], site.US_ROCK_VS))
        yield Notice(
            "soil-over-rock",
            f"Velocity alone would give a US rock class (A or B), but about {depth:.2g} m of soil "
            "lies on the rock, and over 10 ft under a foundation rules those out. The next class "
            "is given, for a foundation at the surface.",
        )


def _of_ensemble(inversion: Inversion, earth: Floats) -> Iterator[Notice]:
    vs30 = inversion.derived["vs30"]
    assert vs30.low and vs30.high
    if vs30.high > _WIDE_VS30 * vs30.low and not inversion.details["site"]["vs30_extrapolated"]:
        yield Notice(
            "unresolved",
            f"Vs30 is poorly determined: quite different profiles fit, from {vs30.low:.0f} to "
            f"{vs30.high:.0f} m/s. Use the range. The depth of the water table, or first arrivals "
            "for a joint inversion, would narrow it.",
        )
    chance = inversion.details["ensemble"]["soft_layer_probability"]
    if chance > _SURE and site.softest_share(earth, np.inf)[0] == 1:
        yield Notice(
            "reversal",
            f"{100 * chance:.0f} % of the profiles that fit have a soft layer under a stiffer one, "
            "which the best model lacks. The profile and Vs30 allow for it; --reversals lets the "
            "best model do so too.",
        )


def _soft_layer(earth: Floats) -> Iterator[Notice]:
    vs = earth[0, VS]
    soft = int((vs / np.maximum.accumulate(vs)).argmin())
    if site.softest_share(earth, np.inf)[0] < SOFT:
        yield Notice(
            "note",
            f"The model has a soft layer: {vs[soft]:.0f} m/s from {site.tops(earth)[0, soft]:.3g} "
            f"m, beneath {vs[:soft].max():.0f} m/s. Over such ground a higher mode is easily "
            "picked for the fundamental, so check the picks.",
        )


def _of_vp(found: Appraisal, stack: ElasticStack, curve: Curve) -> Iterator[Notice]:
    inversion = found.inversion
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
        code = found.unless_ensemble("unresolved")
        yield Notice(code, f"Vp is poorly determined ({listed(wide)}); use its range.")
