"""The result that users hold, save and open again."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoopt.core.errors import InputError, Notice, notices_to_json
from geoopt.core.results import Estimate, Inversion
from geoopt.io.saving import claimed
from geoopt.io.writing import csv_text, json_text, jsonable
from geoopt.methods import drawing_method
from geoopt.report.blocks import Chart, Section
from geoopt.report.boreholes import ties_table
from geoopt.report.page import heading, render_fragment, render_page
from geoopt.runtime.versions import library_versions
from geoopt.version import __version__
from geoopt.workflow import pages, storage
from geoopt.workflow.first_screen import FirstScreen
from geoopt.workflow.presentation import Presentation

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from geoopt.methods.base import Method


@dataclass(repr=False)
class Result:
    """What ``invert``, ``invert_file`` and ``load_result`` give.

    It holds one or more inversions of one survey: a refraction line has one for each shot and side.
    The tables cover all of them, with a ``label`` level or column when there are several.

    Args:
        method: The method's name.
        input: The file's name and SHA-256.
        settings: The algorithm, the seed, and every option that was given.
        inversions: Each one's estimates, tables and notices, as in result.json.
        survey_notices: Those about the file or the line as a whole.
        version: That of the geoopt that made it.

    Examples:
        >>> t = np.linspace(0, 2, 9)
        >>> problem = geoopt.FunctionProblem(lambda x: x[0] * t, 3 * t, {"slope": (0, 10)})
        >>> list(geoopt.invert(problem).parameters)
        ['value', 'unit', 'low', 'high']
    """

    method: str
    input: dict[str, Any]
    settings: dict[str, Any]
    inversions: list[Inversion]
    survey_notices: list[Notice] = field(default_factory=list)
    version: str = __version__
    _libraries: dict[str, str] = field(default_factory=library_versions)
    _inputs: list[Path] = field(default_factory=list, compare=False)
    _drawn_by: "Method | None" = field(default=None, compare=False)

    @property
    def parameters(self) -> pd.DataFrame:
        """``value``, ``unit``, and the 95 % interval ``low`` to ``high``, by name."""
        return self._stacked([_estimates(one.parameters) for one in self.inversions])

    @property
    def derived(self) -> pd.DataFrame:
        """Values that follow from the parameters, such as depths and Vs30, in the same form."""
        return self._stacked([_estimates(one.derived) for one in self.inversions])

    @property
    def model(self) -> pd.DataFrame:
        """For ``refraction-2d``, the tomogram; the layers' table is ``inversions[-1].model``."""
        if self._method().one_ground:
            return self.inversions[0].model
        return self._labelled([one.model for one in self.inversions])

    @property
    def fit(self) -> pd.DataFrame:
        """Observed and predicted data in SI, with ``residual`` = observed - predicted."""
        return self._labelled([one.fit for one in self.inversions])

    @property
    def profile(self) -> pd.DataFrame:
        """For layers: ``depth`` (m), then ``median``, ``low``, ``high`` and ``sigma_ln``.

        They are of Vs (m/s); of Vp for refraction; or of your own first property.
        """
        return self._labelled([one.profile for one in self.inversions])

    @property
    def samples(self) -> pd.DataFrame:
        """The models behind the intervals, one a row; empty where none were drawn."""
        names = [list(one.parameters) for one in self.inversions]
        return self._labelled(
            [
                pd.DataFrame(one.columns("samples", columns), columns=columns)
                for one, columns in zip(self.inversions, names, strict=True)
            ]
        )

    @property
    def rmse(self) -> float:
        """The unweighted residual over all the data, in the inversions' ``rmse_unit``."""
        squares = sum(one.n_data * one.rmse**2 for one in self.inversions)
        return float(squares / sum(one.n_data for one in self.inversions)) ** 0.5

    @property
    def warnings(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.is_warning]

    @property
    def notices(self) -> list[Notice]:
        """Warnings and stated assumptions, each with a ``code`` and a ``message``."""
        several = len(self.inversions) > 1
        return self.survey_notices + [
            replace(notice, message=f"{one.label}: {notice.message}") if several else notice
            for one in self.inversions
            for notice in one.notices
        ]

    def figures(self) -> dict[str, "Figure"]:
        """The report's plotly figures, by title."""
        several = len(self.inversions) > 1
        return {
            f"{section.title}: {block.title}" if several else block.title: block.figure
            for section in self._figures()
            for block in section.blocks
            if isinstance(block, Chart)
        }

    def to_dict(self) -> dict[str, Any]:
        """The content of result.json."""
        head = {"format": storage.FORMAT, "version": self.version, "method": self.method}
        inversions = [
            storage.inversion_to_json(one, self.survey_notices) for one in self.inversions
        ]
        return (
            jsonable(head | {"input": self.input, "settings": self.settings})
            | {"inversions": inversions}
            | notices_to_json(self.survey_notices)
            | {"libraries": self._libraries, "exports": list(self._exports())}
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write result.json, model.csv, fit.csv, arrays.npz and report.html, or nothing.

        A file in the way that geoopt did not write, or that was changed, is kept under a new name.
        """
        self._save(Path(folder))

    def _save(self, folder: Path, *, with_report: bool = True) -> None:
        files: dict[str, str | bytes] = {
            **self._tables(),
            storage.ARRAYS_FILE: storage.pack_arrays(self.inversions),
            **({"report.html": self.report()} if with_report else {}),
            storage.RESULT_FILE: json_text(self.to_dict()),
        }
        with claimed(folder, self._inputs) as out:
            stale = []  # an earlier result's exports would pass for this one's
            with suppress(Exception):  # whatever cannot be read or rebuilt is kept
                stale = list(map(str, storage.read_document(folder)["exports"]))
                if storage.RESULT_FILE not in out.digests:  # saved by a release with no record
                    out.recognise(load_result(folder)._tables())
            stale += ["report.html", storage.JOB_FILE, storage.SITES_FILE]
            out.write(files | _picking_report(folder), remove=stale)

    def report(self) -> str:
        """The report, as one HTML page that works offline."""
        kind, file = self._method().title, str(self.input.get("file", ""))
        return render_page(*heading(self.settings.get("title"), kind, file), self._sections())

    def _sections(self) -> list[Section]:
        record = self.input | self.settings | {"geoopt": self.version} | self._libraries
        return self._first_screen().around([*self._figures(), pages.record_section(record)])

    def _figures(self) -> list[Section]:
        sections = pages.result_sections(self._method(), self.inversions)
        if self._presentation.contours and (ground := self._method().section(self.inversions)):
            pages.add_contours(sections, ground, self._presentation.contours)
        return sections

    @property
    def _presentation(self) -> Presentation:
        return Presentation.among(self.settings)

    def _present(self, presentation: Presentation) -> None:
        if presentation.contours and self._method().section(self.inversions) is None:
            self.survey_notices.append(Notice("note", "This gave no section, so has no contours."))
        kept = {
            name: one
            for name, one in self.settings.items()
            if name not in Presentation.model_fields
        }
        self.settings = kept | presentation.model_dump(exclude_defaults=True)

    def __repr__(self) -> str:
        table = pages.summary_table(self._method(), self.inversions).frame
        lines = pages.headlines(self._method(), self.inversions)
        lines += [] if table.empty else [table.to_string(index=False)]
        return "\n".join([*lines, *(f"{one.code}: {one.message}" for one in self.warnings)])

    def _repr_html_(self) -> str:
        screen = self._first_screen()
        return render_fragment([*screen.answer(), *screen.details()])

    def _first_screen(self) -> FirstScreen:
        return FirstScreen(self._method(), self.inversions, self.survey_notices)

    def _method(self) -> "Method":
        return self._drawn_by or drawing_method(self.method)

    def _tables(self) -> dict[str, str]:
        return self._exports() | {"model.csv": csv_text(self.model), "fit.csv": csv_text(self.fit)}

    def _exports(self) -> dict[str, str]:
        method = self._method()
        own: dict[str, str] = {}
        if method.one_ground or len(self.inversions) == 1:
            for one in self.inversions:
                own |= method.exports(one)
        tied = {one.label: ties_table(one) for one in self.inversions if "ties" in one.details}
        if tied:
            tables = [table.assign(label=label) for label, table in tied.items()]
            own["ties.csv"] = csv_text(pd.concat(tables).iloc[:, : None if len(tied) > 1 else -1])
        if self._presentation.contours and (ground := method.section(self.inversions)):
            own["contours.csv"] = csv_text(ground.contours(self._presentation.contours))
        return own if self.profile.empty else own | {"profile.csv": csv_text(self.profile)}

    def _stacked(self, frames: list[pd.DataFrame]) -> pd.DataFrame:
        labels = [one.label for one in self.inversions]
        return frames[0] if len(frames) == 1 else pd.concat(frames, keys=labels, names=["label"])

    def _labelled(self, frames: list[pd.DataFrame]) -> pd.DataFrame:
        stacked = self._stacked(frames)
        return stacked if len(frames) == 1 else stacked.reset_index("label").reset_index(drop=True)


def _picking_report(folder: Path) -> dict[str, bytes]:
    """A picking's report in ``folder``, under a new name."""
    report = folder / "report.html"
    if not (report.is_file() and (folder / "picking.json").is_file()):
        return {}
    from geoopt.picking.pickers import is_report

    page = report.read_bytes()
    return {"picking-report.html": page} if is_report(page) else {}


def _estimates(estimates: dict[str, Estimate]) -> pd.DataFrame:
    rows = [(one.value, one.unit, one.low, one.high) for one in estimates.values()]
    index = pd.Index(list(estimates), name="name")
    frame = pd.DataFrame(rows, index, ["value", "unit", "low", "high"])
    return frame.astype({"value": float, "low": float, "high": float})


def load_result(folder: str | PathLike[str]) -> Result:
    """Open a saved result, of this release or any before it.

    Args:
        folder: Where ``Result.save`` or ``geoopt invert`` wrote it.

    Returns:
        The result, whole.

    Examples:
        >>> t = np.linspace(0, 2, 9)
        >>> problem = geoopt.FunctionProblem(lambda x: x[0] * t, 3 * t, {"slope": (0, 10)})
        >>> geoopt.invert(problem).save("line")
        >>> geoopt.load_result("line").parameters.index.tolist()
        ['slope']
    """
    folder = Path(folder)
    folder = folder.parent if folder.name == storage.RESULT_FILE else folder
    document = storage.read_document(folder)
    arrays = storage.unpack_arrays(folder / storage.ARRAYS_FILE)
    try:
        shared = storage.notices_from_json(document)
        inversions = [
            storage.inversion_from_json(stored, arrays[index], shared)
            for index, stored in enumerate(document["inversions"])
        ]
        head = {key: document[key] for key in ("method", "input", "settings", "version")}
        return Result(
            **head, inversions=inversions, survey_notices=shared, _libraries=document["libraries"]
        )
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"The result in {folder} is incomplete ({error}); run the inversion again."
        ) from None
