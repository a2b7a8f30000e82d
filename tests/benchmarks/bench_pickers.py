"""Both pickers on random synthetic gathers, and against other people's picks."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import geoopt
from geoopt.cli import main
from geoopt.runtime.processes import in_processes
from geoopt.runtime.threads import available_cores
from tests.benchmarks.evidence import Measured, percentages
from tests.benchmarks.harness import DATA, Row
from tests.picking import test_first_breaks, test_public_gathers, trials

#: Neither picker was developed on its seed.
CURVES, BREAKS = 2028, 2027


def curves(count=60):
    rows = in_processes(partial(trials.dispersion_trial, CURVES), range(count), available_cores())
    sums = pd.DataFrame(rows).fillna(0).groupby("family").sum().astype(int)
    sums.loc["all"] = total = sums.sum()
    yield Measured("picks-dispersion", percentages(sums, "Ground"))
    yield Row("Gathers with a wrong mode, unsaid", "2", total["wrong, unsaid"], 2, "gathers", 1)


def public_curves():
    public = test_public_gathers
    misses = {
        f"swprocess model {model}, synthetic (J. P. Vantassel), against theory": public.swprocess(
            DATA, model
        )[1]
        for model in (0, 1, 3)
    }
    misses |= {
        "WGHS, two blows at -5 m, against J. P. Vantassel's picks": public.wghs(
            DATA, ["6.dat", "7.dat"], "-5.0"
        ),
        "WGHS, one blow at 51 m, likewise": public.wghs(DATA, ["26.dat"], "51.0"),
        "Oysand, against Olafsdottir, Bessason & Erlingsson's curve": public.oysand(DATA)[1],
    }
    rows = [
        [
            name,
            f"{own.index.min():.1f} to {own.index.max():.0f}",
            *(f"{100 * v:.1f}" for v in (own.median(), own.max())),
        ]
        for name, own in misses.items()
    ]
    columns = ["Gather", "Band (Hz)", "Median difference (%)", "Largest (%)"]
    yield Measured("picks-public", pd.DataFrame(rows, columns=columns))


def synthetic_breaks(number):
    line = trials.refraction_line(BREAKS, number)
    return line.times.size, trials.judged_breaks(line)["miss"].abs()


def breaks(count=20):
    sizes, misses = zip(
        *in_processes(synthetic_breaks, range(count), available_cores()), strict=True
    )
    apart = pd.concat(misses)
    found = {
        f"{count} random synthetic lines": (len(apart) / sum(sizes), apart),
        "PyRefra's example, 5 shots (Hermann Zeyen)": test_first_breaks.against_pyrefra(DATA),
        "Refrapy 2, 9 shots (Guedes et al. 2022)": test_first_breaks.against_refrapy(DATA),
    }
    rows = [
        [name, f"{100 * share:.0f}", f"{own.median():.2f}", f"{100 * (own <= 3).mean():.0f}"]
        for name, (share, own) in found.items()
    ]
    columns = ["Gathers", "Picked (%)", "Median difference (ms)", "Within 3 ms (%)"]
    yield Measured("picks-first-breaks", pd.DataFrame(rows, columns=columns))
    yield from (Row(name, "1 ms", own.median(), 1, "ms", 1) for name, (_, own) in found.items())


def section():
    with tempfile.TemporaryDirectory() as folder:
        gathers = map(str, sorted(DATA.glob("first-breaks/refrapy-02/*.dat")))
        assert main(["pick", *gathers, "--first-breaks", "--out", folder]) == 0
        files = Path(folder, "picks.csv"), DATA / "refraction/refrapy/field_example_02.sgt"
        ours, theirs = (geoopt.invert_file("refraction-2d", one, section="layers") for one in files)
    x = np.unique(ours.fit["receiver"])
    depths = [np.interp(x, one.model["x"], one.model["depth1"]) for one in (ours, theirs)]
    columns = {
        "Mean depth from our picks (m)": depths[0].mean(),
        "From the authors' (m)": depths[1].mean(),
        "Mean difference at a station (%)": 100 * np.abs(depths[0] / depths[1] - 1).mean(),
    }
    yield Measured("picks-section", pd.DataFrame([columns]).round(1))


def run():
    return [*public_curves(), *section(), *breaks(), *curves()]
