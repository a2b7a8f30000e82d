"""What each kind of warning means for a client, ranked by how far it could change the answer."""

_ROWS_DROPPED = "Some readings were unusable, and were left out."
#: Where a code that is not listed ranks, such as a plug-in's.
_OTHER = ""
CAUTIONS = {
    # The answer may be of the wrong thing.
    "site-failed": "This site has no result.",
    "no-trapped-mode": "No layered ground explains these measurements.",
    "doubtful-unit": "The distances may be in another unit, which would scale every depth.",
    "wave-assumed": "The times were taken for shear waves. If they are not, Vs is far too high.",
    "not-an-anomaly": "The readings seem not to be corrected yet, so the result may be void.",
    "follows-topography": "The readings follow the relief, and seem not to be corrected for it.",
    "spreads-differ": "Records from different places were combined, so this may describe none.",
    "no-anomaly": "A body smaller than those in the table could be there, unseen.",
    "forward-mismatch": "Two independent calculations disagree. Do not rely on this result.",
    "no-fundamental": "The waves may be misidentified, which would change every velocity.",
    "mode-jump": "Part of the data seems to be another wave, so velocities may be far off.",
    "second-body": "Two bodies explain the data better, and the one shown may be neither.",
    "anisotropy": "Waves travel at other speeds across than down, which can draw false bodies.",
    "implausible": "The result is not physically plausible with the values that were given.",
    "search-unfinished": "The search ended early, and a better model may exist.",
    "relief": "The surface is too uneven for flat layers, so depths are approximate.",
    "dip": "The layers are not level, so each shot's depths and velocities are biased.",
    "gradient": "The ground may stiffen gradually, with no sharp boundary at any depth.",
    # It may lie outside its range.
    "borehole-conflict": "A borehole and the survey disagree, and one of them is wrong there.",
    "f0-conflict": "The site's resonance disagrees with the other data on the deep ground.",
    "doubtful-peak": "The resonance used may not be the site's own, so deep ground is less sure.",
    "suspect-station": "A station's position or height looks mistyped; check the field notes.",
    "curves-disagree": "Two sets of measurements disagree where they overlap.",
    "extrapolated": "Part of the answer lies beyond what the survey sees, so it is partly assumed.",
    "trigger-delay": "The timing of some shots is in doubt, which would shift the depths.",
    "poor-fit": "The ground is more complex than this model, and may lie outside the ranges.",
    "ambiguous-model": "Another shape or layering fits about as well, at other depths.",
    "sections-disagree": "The two pictures of the ground differ in places; drill there first.",
    "non-unique": "Quite different models fit equally well; a borehole would decide.",
    "missing-elevation": "Some heights were missing, so the ground was taken to be level.",
    "unit-overridden": "The data were read in another unit than their file states.",
    "out-of-plane": "The holes are not in one plane, so the section mixes in other ground.",
    "refracted": "Next to a fast layer, the ground may be slower than it appears.",
    "large-residual": "A few readings disagree with the rest, and may have pulled the result.",
    "stray-pick": "A few readings disagree with the rest, and may have pulled the result.",
    _OTHER: "",
    # The range holds, but is wide or rough.
    "uneven-soil": "The soil seems uneven, which blurs the body's depth and size.",
    "unresolved": "Some values are poorly determined: design on their ranges.",
    "soil-over-rock": "Soil over the rock rules out the US rock classes at the surface.",
    "reversal": "There may be a soft layer under a stiffer one, which the table lacks.",
    "at-bound": "Some values reached the limit of the search, and could lie beyond it.",
    "borehole-unused": "Some boreholes could not be used, so the answer is not tied to them.",
    "poor-coverage": "Parts of the section were not sampled, and are faded or blank.",
    "errors-not-reached": "The readings are noisier than stated, so fine detail is doubtful.",
    "smoothing": "The section may be smoother or rougher than the data support.",
    "not-converged": "The ranges are themselves only approximate.",
    "doubtful-sigma": "The stated accuracy of the readings is doubtful.",
    "missing-sigma": "Some readings had no stated accuracy, and were given the poorest.",
    "off-line": "Some stations lie beside the line, and were placed at their true distance.",
    "repeated": "Some readings were repeated, so the ranges may be a little narrow.",
    "duplicates": "The file held copies of its rows; each was used once.",
    "mispicks": "Some arrivals were picked on the wrong wave, and were left out.",
    "implausible-velocity": _ROWS_DROPPED,
    "rows-left-out": _ROWS_DROPPED,
    "left-out": _ROWS_DROPPED,
    "non-positive-time": _ROWS_DROPPED,
    "zero-offset": _ROWS_DROPPED,
}


def rank_of(code: str) -> int:
    """1 for the gravest kind of warning."""
    return 1 + list(CAUTIONS).index(code if code in CAUTIONS else _OTHER)


def without_flags(message: str) -> str:
    """A message less the clauses that name a flag, which mean nothing to a client."""
    sentences = (one.split("; ") for one in message.rstrip(".").split(". "))
    kept = ("; ".join(clause for clause in one if "--" not in clause) for one in sentences)
    return f"{'. '.join(filter(None, kept)) or 'See the warning below'}."
