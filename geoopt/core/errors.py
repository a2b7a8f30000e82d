"""How geoopt tells the user about trouble: one error type, and notices that do not stop work."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from difflib import get_close_matches

from geoopt.core.cautions import CAUTIONS, rank_of, without_flags


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the fix.

    Examples:
        >>> geoopt.suite_problem(1, instance=0)
        Traceback (most recent call last):
        geoopt.core.errors.InputError: instance is 0; give a whole number from 1 to 1,000,000.
    """


@dataclass(frozen=True)
class Notice:
    """A plain-language remark with a stable code, such as ``at-bound`` or ``poor-fit``.

    ``message`` is for the user, and may name flags. A warning also has a ``caution``, which says
    it to a client, and a ``rank``, 1 for the gravest. Both follow from the code unless given.
    """

    code: str
    message: str
    caution: str = field(default="", compare=False, repr=False)
    rank: int = field(default=0, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.is_warning:
            caution = self.caution or CAUTIONS.get(self.code) or without_flags(self.message)
            vars(self).update(caution=caution, rank=self.rank or rank_of(self.code))

    @property
    def is_warning(self) -> bool:
        """False for ``assumed`` and ``note``, which record a choice and cast no doubt."""
        return self.code not in ("assumed", "note")


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """Warnings, the gravest first; then notes. Those of one rank keep their order."""
    return sorted(notices, key=lambda one: (not one.is_warning, one.rank))


def one_of_each(labelled: Mapping[str, Iterable[Notice]]) -> list[Notice]:
    """The first notice of each kind among several parts of a survey, and where else it holds."""
    by_code: dict[str, dict[str, Notice]] = {}
    for label, notices in labelled.items():
        for notice in notices:
            by_code.setdefault(notice.code, {}).setdefault(label, notice)
    gathered = []
    for found in by_code.values():
        (label, notice), *others = found.items()
        also = f" Likewise: {listed((f'[{other}]' for other, _ in others), 5)}." if others else ""
        gathered.append(replace(notice, message=f"[{label}] {notice.message}{also}"))
    return gathered


def notices_to_json(notices: Iterable[Notice]) -> dict[str, list[dict[str, str]]]:
    stored: dict[str, list[dict[str, str]]] = {"warnings": [], "notes": []}
    for notice in notices:
        if notice.is_warning:
            stored["warnings"].append(asdict(notice))
        else:
            stored["notes"].append({"code": notice.code, "message": notice.message})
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


def joined(items: Iterable[object], most: int = 40) -> str:
    """``a, b and c``, or as ``listed`` when there are more than ``most``."""
    words = [str(item) for item in items]
    if len(words) > most:
        return listed(words, most - 1)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put ``place`` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None
