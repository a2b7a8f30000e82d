"""Numbers as people read them: no more digits than are known."""

import math

from geoopt.core.results import Estimate


def rounded(value: float | None, digits: int = 4) -> str:
    """``value`` to ``digits`` significant figures, with an exponent only when far from 1."""
    if value is None or not math.isfinite(value):
        return "n/a"
    if value and not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}"
    whole = math.floor(math.log10(abs(value))) + 1 if value else digits
    return f"{value:.{max(digits - whole, 0)}f}"


def estimate_cells(estimate: Estimate) -> tuple[str, str]:
    """The value and the interval, to the digits that the interval's width warrants."""
    value, low, high = estimate.value, estimate.low, estimate.high
    if estimate.bounds and estimate.bounds[0] == estimate.bounds[1]:
        return f"{value:g}", "fixed"
    if low is None or high is None or not high > low or not value:
        return rounded(value), "" if low is None else f"{rounded(low)} to {rounded(high)}"
    digits = min(
        max(math.ceil(math.log10(abs(value) / (high - low))) + 2, 3), 9 if abs(value) > 1e4 else 6
    )
    return rounded(value, digits), f"{rounded(low, digits)} to {rounded(high, digits)}"


def with_interval(estimate: Estimate) -> str:
    """As in ``8.56 m (8.10 to 9.02)``."""
    value, interval = estimate_cells(estimate)
    return f"{value} {estimate.unit}".rstrip() + (f" ({interval})" if interval else "")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
