"""The figures that a claim can be about, as published and as measured."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoopt.core.arrays import Floats
from geoopt.core.errors import joined
from geoopt.core.results import Inversion
from geoopt.report.numbers import with_unit
from geoopt.study.analysis.scores import Scored
from geoopt.study.run.plan import SYNTHETIC_ORIGIN, CasePlan, Claim, matches

SCORES = {
    "misfit": "misfit",
    "rmse": "RMSE",
    "clean_rmse": "RMSE to the noise-free data",
    "model_error": "model error",
}
MATRICES = {
    "parameter_resolution": "least diagonal of the parameter resolution",
    "data_resolution": "least diagonal of the data resolution",
}


def split_measure(measure: str) -> tuple[str, str]:
    """``error of h1`` is ("error", "h1"), ``interval of h1`` likewise, and others have no kind."""
    kind, _, name = measure.partition(" of ")
    return (kind, name) if name and kind in ("error", "interval") else ("", measure)


def in_words(case: CasePlan, measure: str) -> str:
    kind, name = split_measure(measure)
    if kind == "interval":
        return f"width of the 95 % interval of {name} (% of its value)"
    if kind:
        some = joined(
            one for one, axis in case.axes.items() if axis.bounds and matches(name, [one])
        )
        return f"error of {name} (%)" if name in case.axes else f"largest error of {some} (%)"
    if name in SCORES:
        unit = {"misfit": case.scale.unit, "model_error": "%"}.get(name, case.scale.rmse_unit)
        return with_unit("gap" if case.member and name == "misfit" else SCORES[name], unit)
    return MATRICES.get(name) or with_unit(name, case.axes[name].unit)


def relative_errors(case: CasePlan, values: Mapping[str, Any]) -> dict[str, Any]:
    """In percent, of those ``values`` whose truth is known."""
    truth = {name: axis.truth for name, axis in case.axes.items() if axis.truth}
    return {
        name: 100 * abs(values[name] / true - 1) for name, true in truth.items() if name in values
    }


def published_errors(case: CasePlan, label: str) -> dict[str, float]:
    """None for a stand-in, whose truth is no truth about the field."""
    figures = {} if case.origin == SYNTHETIC_ORIGIN else case.published.get(label, {})
    return relative_errors(case, figures)


def published_figures(case: CasePlan, label: str) -> dict[str, float]:
    """With the model error that follows from the published model."""
    errors = [e for name, e in published_errors(case, label).items() if case.axes[name].bounds]
    return ({"model_error": float(np.mean(errors))} if errors else {}) | case.published.get(
        label, {}
    )


def published_figure(case: CasePlan, label: str, claim: Claim) -> float | None:
    kind, name = split_measure(claim.measure)
    if kind == "error":
        errors = published_errors(case, label)
        return max((error for one, error in errors.items() if matches(name, [one])), default=None)
    if claim.statistic == "range":
        return None
    return published_figures(case, label).get("mean_" * (claim.statistic == "mean") + claim.measure)


def of_each_run(case: CasePlan, one: Scored, measure: str) -> Floats:
    """NaN where a run failed."""
    kind, name = split_measure(measure)
    if name in SCORES and not kind:
        return one.runs[name].to_numpy()
    values = pd.DataFrame(one.runs["named"].tolist()).reindex(columns=list(case.axes))
    if not kind:
        return values[name].to_numpy()
    errors = relative_errors(case, values)
    return np.max([error for each, error in errors.items() if matches(name, [each])], axis=0)


def of_an_appraisal(inversion: Inversion, measure: str) -> float:
    kind, name = split_measure(measure)
    if not kind:
        return float(np.diag(inversion.arrays[name]).min()) if name in inversion.arrays else np.nan
    found = inversion.estimates.get(name)
    if found is None or found.low is None or found.high is None or not found.value:
        return np.nan
    return 100 * (found.high - found.low) / abs(found.value)
