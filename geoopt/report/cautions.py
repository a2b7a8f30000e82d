"""Warnings in a client's words, ranked by how far each could change the answer."""

import re
from collections.abc import Iterable

from geoopt.core.errors import Notice

_ROWS_DROPPED = "Some readings were unusable, and were left out."
#: The gravest first: a code, a pattern that its message must hold, and what to say. The first match
#: is used, and ``{0}`` is what the pattern's group took. None marks where any other code ranks.
_RANKED: list[tuple[str | None, str, str]] = [
    # The answer may be of the wrong thing.
    ("no-trapped-mode", "", "No layered ground explains these measurements."),
    ("doubtful-unit", "", "The distances may be in another unit, which would scale every depth."),
    ("not-an-anomaly", "", "The readings seem not to be corrected yet, so the result may be void."),
    ("no-anomaly", "", "A body smaller than those in the table could be there, unseen."),
    ("forward-mismatch", "", "Two independent calculations disagree. Do not rely on this result."),
    ("no-fundamental", "", "The waves may be misidentified, which would change every velocity."),
    ("mode-jump", "", "Part of the data seems to be another wave, so velocities may be far off."),
    ("second-body", "", "Two bodies explain the data better, and the one shown may be neither."),
    (
        "anisotropy",
        "",
        "Waves travel at other speeds across than down, which can draw false bodies.",
    ),
    ("trigger-delay", "false bodies", "The timing seems to be off, which can draw false bodies."),
    ("implausible", "", "The result is not physically plausible with the values that were given."),
    ("search-unfinished", "", "The search ended early, and a better model may exist."),
    ("poor-fit", "No one flat", "The ground changes along the line, so each depth is only rough."),
    ("relief", "", "The surface is too uneven for flat layers, so depths are approximate."),
    ("dip", "", "The layers are not level, so each shot's depths and velocities are biased."),
    ("gradient", "", "The ground may stiffen gradually, with no sharp boundary at any depth."),
    # It may lie outside its range.
    ("f0-conflict", "", "The site's resonance disagrees with the other data on the deep ground."),
    ("curves-disagree", "", "Two sets of measurements disagree where they overlap."),
    (
        "extrapolated",
        r"sees little below ([\d.]+ m)",
        "The survey sees to about {0} only, so Vs30 and the site class rest partly on assumption.",
    ),
    (
        "extrapolated",
        "Vs30",
        "The survey does not see all of the top 30 m, so Vs30 is partly assumed.",
    ),
    ("extrapolated", "", "The body lies beyond the end of the survey, so its place is uncertain."),
    (
        "trigger-delay",
        "^(?!.*were corrected)",
        "The timing of some shots is in doubt, which would shift the depths.",
    ),
    ("poor-fit", "", "The ground is more complex than this model, and may lie outside the ranges."),
    ("ambiguous-model", "", "Another shape or layering fits about as well, at other depths."),
    ("non-unique", "", "Quite different models fit equally well; a borehole would decide."),
    ("trigger-delay", "were corrected", "Some shots were mistimed, and have been corrected."),
    ("missing-elevation", "", "Some heights were missing, so the ground was taken to be level."),
    ("unit-overridden", "", "The data were read in another unit than their file states."),
    ("out-of-plane", "", "The holes are not in one plane, so the section mixes in other ground."),
    ("refracted", "", "Next to a fast layer, the ground may be slower than it appears."),
    (
        "large-residual",
        "",
        "A few readings disagree with the rest, and may have pulled the result.",
    ),
    ("stray-pick", "", "A few readings disagree with the rest, and may have pulled the result."),
    (None, "", ""),
    # The range holds, but is wide or rough.
    ("unresolved", "no more data", "There are too few readings to check the result at all."),
    ("unresolved", "density trades", "The body's size is unknown until its density is measured."),
    ("unresolved", "directions span", "The survey cannot place a feature between the two holes."),
    ("unresolved", "", "Some values are poorly determined: design on their ranges."),
    ("soil-over-rock", "", "Soil over the rock rules out the US rock classes at the surface."),
    ("reversal", "", "There may be a soft layer under a stiffer one, which the table lacks."),
    ("at-bound", "", "Some values reached the limit of the search, and could lie beyond it."),
    ("poor-coverage", "", "Parts of the section were not sampled, and are faded or blank."),
    ("errors-not-reached", "", "The readings are noisier than stated, so fine detail is doubtful."),
    ("smoothing", "", "The section may be smoother or rougher than the data support."),
    ("not-converged", "", "The ranges are themselves only approximate."),
    ("doubtful-sigma", "", "The stated accuracy of the readings is doubtful."),
    ("missing-sigma", "", "Some readings had no stated accuracy, and were given the poorest."),
    ("off-line", "", "Some stations lie beside the line, and were placed at their true distance."),
    ("repeated", "", "Some readings were repeated, so the ranges may be a little narrow."),
    ("duplicates", "", "The file held copies of its rows; each was used once."),
    *(
        (code, "", _ROWS_DROPPED)
        for code in (
            "implausible-velocity",
            "rows-left-out",
            "left-out",
            "non-positive-time",
            "zero-offset",
        )
    ),
]
_OTHER = next(rank for rank, (code, _, _) in enumerate(_RANKED) if code is None)


def _judged(notice: Notice) -> tuple[int, str]:
    """Its rank and its words. Those of an unlisted code are its own, less any that name a flag."""
    for rank, (code, pattern, words) in enumerate(_RANKED):
        if code == notice.code and (found := re.search(pattern, notice.message)):
            return rank, words.format(*found.groups())
    sentences = (one.split("; ") for one in notice.message.rstrip(".").split(". "))
    kept = ("; ".join(clause for clause in one if "--" not in clause) for one in sentences)
    plain = ". ".join(filter(None, kept))
    return _OTHER, f"{plain or 'See the warning below'}."


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Warnings, the gravest first; then notes."""
    return sorted(notices, key=lambda one: _judged(one)[0] if one.is_warning else len(_RANKED))


def cautions(notices: Iterable[Notice]) -> list[str]:
    """One sentence for each kind of warning, the gravest first."""
    return list(dict.fromkeys(_judged(one)[1] for one in ranked(notices) if one.is_warning))
