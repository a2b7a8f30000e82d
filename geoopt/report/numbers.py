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


def roughly(value: float) -> str:
    """To three significant figures, however large: 1384 is 1380."""
    return rounded(float(f"{value:.3g}"), 3)


def estimate_cells(estimate: Estimate) -> tuple[str, str]:
    """The value and the interval, to the digits that the interval's width warrants."""
    value, low, high = estimate.value, estimate.low, estimate.high
    if estimate.bounds and estimate.bounds[0] == estimate.bounds[1]:
        return f"{value:g}", "fixed"
    if low is None or high is None or not 0 < high - low < math.inf or not math.isfinite(value):
        return rounded(value, 3), "" if low is None else f"{rounded(low, 3)} to {rounded(high, 3)}"
    reach = max(min(value - low, high - value), (high - low) / 10)
    # The nearer end's distance has one digit, or two where the first is a 1.
    place, size = _power(reach / 2), max(abs(value), reach)
    # Hundreds stay whole, or a Vs30 might seem to be of another class.
    place = min(place, _power(size) - 1 - (_power(size) == 2))
    place = max(place, _power(size) - (8 if size > 1e4 else 5))

    def shown(end: float) -> str:
        """A far end needs fewer digits, and one near zero is not rounded to that."""
        own = place + (abs(end - value) >= 10.0 ** (place + 2))
        return _to_place(end, min(own, _power(end)) if end * value > 0 else own)

    return _to_place(value, place), f"{shown(low)} to {shown(high)}"


def _power(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _to_place(value: float, place: int) -> str:
    """To the nearest multiple of that power of ten."""
    if (near := round(value, -place) + 0.0) and not 1e-4 <= abs(near) < 1e7:
        return f"{near:.{min(max(_power(near) - place, 1), 8)}e}"
    return f"{near:.{max(-place, 0)}f}" if near else "0"


def with_interval(estimate: Estimate) -> str:
    """As in ``8.56 m (8.10 to 9.02)``."""
    value, interval = estimate_cells(estimate)
    return f"{value} {estimate.unit}".rstrip() + (f" ({interval})" if interval else "")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
