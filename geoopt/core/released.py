"""Hooks and settings of earlier releases, which subclasses may still write. Only read here."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from geoopt.core.search import Fit, Searcher
from geoopt.core.searchable import RUGGED, SMOOTHED, Landscape


class ReleasedHooks:
    #: True for a smoothed field of cells. It decides ``listed`` and ``landscape``.
    is_field = False
    #: Follows from whether ``jacobian`` is written.
    has_jacobian = False
    layers: int | None = None

    def __init_subclass__(cls) -> None:
        overrides = "jacobian" in vars(cls) and ReleasedHooks not in cls.__bases__
        if overrides and "has_jacobian" not in vars(cls):
            cls.has_jacobian = True

    @property
    def listed(self: Any) -> Sequence[str]:
        """The free parameters that mean something one by one, and so are counted and shown."""
        return () if self.is_field else self.names

    @property
    def landscape(self) -> Landscape:
        return SMOOTHED if self.is_field else RUGGED

    @property
    def is_open(self: Any) -> bool:
        """Whether fitting it also makes a choice, such as of the number of layers."""
        return type(self).solve is not ReleasedHooks.solve or self.search_plan().is_open

    def solve(self: Any, search: Searcher) -> Fit:
        return self.search_plan().run(self, search)

    def coordinates(self: Any) -> dict[str, ArrayLike]:
        return self.positions
