"""Every number that the explorer draws, in a browser, against the study's CSV files."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import geoopt
from geoopt.cli import main
from tests.browser import open_page

pytestmark = pytest.mark.slow
FILES = ("runs", "summary", "traces")
DRAWN = """Object.fromEntries([...document.querySelectorAll('.chart[data-view]')].map(chart =>
    [chart.dataset.view, {data: chart.data, x: chart.layout.xaxis.ticktext}]))"""
SHOT = {"method": "refraction", "layers": 2, "around_truth": 0.5}
SHOT["synthetic"] = {"thickness": [8], "velocity": [300, 1500]}
BODY = {"method": "gravity", "shape": "sphere", "regional": "linear"}
BODY["synthetic"] = {"A": 500, "z0": 10, "x0": 40, "noise": 0.02}
UNEQUAL = {
    "runs": 3,
    "focus": "cs",
    "case": [
        {"name": "shot", "budget": 250, **SHOT},
        {"name": "body", "budget": {"per_dimension": 300}, **BODY},
        {"name": "again", "like": "shot", "budget": 700},
    ],
    "algorithm": ["lm", "cs", "js", {"name": "random", "cases": "shot"}],
}


@pytest.fixture(scope="module")
def unequal(tmp_path_factory):
    geoopt.run_study(UNEQUAL, folder := tmp_path_factory.mktemp("unequal"), workers=1)
    return folder


@pytest.fixture(scope="module")
def merged(tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("merged"), {"suite": "geo", "only": [1, 2, 17]}
    for name, algorithms in {"a": ["cs", "auto"], "b": ["mrfo"]}.items():
        study = {"budget": 400, "case": [case | {"instances": 2}], "algorithm": algorithms}
        geoopt.run_study(study, folder / name, workers=1)
    assert main(["report", str(folder / "a"), str(folder / "b"), "--out", str(folder / "c")]) == 0
    return folder / "c"


class FromFiles:
    """One algorithm's figures, from the CSV files alone."""

    def __init__(self, folder, label):
        tables = (pd.read_csv(folder / f"{name}.csv") for name in FILES)
        self.runs, self.summary, self.traces = (one[one["algorithm"] == label] for one in tables)
        self.summary, self.on_suite = self.summary.set_index("case"), "gap" in self.runs
        self.finest = 1e-4 if self.on_suite else 1e-3
        self.targets = np.geomspace(100, self.finest, 31 if self.on_suite else 26)

    def gaps(self, rows, misfit):
        own = self.summary.loc[rows["case"], ["target", "gap_unit"]].to_numpy().T
        return rows["gap"] if self.on_suite else 0.01 + (rows[misfit] - own[0]) / own[1]

    def after(self, evaluations):
        """Each run's last row so far."""
        rows = self.traces[self.traces["evaluation"] <= evaluations]
        rows = rows.groupby(["case", "run"]).tail(1)
        return rows.assign(gap=self.gaps(rows, "best"))

    def ecdf(self, evaluations):
        rows = self.after(evaluations)
        reached = (rows["gap"].to_numpy()[:, None] <= self.targets).mean(axis=1)
        return 100 * pd.Series(reached).groupby(rows["case"].to_numpy()).mean().mean()

    def typical(self, rows, column):
        values = rows[column].clip(lower=self.finest) if column == "gap" else rows[column]
        return values.groupby(rows["case"]).median().median()

    def ert(self, target, cases=None):
        """The least and the most that the rows allow; they hold the moment of success itself."""
        rows = self.traces.assign(gap=self.gaps(self.traces, "best"))
        rows = rows[rows["case"].isin(self.summary.index if cases is None else cases)]
        runs = self.runs[self.runs["case"].isin(rows["case"])].set_index(["case", "run"])
        met = rows[rows["gap"] <= target].groupby(["case", "run"])["evaluation"].min()
        late = np.minimum(met.reindex(runs.index).fillna(np.inf), runs["evaluations"])
        early = rows[rows["gap"] > target].groupby(["case", "run"])["evaluation"].max() + 1
        early = np.minimum(early.reindex(runs.index).fillna(1), runs["evaluations"])
        rate = met.reindex(runs.index).notna().groupby("case").mean().mean()
        return [
            one.groupby("case").mean().mean() / rate if rate else np.nan for one in (early, late)
        ]


def numbers(values):
    return np.array(values, dtype=float)


def table(page):
    rows = page.locator(".explorer tbody tr").all_inner_texts()
    return {row.split("\t")[0]: row.split("\t")[1:] for row in rows}


