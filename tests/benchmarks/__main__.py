"""``make bench``: measure every topic, or with ONLY="algorithms reading" the named ones.

The tables go to docs/evidence. Whether each comparison met its target is only printed.
"""

import sys
from importlib import import_module
from pathlib import Path

from tests.benchmarks import evidence
from tests.benchmarks.harness import Row


def main(topics):
    missed = []
    for topic in topics:
        found = list(import_module(f"tests.benchmarks.bench_{topic}").run())
        rows = [one for one in found if isinstance(one, Row)]
        tables = [one for one in found if not isinstance(one, Row)]
        for table in tables or [evidence.of_rows(topic, rows)]:
            if topic != "release":  # the manual describes today's product alone
                evidence.write(table, topic)
            print(evidence.markdown(table.table), table.text, sep="\n", flush=True)
        missed += [row for row in rows if not row.ratio <= row.at_most]
    for row in missed:
        print(f"Missed: {row.work}, at {row.ratio:.3g} times {row.against}, over {row.at_most:.3g}")
    print(f"{len(missed)} targets missed")


if __name__ == "__main__":
    found = sorted(Path(__file__).parent.glob("bench_*.py"))
    main(sys.argv[1:] or [path.stem.removeprefix("bench_") for path in found])
