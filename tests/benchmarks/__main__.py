"""``make bench``: run every comparison, or with ONLY="algorithms reading" the named ones."""

import platform
import sys
from importlib import import_module
from pathlib import Path

from geoopt.runtime.threads import available_cores


def main(topics):
    print(f"{platform.machine()}, {available_cores()} cores, Python {platform.python_version()}\n")
    print("| Work | Against | Ours | Theirs | Ratio | Target | Met | Note |\n" + "|---" * 8 + "|")
    missed = 0
    for topic in topics:
        for row in import_module(f"tests.benchmarks.bench_{topic}").run():
            met = row.ratio <= row.at_most
            missed += not met
            values = [f"{value:.3g} {row.unit}" for value in (row.ours, row.theirs)]
            cells = [row.work, row.against, *values, f"{row.ratio:.3g}", f"≤ {row.at_most:.3g}"]
            print("|", " | ".join([*cells, "yes" if met else "NO", row.note]), "|", flush=True)
    print(f"\n{missed} targets missed")


if __name__ == "__main__":
    found = sorted(Path(__file__).parent.glob("bench_*.py"))
    main(sys.argv[1:] or [path.stem.removeprefix("bench_") for path in found])
