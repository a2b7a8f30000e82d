"""The result that users hold, save and open again."""

from collections.abc import Mapping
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
from geoopt.report.blocks import Block, Chart, Section
from geoopt.report.boreholes import ties_table
from geoopt.report.ground_section import GroundSection
from geoopt.report.map_line import MapLine, stations_in
from geoopt.report.page import heading, render_fragment
from geoopt.report.plan import Layout, plan_chart
from geoopt.runtime.versions import library_versions
from geoopt.version import __version__
from geoopt.workflow import deliverables, pages, storage
from geoopt.workflow.first_screen import FirstScreen
from geoopt.workflow.presentation import EXPORTS, Presentation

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
            return self._placed(self.inversions[0].model)
        return self._placed(self._labelled([one.model for one in self.inversions]))

    @property
    def fit(self) -> pd.DataFrame:
        """Observed and predicted data in SI, with ``residual`` = observed - predicted."""
        return self._placed(self._labelled([one.fit for one in self.inversions]))

    @property
    def profile(self) -> pd.DataFrame:
        """For layers: ``depth`` (m), then ``median``, ``low``, ``high`` and ``sigma_ln``.

        They are of Vs (m/s); of Vp for refraction; or of your own first property.
        """
        return self._placed(self._labelled([one.profile for one in self.inversions]))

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
            for section in self._presentation.shown(
                self._figures(self._presentation), self._names()
            )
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
            | {"libraries": self._libraries, "exports": self._export_names()}
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write result.json, model.csv, fit.csv, arrays.npz and report.html, or nothing.

        A file in the way that geoopt did not write, or that was changed, is kept under a new name.
        """
        self._save(Path(folder))

    def _save(self, folder: Path, *, with_report: bool = True) -> None:
        files: dict[str, str | bytes] = {
            **self._tables(),
            **deliverables.files_of(self),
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
        record = self.input | self.settings | {"geoopt": self.version} | self._libraries
        sections = [*self._sections(self._presentation), pages.record_section(record)]
        return self._presentation.page(*self._heading(), sections)

    def _heading(self) -> tuple[str, str]:
        project = self._presentation.project
        title = self.settings.get("title") or (project.title if project else None)
        return heading(title, self._method().title, str(self.input.get("file", "")))

    def _sections(self, shown: Presentation) -> list[Section]:
        return shown.shown(self._first_screen().around(self._figures(shown)), self._names())

    def _figures(self, shown: Presentation) -> list[Section]:
        sections = pages.result_sections(self._method(), self.inversions)
        if ground := self._section():
            pages.add_contours(sections, ground, shown.contours)
        if (layout := self._layout()) and len(layout.points) + len(layout.placed_holes()) > 1:
            sections[0].blocks += plan_chart({"": layout})
        return sections

    def _section(self) -> GroundSection | None:
        return self._method().section(self.inversions)

    def _holes(self) -> list[dict[str, Any]]:
        return self.inversions[-1].details.get("boreholes", [])

    def _names(self) -> list[str]:
        """The user's own, which are shown as they are."""
        names = str(self.input.get("file", "")).split(", ")
        for hole in self._holes():
            names += [
                hole["name"],
                *(text[:most] for *_, text in hole["strata"] for most in (23, 120)),
            ]
        return names

    def _layout(self) -> Layout | None:
        """Where the survey lies, if that is known. The user's ends come before the file's."""
        given = {"line_ends": self.settings.get("line_ends")}
        line = MapLine.of(given) or MapLine.of(self.input | self.inversions[0].details)
        if line is None:
            return None
        return Layout(
            line, *stations_in(pd.concat(one.fit for one in self.inversions)), self._holes()
        )

    def _placed(self, table: pd.DataFrame) -> pd.DataFrame:
        layout = self._layout()
        return layout.line.added_to(table, layout.middle) if layout else table

    @property
    def _presentation(self) -> Presentation:
        return Presentation.among(self.settings, self._method())

    def _present(self, presentation: Presentation) -> None:
        ours = Presentation.model_fields.keys() - self._method().options.model_fields.keys()
        kept = {name: one for name, one in self.settings.items() if name not in ours}
        self.settings = kept | jsonable(presentation.model_dump(exclude_defaults=True))
        lacking = sorted(set(presentation.export) - set(deliverables.possible(self)))
        for what in ["contours"] * bool(presentation.contours and not self._section()) + lacking:
            cause = "has no coordinates" if what == "geojson" else "gave no section"
            if (
                notice := Notice("note", f"This {cause}, so has no {what}.")
            ) not in self.survey_notices:
                self.survey_notices.append(notice)

    def _summary(self) -> list[Block]:
        """What a terminal or a notebook shows."""
        screen = self._first_screen()
        sections = [Section("", [*screen.answer(), *screen.details()])]
        return self._presentation.shown(sections, self._names())[0].blocks

    def __repr__(self) -> str:
        table = pages.summary_table(self._method(), self.inversions).frame
        lines = pages.headlines(self._method(), self.inversions)
        lines += [] if table.empty else [table.to_string(index=False)]
        return "\n".join([*lines, *(f"{one.code}: {one.message}" for one in self.warnings)])

    def _repr_html_(self) -> str:
        return render_fragment(self._summary())

    def _first_screen(self) -> FirstScreen:
        return FirstScreen(self._method(), self.inversions, self.survey_notices)

    def _method(self) -> "Method":
        return self._drawn_by or drawing_method(self.method)

    def _tables(self) -> dict[str, str]:
        return self._exports() | {"model.csv": csv_text(self.model), "fit.csv": csv_text(self.fit)}

    def _export_names(self) -> list[str]:
        return [*self._exports(), *(EXPORTS[kind] for kind in deliverables.possible(self))]

    def _exports(self) -> dict[str, str]:
        method = self._method()
        own: dict[str, Any] = {}
        if method.one_ground or len(self.inversions) == 1:
            for one in self.inversions:
                own |= method.exports(one)
        tied = {one.label: ties_table(one) for one in self.inversions if "ties" in one.details}
        if tied:
            tables = [table.assign(label=label) for label, table in tied.items()]
            own["ties.csv"] = pd.concat(tables).iloc[:, : None if len(tied) > 1 else -1]
        if self._presentation.contours and (ground := self._section()):
            own["contours.csv"] = ground.contours(self._presentation.contours)
        own |= {} if self.profile.empty else {"profile.csv": self.profile}
        for name in [name for name, one in own.items() if isinstance(one, pd.DataFrame)]:
            own[name] = self._placed(own[name])
        if tied and (layout := self._layout()):  # a hole has its own, beside the line
            points = own["ties.csv"]["name"].map({h["name"]: p for h, p in layout.placed_holes()})
            points = points.to_numpy(complex).round(4)
            own["ties.csv"] = own["ties.csv"].assign(
                easting=points.real, northing=points.imag + 0 * points.real
            )
        return {
            name: csv_text(one) if isinstance(one, pd.DataFrame) else one
            for name, one in own.items()
        }

    def _stacked(self, frames: list[pd.DataFrame]) -> pd.DataFrame:
        labels = [one.label for one in self.inversions]
        return frames[0] if len(frames) == 1 else pd.concat(frames, keys=labels, names=["label"])

    def _labelled(self, frames: list[pd.DataFrame]) -> pd.DataFrame:
        stacked = self._stacked(frames)
        return stacked if len(frames) == 1 else stacked.reset_index("label").reset_index(drop=True)


def presented_again(result: Result, folder: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """Show a saved ``result`` under further ``options``. Returns the files that this changes."""
    presentation = Presentation.parse(dict(result._presentation) | dict(options))
    presentation.check(result._method())
    if presentation.crs and result._layout() is None:
        raise InputError(
            f"The result in {folder} has no coordinates for --crs; invert it with some."
        )
    result._present(presentation)
    files = {name: text for name, text in result._exports().items() if name == "contours.csv"}
    files |= deliverables.files_of(result)
    document = storage.read_document(folder)
    document["exports"] = list(dict.fromkeys([*document.get("exports", []), *files]))
    return files | {storage.RESULT_FILE: json_text(document | {"settings": result.settings})}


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
