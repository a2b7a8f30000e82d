"""Differential evolution."""

import re
from typing import Any

from pymoo.core.algorithm import Algorithm

from geoopt.algorithms.engine.options import number
from geoopt.algorithms.engine.wrapped import Wrapped
from geoopt.core import limits
from geoopt.core.errors import InputError


class DE(Wrapped):
    """pymoo's differential evolution. CR is 0.9: its own 0.2 suits correlated parameters badly."""

    def __init__(
        self,
        pop_size: int = 40,
        *,
        variant: str = "DE/rand/1/bin",
        F: float = 0.6,
        CR: float = 0.9,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.pop_size = limits.check_count("pop_size", pop_size, limits.POPULATION, least=6)
        self.F, self.CR = number("F", F, 0, 2), number("CR", CR, 0, 1)
        pattern = r"DE/(rand|best|target-to-best)/[12]/(bin|exp)"
        if not re.fullmatch(pattern, str(variant)):
            raise InputError(f"variant is {variant!r}; give one of the form {pattern}.")
        self.variant = variant

    def _make(self) -> Algorithm:
        from pymoo.algorithms.soo.nonconvex.de import DE

        return DE(self.pop_size, variant=self.variant, F=self.F, CR=self.CR)
