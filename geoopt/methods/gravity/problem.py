"""Simple buried bodies from a gravity profile."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoopt.core import limits
from geoopt.core.arrays import Floats, vector
from geoopt.core.errors import InputError, Notice, unknown
from geoopt.core.parameters import Bounds, Fixed, Parameter
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.search import SearchPlan
from geoopt.core.selection import Candidates
from geoopt.physics.gravity import SHAPES, anomaly

REGIONAL_TERMS = {"none": (), "constant": ("regional",), "linear": ("regional", "gradient")}
_GENERAL = ("A", "z0", "q", "eta", "x0")
_SIMPLE = ("A", "z0", "x0")


class GravityProblem(InverseProblem):
    """Buried bodies from ``gravity`` and ``sigma`` (mGal) at stations ``x`` (m).

    ``shape`` is ``sphere``, ``horizontal-cylinder`` or ``vertical-cylinder``, with parameters
    ``A``, ``z0`` and ``x0``; or ``general``, which also frees ``q`` and ``eta`` as in
    Turan-Karaoğlan & Göktürkler (2022). With ``auto``, ``geoopt.invert`` takes the best of the
    first three, and pymoo's ``minimize`` sees a sphere. Several ``bodies`` share one shape, and
    are numbered along the profile: ``A_1``, ``z0_1`` and so on. A ``regional`` field adds its
    level at the middle of the profile, and if ``linear`` its ``gradient``. ``density_contrast``
    (kg/m3) gives each body's radius.
    """

    method = "gravity"
    rmse_unit = "mGal"

    def __init__(
        self,
        x: ArrayLike,
        gravity: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        shape: str = "auto",
        regional: str = "none",
        bodies: int = 1,
        density_contrast: float | None = None,
        bounds: Bounds | None = None,
        fixed: Fixed | None = None,
        robust: bool = False,
    ) -> None:
        if shape not in ("auto", "general", *SHAPES):
            raise unknown("shape", shape, ("auto", *SHAPES, "general"))
        if regional not in REGIONAL_TERMS:
            raise unknown("regional", regional, REGIONAL_TERMS)
        if density_contrast is not None and not 0 < abs(density_contrast) < np.inf:
            raise InputError("The density contrast must be a number of kg/m3 other than zero.")
        if shape != "general" and {"q", "eta"} & {*(bounds or {}), *(fixed or {})}:
            raise InputError("q and eta belong to --shape general; the other shapes fix them.")
        self.x = vector("x", x)
        gravity = vector("gravity", gravity, size=len(self.x))
        self.chooses_shape, self.shape = shape == "auto", "sphere" if shape == "auto" else shape
        self.bodies = limits.check_count("bodies", bodies, limits.BODIES)
        self.regional, self.density_contrast = regional, density_contrast
        self.terms = _GENERAL if shape == "general" else _SIMPLE
        self._check_data(gravity, len(fixed or {}))
        self.middle = (self.x.min() + self.x.max()) / 2
        self._options: dict[str, Any] = {"bounds": bounds, "fixed": fixed, "robust": robust}
        layout: Any = {"series": [np.argsort(self.x, kind="stable")], "positions": {"x": self.x}}
        super().__init__(self._defaults(gravity), gravity, sigma, **layout, **self._options)
        ranges = np.array([(p.low, p.high) for p in self.parameters[: bodies * len(self.terms)]])
        self._interchangeable = bodies > 1 and not np.ptp(ranges.reshape(bodies, -1), axis=0).any()
        self.key_values = tuple(f"z0{suffix}" for suffix in self.suffixes)
        self.default_budget = 4000 * self.n_var
        self.sampling_budget = int(np.clip(4e7 / self.n_data / bodies, 30_000, 300_000))

    def _check_data(self, gravity: Floats, fixed: int) -> None:
        needed = self.bodies * len(self.terms) + len(REGIONAL_TERMS[self.regional]) - fixed + 1
        stations = len(np.unique(self.x))
        if stations < max(needed, 2):
            raise InputError(
                f"Too few stations: {stations} distinct, where {max(needed, 2)} are needed. Fit "
                "fewer bodies or a simpler shape, or add stations."
            )
        if not np.ptp(gravity):
            raise InputError("Every station has the same gravity, so there is no anomaly to fit.")

    def _defaults(self, gravity: Floats) -> list[Parameter]:
        length, spacing = np.ptp(self.x), np.median(np.diff(np.unique(self.x)))
        peak = np.abs(gravity).max() if self.regional == "none" else np.ptp(gravity)
        shallow, deep = spacing / 4, length
        # The peak is A z0^(eta - 2 q), so the depths and exponents allowed bracket A.
        shape = SHAPES.get(self.shape)
        powers = [2 * shape.q - shape.eta] if shape else [0.0, 3.0]
        reach = peak * np.power.outer([shallow, deep], powers)
        most = 10 * reach.max()
        body = {
            "A": {"low": -most, "high": most, "knee": reach.min() / 10},
            "z0": {"low": shallow, "high": deep, "unit": "m", "log": True},
            "q": {"low": 0.5, "high": 1.5},
            "eta": {"low": 0.0, "high": 2.0},
            "x0": {
                "low": self.x.min() - length / 4,
                "high": self.x.max() + length / 4,
                "unit": "m",
            },
        }
        body["A"]["unit"] = shape.amplitude_unit if shape else "mGal m^(2q-eta)"
        parameters = [
            Parameter(term + suffix, **body[term])
            for suffix in self.suffixes
            for term in self.terms
        ]
        level = Parameter("regional", gravity.min() - 5 * peak, gravity.max() + 5 * peak, "mGal")
        tilt = Parameter("gradient", -5 * peak / length, 5 * peak / length, "mGal/m")
        return parameters + [level, tilt][: len(REGIONAL_TERMS[self.regional])]

    @property
    def suffixes(self) -> list[str]:
        return [""] if self.bodies == 1 else [f"_{n}" for n in range(1, self.bodies + 1)]

    def _split(self, models: Floats) -> tuple[dict[str, Any], Floats]:
        """A, z0, q, eta and x0, each (models, bodies, 1) or a constant; and the regional terms."""
        end = self.bodies * len(self.terms)
        table = models[:, :end].reshape(-1, self.bodies, len(self.terms), 1)
        named: dict[str, Any] = {term: table[:, :, i] for i, term in enumerate(self.terms)}
        if shape := SHAPES.get(self.shape):
            named |= {"q": shape.q, "eta": shape.eta}
        return named, models[:, end:]

    def _trends(self) -> Floats:
        """The regional field of each unit term: (terms, stations)."""
        trends = np.array([np.ones_like(self.x), self.x - self.middle])
        return trends[: len(REGIONAL_TERMS[self.regional])]

    def forward(self, models: Floats) -> Floats:
        bodies, regional = self._split(models)
        field = anomaly(self.x, **bodies).sum(axis=1)
        return field + regional @ self._trends() if regional.size else field

    def make_valid(self, models: Floats) -> Floats:
        if self._interchangeable:
            end = self.bodies * len(self.terms)
            table = models[:, :end].reshape(-1, self.bodies, len(self.terms))
            order = table[:, :, -1].argsort(axis=1, kind="stable")[:, :, None]
            models[:, :end] = np.take_along_axis(table, order, axis=1).reshape(-1, end)
        return models

    def guesses(self, count: int, rng: np.random.Generator) -> Floats:
        """Bodies under the profile's peaks and troughs, with the peaks' own amplitudes."""
        order = self.series[0]
        x, gravity = self.x[order], self.observed[order]
        tilt = (gravity[-1] - gravity[0]) / np.ptp(x) * (self.regional == "linear")
        level = (gravity[0] + gravity[-1]) / 2 * (self.regional != "none")
        excess = gravity - level - tilt * (x - self.middle)
        weights = excess**2 + 1e-12 * np.ptp(gravity) ** 2
        under = np.sort(rng.choice(len(x), (count, self.bodies), p=weights / weights.sum()))
        models = self.models(self.scaling.from_unit(rng.random((count, self.n_var))))
        bodies, regional = self._split(models)  # views into the models
        bodies["x0"][..., 0] = x[under]
        bodies["A"][:] = excess[under, None] * bodies["z0"] ** (2 * bodies["q"] - bodies["eta"])
        regional[:] = [level, tilt][: regional.shape[1]]
        return models[:, self.free]

    def local_start(self) -> Floats:
        """The median guess: in the centre of signed bounds A is zero, and nothing else matters."""
        centre = super().local_start()
        guess = np.median(self.guesses(51, np.random.default_rng(0)), axis=0)
        return np.where(
            np.abs(self.xl + self.xu) < 1e-9 * self.xu, guess.clip(self.xl, self.xu), centre
        )

    def search_plan(self) -> SearchPlan:
        if not self.chooses_shape:
            return SearchPlan()
        options: dict[str, Any] = self._options | {"regional": self.regional, "bodies": self.bodies}
        options["density_contrast"] = self.density_contrast
        made = partial(type(self), self.x, self.observed, self.sigma, **options)
        return Candidates({shape: made(shape=shape) for shape in SHAPES})

    def derived(self, models: Floats) -> dict[str, tuple[Floats, str]]:
        bodies, _ = self._split(models)
        values = {}
        if shape := SHAPES.get(self.shape):
            values["excess_mass"] = shape.mass(bodies["A"]), shape.mass_unit
            if self.density_contrast:
                values["radius"] = shape.radius(bodies["A"], self.density_contrast), "m"
        else:
            values["amplitude"] = bodies["A"] * bodies["z0"] ** bodies["eta"], "mGal m^2q"
        values["peak"] = anomaly(bodies["x0"], **bodies), "mGal"
        return {
            name + suffix: (array[:, body, 0], unit)
            for body, suffix in enumerate(self.suffixes)
            for name, (array, unit) in values.items()
        }

    def describe(self, inversion: Inversion) -> None:
        estimates = inversion.parameters | inversion.derived
        rows = []
        for body, suffix in enumerate(self.suffixes, 1):
            row: dict[str, Any] = {"body": body, "shape": self.shape}
            for name in (*self.terms, "amplitude", "excess_mass", "radius", "peak"):
                if one := estimates.get(name + suffix):
                    row |= {name: one.value, f"{name}_low": one.low, f"{name}_high": one.high}
            rows.append(row)
            inversion.notices += self._body_warnings(row)
        inversion.model = pd.DataFrame(rows)
        inversion.details["shape"] = self.shape
        values = inversion.best_model
        inversion.fit["regional"] = (self._split(values)[1] @ self._trends())[0]
        if self.shape == "general":
            inversion.notices.append(_GENERAL_NOTE)

    def _body_warnings(self, body: dict[str, Any]) -> list[Notice]:
        name = "The body" if self.bodies == 1 else f"Body {body['body']}"
        notices = []
        if not self.x.min() <= body["x0"] <= self.x.max():
            message = f"{name} lies beyond the end of the profile; extend the survey over it."
            notices.append(Notice("extrapolated", message))
        if "radius" in body and body["radius"] > body["z0"] and self.shape != "vertical-cylinder":
            message = (
                f"{name}'s radius exceeds its depth, so it would break the surface: the density "
                "contrast (kg/m3) must be larger, or the body is wider than this shape."
            )
            notices.append(Notice("implausible", message))
        if "radius" in body and body["A"] * self.density_contrast < 0:
            kind = "lighter" if body["A"] < 0 else "denser"
            message = (
                f"{name} is {kind} than its host, against the sign of --density-contrast. The "
                "radius uses the size of the contrast alone."
            )
            notices.append(Notice("implausible", message))
        return notices


_GENERAL_NOTE = Notice(
    "note",
    "The data fix the amplitude A z0^eta, and not A or eta. q tells the shape: 1.5 is a sphere, "
    "1 a horizontal cylinder and 0.5 a vertical one. Mass and radius need one of those as --shape.",
)