@pytest.mark.parametrize("which", ["unequal", "merged"])
def test_every_number_is_that_of_the_csv_files_and_of_python(which, request):
    folder = request.getfixturevalue(which)
    with open_page(folder / "report.html") as page:
        drawn, shown = page.evaluate(DRAWN), table(page)
    assert set(drawn) == {"ecdf", "convergence", "ert", "diversity", "scaling", "error", "cases"}
    assert len(shown) == 3

    def close(found, expected):
        np.testing.assert_allclose(numbers(found), numbers(expected), rtol=2e-4, atol=1e-9)

    sizes = {"shot": 3, "again": 3, "body": 5, "f1": 3, "f2": 5, "f17": 5}
    for column, label in enumerate(one["name"] for one in drawn["ecdf"]["data"]):
        files = FromFiles(folder, label)
        line = {view: {one.get("name"): one for one in drawn[view]["data"]} for view in drawn}
        line = {view: traces.get(label) for view, traces in line.items()}
        close(line["ecdf"]["y"], [files.ecdf(x) for x in line["ecdf"]["x"]])
        for view, name in ("convergence", "gap"), ("diversity", "diversity"):
            if line[view] or view != "diversity" or files.traces[name].notna().any():
                close(
                    line[view]["y"], [files.typical(files.after(x), name) for x in line[view]["x"]]
                )
        close(line["ert"]["x"], files.targets)
        for target, ert in zip(files.targets, numbers(line["ert"]["y"]), strict=True):
            least, most = files.ert(target)
            assert least - 1e-6 <= ert <= most + 1e-6 or np.isnan([ert, most]).all()
        for size, ert in zip(line["scaling"]["x"], line["scaling"]["y"], strict=True):
            cases = [name for name in files.summary.index if sizes[name.split()[0]] == size]
            close([ert], files.ert(0.01, cases)[1:])
        runs = files.runs.assign(gap=files.gaps(files.runs, "misfit"))
        close(line["error"]["x"], [files.typical(runs, "gap")])
        close(line["error"]["y"], [files.summary["median_model_error"].median()])
        assert label in drawn["cases"]["x"][column]
        close(
            numbers(drawn["cases"]["data"][0]["z"])[:, column], 100 * files.summary["success_rate"]
        )
        ert = files.ert(0.01)[1]
        assert shown[label] == [
            f"{100 * files.summary['success_rate'].mean():.1f}",
            "∞" if np.isnan(ert) else f"{np.floor(ert + 0.5):.0f}",
            f"{files.summary['ecdf_area'].mean():.3f}",
        ]

    figures = geoopt.load_study(folder).figures()
    titles = ["Runtime ECDF", "Median convergence", "Expected running time", "Population diversity"]
    titles += ["Scaling with dimension", "Model error and misfit", "Results by case"]
    for title, view in zip(titles, drawn.values(), strict=True):
        for ours, theirs in zip(figures[title].data, view["data"], strict=True):
            for axis in "z" if "z" in theirs else "xy":
                close(ours[axis], theirs[axis])


def test_the_reader_chooses_and_the_choices_outlive_a_reload(unequal):
    with open_page(unequal / "report.html") as page:
        assert "random" in page.inner_text(".absent") and "random" not in table(page)
        page.select_option("[name=cases]", label="shot")
        assert "random" in table(page) and not page.inner_text(".absent")
        page.select_option("[name=cases]", label="body")
        page.fill("[name=evaluations]", "100")
        page.fill("[name=target]", "5")
        page.get_by_label("js", exact=True).uncheck()
        chosen = table(page)
        rows = FromFiles(unequal, "cs").after(100).query("case == 'body'")
        assert set(chosen) == {"lm", "cs"}
        assert chosen["cs"][0] == f"{100 * (rows['gap'] <= 10).mean():.1f}"
        page.reload()
        page.evaluate("drawWithin(document, '[data-view]').then(() => true)")
        assert table(page) == chosen and page.input_value("[name=evaluations]") == "100"
        assert [one["x"][-1] for one in page.evaluate(DRAWN)["ecdf"]["data"]] == [100, 100]

        page.check("[name=perDimension]")
        assert page.input_value("[name=evaluations]") == "300"
        page.fill("[name=evaluations]", "20")  # the body has five parameters
        assert table(page) == chosen
        with page.expect_download() as saved:
            page.click("[name=csv]")
        frame = pd.read_csv(io.BytesIO(saved.value.path().read_bytes()), index_col="algorithm")
        assert {a: f"{area:.3f}" for a, area in frame["ecdf_area"].items()} == {
            label: row[2] for label, row in chosen.items()
        }
        with page.expect_download() as saved:
            page.click("[name=tex]")
        assert r"\textbf{cs} & " + chosen["cs"][0] in saved.value.path().read_text()
        page.click("[name=again]")
        assert set(table(page)) == {"lm", "cs", "js"}


def test_resetting_a_figure_keeps_the_direction_of_its_axis(merged):
    with open_page(merged / "report.html") as page:
        for budget in "400", "50":
            page.fill("[name=evaluations]", budget)
            for view, axis in ("ert", "xaxis"), ("cases", "yaxis"):
                chart = page.locator(f"[data-view={view}]")
                for button in "Zoom in", "Reset axes", "Autoscale", "Reset axes":
                    chart.locator(f"[data-title={json.dumps(button)}]").dispatch_event("click")
                    first, last = chart.evaluate(f"chart => chart._fullLayout.{axis}.range")
                    assert first > last, (view, button)
