"""The field's terms, as a reader who does not know them is told."""

import re

BRACKETS = "A range in brackets is meant to hold the true value 95 times in 100."
_NAMES = {
    "vs30": "Vs30",
    "site_period": "Site period",
    "bedrock_depth": "Depth to rock",
    "greatest_depth": "Greatest depth",
    "centre_depth": "Depth to the centre",
    "z0": "Depth",
    "x0": "Position",
    "y0": "Position, y",
    "v1": "Velocity at the top",
}
VS30 = "Vs30, the mean shear velocity of the top 30 m,"
#: By a pattern that finds each in the answer.
_TERMS = {
    r"Vs30(?!, the mean)": "Vs30 is the mean shear velocity of the top 30 m: more is stiffer.",
    r"\bclass [A-E]": "The class sets a building code's earthquake loads.",
    r"\b[A-E]{1,2} \(\d+ %\)": "A percentage is the chance of that class.",
    r"(?i)refractor": "A refractor is the top of faster ground: rock, or the water table.",
    r"tomogram": "A tomogram is a smooth picture of the ground's velocity.",
    r"(?i)^(?!.*(Vs30|refractor)).*velocity": "A lower velocity means softer or looser ground.",
    r"\d (to [-\d.e+]+|or more)\)": BRACKETS,
}


def terms_in(answer: str) -> str:
    """Sentences that explain the words of an ``answer``."""
    is_radar = "m/ns" in answer  # whose velocity tells of water, and not of stiffness
    found = (said for term, said in _TERMS.items() if re.search(term, answer))
    return " ".join(
        said.replace("softer or looser", "wetter") if is_radar else said for said in found
    )


def name_of(value: str, *, explained: bool = False) -> str:
    """A title for a parameter or a derived value; or words for it within a sentence."""
    if not explained or value not in _NAMES:
        return _NAMES.get(value, value)
    return VS30 if value == "vs30" else f"the {_NAMES[value].lower()}"
