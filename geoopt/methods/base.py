"""What the command line, the studies and the reports need from a geophysical method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from geoopt.core.errors import InputError, Notice
from geoopt.core.options import Options, ProblemOptions
from geoopt.core.problem import InverseProblem
from geoopt.core.results import Inversion
from geoopt.core.survey import Survey
from geoopt.io.options import ReadOptions
from geoopt.io.surveys.declared import read_declared
from geoopt.report import generic
from geoopt.report.blocks import Block, Table
from geoopt.report.ground_section import GroundSection
from geoopt.report.lateral import ground_section


class Method(ABC):
    """A geophysical method, as the command line, the studies and the reports see it.

    A plug-in sets ``units`` and writes ``problems``. All else has a default. It is named as
    ``module:Class``, or in the entry-point group ``geoopt.methods``. The first line of its
    docstring is its help text. Its reports draw from a saved ``Inversion`` alone, so whatever they
    need must be in that. An option that it never reads is refused.
    """

    #: As in ``geoopt invert NAME``, and as its problems' ``method``.
    name: ClassVar[str] = "function"
    #: The report's heading.
    title: ClassVar[str] = "Inversion"
    #: The works that the report cites.
    references: ClassVar[tuple[str, ...]] = ()
    #: The method and its limits in a few sentences, for a client.
    statement: ClassVar[str] = ""
    #: Flags of ``geoopt invert``, and keys of a study's ``[[case]]``.
    options: ClassVar[type[ProblemOptions]] = ProblemOptions
    #: Flags of ``geoopt forward``, and keys of ``[case.synthetic]``: model, survey and ``noise``.
    synthetic: ClassVar[type[Options]] = Options
    #: Values for ``synthetic`` and for ``options`` that ``geoopt demo`` runs.
    demo: ClassVar[tuple[Mapping[str, Any], Mapping[str, Any]]]
    #: The files it takes. A single one is the command's argument; several are flags.
    inputs: ClassVar[tuple[str, ...]] = ("data",)
    #: True where ``read`` takes a list of paths for its one input.
    several_files: ClassVar[bool] = False
    #: The unit of each survey column, with the measured one last: for reading, and for writing.
    units: ClassVar[Mapping[str, str]] = {}
    #: True where a survey's inversions are different pictures of one ground, from the same data.
    #: The first then gives model.csv, and the last the answer.
    one_ground: ClassVar[bool] = False
    #: The parameters or derived values that stand for a site among several; by default, the first.
    key_values: ClassVar[tuple[str, ...]] = ()
    #: Whether ``section`` may give one.
    has_section: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        cls.name = cls.__name__.lower() if cls.name == Method.name else cls.name

    def paths(self, given: Any, folder: Path = Path()) -> dict[str, Any]:
        """For ``read``: a file, several, or one for each of ``inputs``, found from ``folder``."""
        files = given if isinstance(given, Mapping) else {self.inputs[0]: given}
        if set(files) != set(self.inputs):
            raise InputError(f"{self.name} takes a file for each of: {', '.join(self.inputs)}.")
        found: dict[str, Any] = {}
        for name, file in files.items():
            paths = [folder / one for one in (file if isinstance(file, list | tuple) else [file])]
            if len(paths) != 1 and not (paths and self.several_files):
                raise InputError(
                    f"{self.name} was given {len(paths)} files; give it one, or give --each for a "
                    "site from each."
                )
            found[name] = paths if len(paths) > 1 else paths[0]
        return found

    def read(self, files: Mapping[str, Path], options: ReadOptions) -> Survey:
        """The survey in ``files``, which has one path for each name in ``inputs``.

        By default, a table of the columns in ``units``, with any ``sigma`` of the last.
        """
        if not self.units:
            raise InputError(f"{type(self).__name__} names no columns; give it units, or a read.")
        return read_declared(files[self.inputs[0]], options, self.units)

    def synthesize(self, spec: Any, rng: np.random.Generator) -> Survey:
        """A synthetic survey from an instance of ``synthetic``."""
        raise InputError(f"{type(self).__name__} makes no synthetic data; write its synthesize.")

    @abstractmethod
    def problems(self, survey: Survey, options: Any) -> list[InverseProblem]:
        """The labelled problems in a survey. Anything left out is added to its notices."""

    def blocks(self, inversion: Inversion) -> list[Block]:
        """The report's figures of one inversion: the ground model first, then the fit."""
        return generic.blocks(inversion)

    def headline(self, inversion: Inversion) -> str:
        """The answer in one sentence."""
        return generic.headline(inversion)

    def line_headline(self, inversions: Sequence[Inversion]) -> str:
        """The answer of several inversions of one survey, in one sentence."""
        return ""

    def answer_table(self, inversions: Sequence[Inversion]) -> Table | None:
        """The table that a report opens with; with None, that of all the parameters."""
        return generic.answer_table(inversions[0]) if len(inversions) == 1 else None

    def overview(self, inversions: Sequence[Inversion]) -> list[Block]:
        """Figures across several inversions of one survey."""
        return []

    def section(self, inversions: Sequence[Inversion]) -> GroundSection | None:
        """The ground along a line, for contours and drawings."""
        one = inversions[0]
        return ground_section(one) if "section" in one.details else None

    def compare(self, inversions: Sequence[Inversion]) -> list[Notice]:
        """Warnings that only show across several inversions of one survey."""
        return []

    def exports(self, inversion: Inversion) -> Mapping[str, Any]:
        """Further files to save beside the result, by name: each a text, or a table for CSV."""
        return {}

    def survey_files(self, survey: Survey) -> dict[str, tuple[Any, Mapping[str, str]]]:
        """A synthetic survey as (table, units) for each name in ``inputs``."""
        return {self.inputs[0]: (survey.table.drop(columns="clean", errors="ignore"), self.units)}


class Unknown(Method):
    """What draws a result that has no method, or one that is not installed."""

    def problems(self, survey: Survey, options: Any) -> list[InverseProblem]:
        return []
