"""Limits far above real use, so that a slip is refused at once instead of filling the memory."""

from geoopt.core.errors import InputError

TABLE_BYTES = 64 * 2**20
GATHER_BYTES = 512 * 2**20
UNPACKED_BYTES = 128 * 2**20
ROWS = 500_000
LAYERS = 30
TERMS = 11
BODIES = 10
CELLS = 10_000
SOUNDINGS = 5_000
BUDGET = 100_000_000
RUNS = 10_000
INSTANCE = 1_000_000
POPULATION = 100_000


def check_count(what: str, value: int, most: int, least: int = 1) -> int:
    """``value`` as an int, refused unless it is a whole number from ``least`` to ``most``."""
    try:
        fine = least <= value <= most and value == int(value) and not isinstance(value, bool)
    except TypeError:
        fine = False
    if not fine:
        raise InputError(f"{what} is {value!r}; give a whole number from {least} to {most:,}.")
    return int(value)
