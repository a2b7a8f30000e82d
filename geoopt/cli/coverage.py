"""``geoopt coverage``."""

from typing import Annotated

import typer

from geoopt.core.errors import unknown


def coverage(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="refraction, gravity or vs30; all by default."),
    ] = None,
    surveys: Annotated[int, typer.Option(metavar="N", help="Noisy surveys of each site.")] = 200,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the noise and searches.")] = 0,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Cores to use.")] = None,
) -> None:
    """Measure how often the 95 % intervals contain the truth, on synthetic surveys."""
    import pandas as pd

    from geoopt.cli.output import progress_bar, show_table
    from geoopt.core import limits
    from geoopt.runtime.threads import available_cores
    from geoopt.workflow.coverage import EXPERIMENTS, measure_coverage
    from geoopt.workflow.invert import RunOptions

    for name in set(names or ()) - EXPERIMENTS.keys():
        raise unknown("experiment", name, EXPERIMENTS)
    limits.check_count("--surveys", surveys, limits.RUNS)
    cores = RunOptions.parse({"seed": seed, "workers": workers}).workers or available_cores()
    rows = []
    with progress_bar() as progress:
        for name in names or EXPERIMENTS:
            table = measure_coverage(EXPERIMENTS[name], surveys, seed, cores, progress)
            rows += [
                (name, value, f"{100 * held:.1f}", f"{100 * width:.1f}")
                for value, held, width in table.itertuples()
            ]
    columns = ["Synthetic site", "Value", "Truth inside (%)", "Median width (% of truth)"]
    show_table(pd.DataFrame(rows, columns=columns))
