"""The arguments that a function or class takes, for checking options against them."""

import inspect
from collections.abc import Callable
from typing import Any


def named_arguments(function: Callable[..., Any]) -> dict[str, Any]:
    """Each named argument's default, which is ``inspect.Parameter.empty`` if it has none."""
    return {
        name: argument.default
        for name, argument in inspect.signature(function).parameters.items()
        if name != "self" and argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    }
