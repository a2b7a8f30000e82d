"""A hash of any Python object that is the same in every process, as a pickle's is not."""

import dis
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

#: What Python adds to a class, and which says nothing of what it does.
_INCIDENTAL = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


class Fingerprint:
    """``digest`` covers the state of ``value``, and any code in it that no module holds, as in a
    notebook. ``modules`` names those that hold the rest. ``is_loose`` says that there is such code.
    """

    def __init__(self, value: Any) -> None:
        self.modules: set[str] = set()
        self.is_loose = False
        self._seen: dict[int, tuple[int, Any]] = {}
        self.digest = self._hash(value)

    def _hash(self, value: Any) -> str:
        if value is None or isinstance(value, int | float | complex | str):
            return repr(value)
        if isinstance(value, bytes):
            return hashlib.sha256(value).hexdigest()
        if not isinstance(value, tuple | frozenset):  # equal constants are shared by chance
            if id(value) in self._seen:
                return f"again {self._seen[id(value)][0]}"
            self._seen[id(value)] = len(self._seen), value
        return self._hash(repr([self._hash(part) for part in self._parts(value)]).encode())

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, np.ndarray) and value.dtype != object:
            yield from (value.dtype.str, value.shape, value.tobytes())
        elif type(value) in (list, tuple):
            yield from value
        elif type(value) is dict:
            yield from value.items()
        elif isinstance(value, set | frozenset):
            yield from sorted(value, key=repr)
        elif isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            yield value.__name__
        elif isinstance(value, type | FunctionType):
            yield from self._definition(value)
        elif isinstance(value, CodeType):
            steps = dis.get_instructions(value)
            self.modules |= {step.argval for step in steps if step.opname == "IMPORT_NAME"}
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, MethodType | staticmethod | classmethod):
            yield from (value.__func__, getattr(value, "__self__", None))
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        elif hasattr(type(value), "py_func") or "py_func" in getattr(value, "__dict__", ()):
            yield value.py_func  # numba's own pickle is new each time
        else:
            yield from _reduced(value)

    def _definition(self, value: Any) -> Iterator[Any]:
        self.modules |= {one.__module__ for one in getattr(value, "__mro__", [value])}
        yield value.__qualname__
        module = sys.modules.get(value.__module__)
        loose = value.__module__ == "__main__" or not getattr(module, "__spec__", None)
        self.is_loose |= loose
        if not loose and _is_in(module, value):
            yield value.__module__
        elif isinstance(value, type):
            yield value.__bases__
            yield from (item for item in vars(value).items() if item[0] not in _INCIDENTAL)
        else:
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
            for cell in value.__closure__ or ():
                with suppress(ValueError):  # an empty cell
                    yield cell.cell_contents
            yield from (value.__globals__.get(name) for name in _globals_of(value.__code__))


def _is_in(module: Any, value: Any) -> bool:
    with suppress(AttributeError):
        return reduce(getattr, value.__qualname__.split("."), module) is value
    return False


def _globals_of(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_of(constant)


def _reduced(value: Any) -> list[Any]:
    """What pickle would keep. Failing that the text, whose address at worst prevents a reuse."""
    try:
        parts = value.__reduce_ex__(4)
    except Exception:
        return [type(value), repr(value)]
    if isinstance(parts, str):
        return [type(value), parts]
    return [*parts[:3], *(list(items or ()) for items in parts[3:5])]
