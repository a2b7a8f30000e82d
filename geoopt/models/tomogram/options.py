"""The choices that shape a tomogram."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from geoopt.core.options import ProblemOptions


def _pair(value: Any) -> str:
    words = (
        value
        if isinstance(value, list | tuple)
        else str(value).lower().replace("×", "x").split("x")
    )
    words = [str(word).strip() for word in words]
    if len(words) != 2 or not all(word.isdecimal() and int(word) > 0 for word in words):
        raise ValueError("give columns by rows, such as 10x24")
    return "x".join(words)


def _alpha(value: Any) -> Any:
    if isinstance(value, str) and value.lower() in (
        "auto",
        "errors",
        "evidence",
        "l-curve",
        "lcurve",
    ):
        return value.lower().replace("lcurve", "l-curve")
    try:
        if 0 <= float(value) <= 1e12:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise ValueError("give a number from 0 to 1e12, or l-curve, errors, evidence or auto")


def _squares(value: Any) -> str:
    if isinstance(value, bool):
        return "auto" if value else "none"
    return value if value in ("auto", "none") else _pair(value)


#: Columns by rows, as a pair or as text such as ``10x24``.
Counts = Annotated[str, BeforeValidator(_pair)]


def counts(text: str) -> tuple[int, int]:
    columns, rows = text.split("x")
    return int(columns), int(rows)


class TomogramOptions(ProblemOptions):
    cells: Counts | None = Field(
        None, description="Columns by rows of cells, as 10x24; from the geometry by default."
    )
    alpha: Annotated[float | str, BeforeValidator(_alpha)] = Field(
        "auto",
        description="Weight of the smoothing: a number; l-curve; errors, to fit the data to "
        "their errors; or evidence, the weight that makes the data most probable.",
    )
    smoothing: Literal["first", "second"] = Field(
        "first", description="The differences between neighbouring cells to keep small."
    )
    horizontal_weight: float = Field(1.0, ge=0, le=1e6, description="Smoothing along the rows.")
    vertical_weight: float = Field(0.3, ge=0, le=1e6, description="Smoothing down the columns.")
    checkerboard: Annotated[str, BeforeValidator(_squares)] = Field(
        "auto", description="Squares of the resolution test, as 3x6, or none."
    )
