"""The field's terms, as a reader who does not know them is told."""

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


def name_of(value: str, *, explained: bool = False) -> str:
    """A title for a parameter or a derived value; or words for it within a sentence."""
    if not explained or value not in _NAMES:
        return _NAMES.get(value, value)
    return VS30 if value == "vs30" else f"the {_NAMES[value].lower()}"
