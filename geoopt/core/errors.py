"""How geoopt tells the user about trouble: one error type, and notices that do not stop work."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the fix.

    Examples:
        >>> geoopt.suite_problem(1, instance=0)
        Traceback (most recent call last):
        geoopt.core.errors.InputError: instance is 0; give a whole number from 1 to 1,000,000.
    """


@dataclass(frozen=True)
class Notice:
    """A plain-language remark with a stable code, such as ``at-bound`` or ``poor-fit``."""

    code: str
    message: str

    @property
    def is_warning(self) -> bool:
        """False for ``assumed`` and ``note``, which record a choice and cast no doubt."""
        return self.code not in ("assumed", "note")


def notices_to_json(notices: Iterable[Notice]) -> dict[str, list[dict[str, str]]]:
    stored: dict[str, list[dict[str, str]]] = {"warnings": [], "notes": []}
    for notice in notices:
        stored["warnings" if notice.is_warning else "notes"].append(asdict(notice))
    return stored


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among ``valid``, with the nearest spelling."""
    names = list(valid)
    by_lower = {known.lower(): known for known in names}
    close = get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f" Did you mean {by_lower[close[0]]!r}?" if close else ""
    choices = f"Choose from: {listed(names, most=30)}." if names else "There are none to set."
    return InputError(f"Unknown {kind} {name!r}.{hint} {choices}")


def listed(items: Iterable[object], most: int = 8) -> str:
    """``a, b, c``, cut short with a count when there are more than ``most``."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put ``place`` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None
