"""Small synthetic surveys for each method, and ways to write them to a file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoopt.io.options import ReadOptions
from geoopt.io.surveys.crosshole import read_crosshole
from geoopt.io.surveys.curves import read_curves
from geoopt.io.surveys.gravity import read_gravity
from geoopt.io.surveys.picks import read_picks


def read(method, folder, content, name="data.csv", **options):
    """The survey that ``method`` reads from a file holding ``content``, as text or bytes."""
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_path(method, path, **options)


READERS = {
    "refraction": read_picks,
    "dispersion": read_curves,
    "crosshole": read_crosshole,
    "gravity": read_gravity,
}


def read_path(method, path, **options):
    return READERS[method](path, ReadOptions.parse(options))


def warnings(survey):
    return {notice.code: notice.message for notice in survey.notices if notice.is_warning}


def assumptions(survey):
    return " ".join(notice.message for notice in survey.notices if notice.code == "assumed")


def csv(header, *columns):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).lstrip("\n") + "\n"


def first_breaks(offset):
    """Seconds, over 8 m at 400 m/s on 1,600 m/s."""
    return np.minimum(np.abs(offset) / 400, 0.03873 + np.abs(offset) / 1600)


@dataclass
class Sample:
    """A table whose ``columns`` map each plain name to (unit, size of that unit, values)."""

    method: str
    columns: dict
    synonyms: list

    @property
    def names(self):
        return list(self.columns)

    @property
    def units(self):
        return [unit for unit, _, _ in self.columns.values()]

    @property
    def headers(self):
        return [f"{name} ({unit})" for name, unit in zip(self.names, self.units, strict=True)]

    def rows(self, spell=repr):
        columns = [np.round(values, 4).tolist() for _, _, values in self.columns.values()]
        return [[spell(float(value)) for value in row] for row in zip(*columns, strict=True)]

    def text(self, delimiter=",", spell=repr, headers=None):
        return lines([headers or self.headers, *self.rows(spell)], delimiter)

    def check(self, survey):
        """The survey holds these values in SI, and raises no warning."""
        expected = pd.DataFrame(
            {name: np.round(values, 4) * size for name, (_, size, values) in self.columns.items()}
        ).rename(columns={"offset": "receiver"})
        np.testing.assert_allclose(survey.table[list(expected)], expected, rtol=1e-12)
        assert warnings(survey) == {}


def lines(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def samples(scale=1.0):
    """One of each method, with values on both sides of a thousand."""
    offset = scale * np.array([-30.5, -5, 2.5, 5, 10, 20, 40, 80, 950, 1200.5])
    frequency = np.array([2, 3, 4.5, 6, 9, 12.5, 20, 30])
    x = scale * np.linspace(-1500, 1500, 13)
    sz, rz = (
        a.ravel() for a in np.meshgrid([990, 1000.5, 1010], [985, 1000, 1015.25], indexing="ij")
    )
    return [
        Sample(
            "refraction",
            {"offset": ("m", 1, offset), "time": ("ms", 1e-3, 1e3 * first_breaks(offset))},
            ["Distance [metres]", "TT [msec]"],
        ),
        Sample(
            "dispersion",
            {
                "frequency": ("Hz", 1, frequency),
                "velocity": ("m/s", 1, scale * (200 + 4000 / frequency)),
                "sigma": ("m/s", 1, np.full(8, 12.5)),
            },
            ["Freq [Hz]", "Phase velocity [m s-1]", "Std dev [m/s]"],
        ),
        Sample(
            "crosshole",
            {
                "sx": ("m", 1, np.full(9, -2.5)),
                "sz": ("m", 1, sz),
                "rx": ("m", 1, np.full(9, 10.0)),
                "rz": ("m", 1, rz),
                "time": ("us", 1e-6, np.hypot(12.5, rz - sz) / (1.5e-3 * scale)),
            },
            ["Source X [m]", "Source depth [m]", "Rec X [m]", "Rec depth [m]", "Travel time [µs]"],
        ),
        Sample(
            "gravity",
            {"x": ("m", 1, x), "gravity": ("uGal", 1e-3, -5000 / (1 + (x / 700) ** 2))},
            ["Distance [m]", "Bouguer [µGal]"],
        ),
    ]
